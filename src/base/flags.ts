import { UsageError } from "./diagnostic.ts";
import { didYouMean } from "./suggest.ts";

/** One flag of a command or of a target's verb. Help, completion and the reference are made from these. */
export interface Flag<T> {
  readonly help: string;
  readonly short?: string;
  /** What help calls the flag's value. A flag without one is a switch. */
  readonly placeholder?: string;
  readonly fallback: T;
  /** Folds one occurrence into the value so far; a string says what was expected instead. */
  read(text: string, earlier: T): { value: T } | string;
}

/** Flags by their names in snake_case. On the command line `_` and `-` are alike. */
export type Flags = Readonly<Record<string, Flag<unknown>>>;
export type FlagValues<F extends Flags> = { readonly [Name in keyof F]: F[Name]["fallback"] };

interface Options<T> {
  readonly short?: string;
  readonly fallback?: T;
}
type Read<T, O extends Options<T>> = O extends { fallback: T } ? T : T | undefined;

function single<T, O extends Options<T>>(
  help: string,
  placeholder: string | undefined,
  options: O | undefined,
  read: (text: string) => { value: T } | string,
): Flag<Read<T, O>> {
  return { help, placeholder, short: options?.short, fallback: options?.fallback, read } as Flag<Read<T, O>>;
}

function readBoolean(text: string): { value: boolean } | string {
  if (/^(true|yes|1)$/i.test(text)) return { value: true };
  return /^(false|no|0)$/i.test(text) ? { value: false } : "true or false";
}

export const flag = {
  /** `--x`, `--nox`, `--no-x` or `--x=false`. With no fallback it is undefined when absent. */
  boolean: <O extends Options<boolean>>(help: string, options?: O) =>
    single<boolean, O>(help, undefined, options, readBoolean),

  string: <O extends Options<string>>(placeholder: string, help: string, options?: O) =>
    single<string, O>(help, placeholder, options, (value) => ({ value })),

  /** A whole number above zero. */
  count: <O extends Options<number>>(help: string, options?: O) =>
    single<number, O>(help, "N", options, (text) =>
      /^[1-9]\d*$/.test(text) ? { value: Number(text) } : "a whole number above 0",
    ),

  choice: <const C extends string, O extends Options<NoInfer<C>>>(choices: readonly C[], help: string, options?: O) =>
    single<C, O>(help, choices.join("|"), options, (text) =>
      choices.includes(text as C) ? { value: text as C } : `one of ${choices.join(", ")}`,
    ),

  /** May be given many times. */
  list: (placeholder: string, help: string, { short }: { short?: string } = {}): Flag<readonly string[]> => ({
    help,
    placeholder,
    short,
    fallback: [],
    read: (text, earlier) => ({ value: [...earlier, text] }),
  }),
};

export interface ParsedArguments<F extends Flags> {
  readonly flags: FlagValues<F>;
  /** The words before `--` that are not flags. */
  readonly args: string[];
  /** The words after `--`. */
  readonly rest: string[];
}

interface Occurrence {
  readonly name: string;
  readonly value: string | undefined;
}

/** Finds the flag that a word such as `--dry-run=true`, `--nokeep_going` or `-j4` stands for. */
function recognise(word: string, flags: Flags): Occurrence | undefined {
  const [, spelling, value] = /^--?([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
  const name = spelling?.replaceAll("-", "_") ?? "";
  if (Object.hasOwn(flags, name)) return { name, value };
  const negated = name.replace(/^no_?/, "");
  if (value === undefined && Object.hasOwn(flags, negated) && !flags[negated]!.placeholder) {
    return { name: negated, value: "false" };
  }
  const [shortName, found] = Object.entries(flags).find(([, { short }]) => short === word[1]) ?? [];
  if (shortName === undefined || (word.length > 2 && !found?.placeholder)) return undefined;
  return { name: shortName, value: word.length > 2 ? word.slice(2).replace(/^=/, "") : undefined };
}

/**
 * Reads a command line the way Bazel and Go programs do. With `keepUnknown`, flags that are not in `flags` stay in
 * `args`, in order, for another program to read.
 */
export function parseFlags<F extends Flags>(
  words: readonly string[],
  flags: F,
  { keepUnknown = false } = {},
): ParsedArguments<F> {
  const values = Object.fromEntries(Object.entries(flags).map(([name, { fallback }]) => [name, fallback]));
  const args: string[] = [];
  const queue = [...words];
  for (let word = queue.shift(); word !== undefined && word !== "--"; word = queue.shift()) {
    // A lone `-` is a file name, and `-//x`, `-:x` and `-@x` are target patterns to leave out.
    const isFlag = /^-[^/:@]/.test(word);
    const found = isFlag ? recognise(word, flags) : undefined;
    if (!found) {
      if (isFlag && !keepUnknown) throw unknownFlag(word, flags);
      args.push(word);
      continue;
    }
    const { name } = found;
    const spec = flags[name]!;
    const text = found.value ?? (spec.placeholder ? queue.shift() : "true");
    if (text === undefined) throw new UsageError(`--${name} needs a value: --${name} ${spec.placeholder}`);
    const result = spec.read(text, values[name]);
    if (typeof result === "string") throw new UsageError(`--${name} must be ${result}, not "${text}"`);
    values[name] = result.value;
  }
  return { flags: values as FlagValues<F>, args, rest: queue };
}

function unknownFlag(word: string, flags: Flags): UsageError {
  const [spelling = word] = word.split("=");
  const known = Object.keys(flags).map((name) => `--${name}`);
  const fix = didYouMean(spelling.replace(/(?<=\w)-/g, "_"), known) ?? "--help lists the flags";
  return new UsageError(`unknown flag ${spelling}`, { fix });
}

/** The flags as an aligned list, for help. */
export function describeFlags(flags: Flags): string {
  const rows = Object.entries(flags).map(([name, { short, placeholder, help, fallback }]) => {
    const shown = fallback === true || (fallback && !Array.isArray(fallback)) ? ` (default: ${fallback})` : "";
    return [[short && `-${short},`, `--${name}`, placeholder].filter(Boolean).join(" "), help + shown] as const;
  });
  const width = Math.max(...rows.map(([usage]) => usage.length));
  return rows.map(([usage, help]) => `  ${usage.padEnd(width)}  ${help}\n`).join("");
}
