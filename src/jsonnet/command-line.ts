import { UsageError } from "../base/diagnostic.ts";
import { type FlagValues, flag, parseFlags } from "../base/flags.ts";
import type { Options, Variable } from "./options.ts";

/** The jsonnet command's flags that shape an evaluation. A rule's `extra_args` takes these too. */
export const evaluationFlags = {
  jpath: flag.list("DIR", "A folder to search for imports; the last wins", { short: "J" }),
  string: flag.boolean("Expect a string, and give it as plain text", { short: "S" }),
  yaml_stream: flag.boolean("Give an array's elements as a stream of documents", { short: "y" }),
  trailing_newline: flag.boolean("End each output with a newline", { fallback: true }),
  ext_str: flag.list("NAME[=TEXT]", "An external variable; with no value, from the environment", { short: "V" }),
  ext_str_file: flag.list("NAME=FILE", "An external variable that holds a file's text"),
  ext_code: flag.list("NAME[=CODE]", "An external variable, as Jsonnet"),
  ext_code_file: flag.list("NAME=FILE", "An external variable that holds a Jsonnet file's value"),
  tla_str: flag.list("NAME[=TEXT]", "A top-level argument; with no value, from the environment", { short: "A" }),
  tla_str_file: flag.list("NAME=FILE", "A top-level argument that holds a file's text"),
  tla_code: flag.list("NAME[=CODE]", "A top-level argument, as Jsonnet"),
  tla_code_file: flag.list("NAME=FILE", "A top-level argument that holds a Jsonnet file's value"),
  max_stack: flag.count("How deeply calls may nest", { short: "s" }),
  max_trace: flag.string("N", "How many frames an error shows; 0 for all", { short: "t" }),
};

export const outputFlags = {
  exec: flag.boolean("The argument is code, not a file's name", { short: "e" }),
  output_file: flag.string("FILE", "Write there, not to stdout", { short: "o" }),
  multi: flag.string("DIR", "Write each field of the result to a file there, and list them", { short: "m" }),
  create_output_dirs: flag.boolean("Make the folders that outputs need", { short: "c" }),
};

/** Like `parseFlags`, with `-Sm` read as `-S -m`. */
export function parseJsonnetFlags<F extends typeof evaluationFlags>(words: readonly string[], flags: F) {
  const end = words.includes("--") ? words.indexOf("--") : words.length;
  const spread = words.flatMap((word, i) =>
    i < end && /^-[Syec]+[A-Za-z]$/.test(word) ? Array.from(word.slice(1), (letter) => `-${letter}`) : word,
  );
  return parseFlags(spread, flags);
}

/** Plain data, so that it can be an action's arguments. */
export type Settings = Pick<
  Options,
  "externalVariables" | "topLevelArguments" | "stringOutput" | "maxStack" | "maxTrace"
>;

export function settingsOf(
  flags: FlagValues<typeof evaluationFlags>,
  environment: (name: string) => string | undefined,
): Settings {
  function variables(prefix: "ext" | "tla"): Record<string, Variable> {
    const read = (form: "str" | "code" | "str_file" | "code_file", wrap: (value: string) => Variable) =>
      flags[`${prefix}_${form}`].map((text) => {
        const [, name = text, given] = /^([^=]*)=(.*)$/s.exec(text) ?? [];
        if (given === undefined && form.endsWith("file"))
          throw new UsageError(`--${prefix}_${form} needs NAME=FILE, not "${text}"`);
        const value = given ?? environment(name);
        if (value === undefined)
          throw new UsageError(`the environment variable ${name} is not set`, {
            fix: `set it, or write ${name}=VALUE`,
          });
        return [name, wrap(value)] as const;
      });
    return Object.fromEntries([
      ...read("str", (text) => text),
      ...read("code", (code) => ({ code })),
      ...read("str_file", (stringFile) => ({ stringFile })),
      ...read("code_file", (codeFile) => ({ codeFile })),
    ]);
  }
  if (!/^\d*$/.test(flags.max_trace ?? ""))
    throw new UsageError(`--max_trace must be a whole number, not "${flags.max_trace}"`);
  return {
    externalVariables: variables("ext"),
    topLevelArguments: variables("tla"),
    stringOutput: flags.string,
    maxStack: flags.max_stack,
    maxTrace: flags.max_trace ? Number(flags.max_trace) : undefined,
  };
}
