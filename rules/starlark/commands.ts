import { BkError } from "../../src/base/diagnostic.ts";
import type { ActionSpec, Artifact } from "../../src/exec/action.ts";
import type { RuleContext } from "../../src/graph/rule.ts";
import type { Arguments } from "../../src/starlark/builtin.ts";
import { typeOf, type Value } from "../../src/starlark/values.ts";
import { type CommandArgs, commandBasics, type Word } from "../core/command.ts";
import { ArgsValue } from "./args.ts";
import { Depset, membersOf } from "./depset.ts";
import { artifactOf, artifactsOf, FilesToRun, FileValue } from "./files.ts";
import { itemsOf, stringPairs } from "./object.ts";

// From the arguments of `ctx.actions.run` and `run_shell` to a `command` action.

export interface Request extends ActionSpec {
  readonly tags?: readonly string[];
}

/** What must lie beside each program of a rule's attributes, by the program's path. */
export type ToolRunfiles = ReadonlyMap<string, readonly Artifact[]>;

interface Start {
  readonly script: string;
  /** The script's first arguments, and the files that they need. */
  readonly head?: readonly string[];
  readonly files?: readonly Artifact[];
}

function toolFiles(tool: Value, what: string, runfiles: ToolRunfiles): readonly Artifact[] {
  if (tool instanceof FilesToRun) return tool.all;
  if (tool instanceof Depset) return tool.toArray().flatMap((member) => toolFiles(member, what, runfiles));
  const file = artifactOf(tool, what);
  return [file, ...(runfiles.get(file.path) ?? [])];
}

/** Through the shell, which finds a program on PATH and runs a script that has no #! line. */
function startOf(args: Arguments, runfiles: ToolRunfiles): Start {
  const given = args.optional("executable");
  if (given === undefined) return { script: args.string("command") };
  if (typeof given === "string") return { script: 'exec "$@"', head: [given] };
  const program = artifactOf(given instanceof FilesToRun ? given.executable : given, '"executable"');
  const files = toolFiles(given, '"executable"', runfiles);
  return { script: 'chmod +x "$1" && exec "$@"', head: [`./${program.path}`], files };
}

/** Parameter files are named after an output, as in Bazel. */
function commandLine(given: Value, output: Artifact): { words: Word[]; files: Record<string, string> } {
  const files: Record<string, string> = {};
  const store = (text: string) => {
    const file = `${output.path}-${Object.keys(files).length}.params`;
    files[file] = text;
    return file;
  };
  const words = itemsOf(given, '"arguments"').flatMap((item): readonly Word[] => {
    if (item instanceof ArgsValue) return item.spill(store);
    if (typeof item === "string") return [item];
    const fix = item instanceof FileValue ? "use its .path" : undefined;
    throw new BkError(`"arguments" takes strings and Args, not a ${typeOf(item)}`, { fix });
  });
  return { words, files };
}

function purposeOf(args: Arguments, fields: Readonly<Record<string, string>>): string | undefined {
  const message = args.string("progress_message", "").replace(/%\{(label|input|output)\}/g, (_, key) => fields[key]!);
  return [args.string("mnemonic", ""), message].filter(Boolean).join(": ") || undefined;
}

export function commandRequest(args: Arguments, ctx: RuleContext, runfiles: ToolRunfiles): Request {
  const outputs = [...new Set(artifactsOf(args.value("outputs"), '"outputs"'))];
  const [first] = outputs;
  if (!first) throw new BkError("an action must have at least one output");
  const { script, head = [], files: programFiles = [] } = startOf(args, runfiles);
  const inputs = [
    ...artifactsOf(args.value("inputs"), '"inputs"'),
    ...membersOf(args.value("tools"), '"tools"').flatMap((tool) => toolFiles(tool, 'each of "tools"', runfiles)),
    ...programFiles,
  ];
  const { words, files } = commandLine(args.value("arguments"), first);
  const tags = stringPairs(args.value("execution_requirements"), '"execution_requirements"').map(([key]) => key);
  const basics = commandBasics(ctx, tags);
  const inherited = args.bool("use_default_shell_env", false) ? basics.env : { PATH: basics.env.PATH! };
  const command: CommandArgs = {
    ...basics,
    env: { ...inherited, ...Object.fromEntries(stringPairs(args.value("env"), '"env"')) },
    argv: [...head, ...words],
    script,
    outputs,
    files,
    withRunfiles: [...runfiles.keys()].filter((tool) => inputs.some((input) => input.path === tool)),
    purpose: purposeOf(args, { label: String(ctx.label), input: inputs[0]?.path ?? "", output: first.path }),
  };
  return { kind: "command", args: command, inputs, outputs, tags };
}
