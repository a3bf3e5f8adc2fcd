import { isMainThread } from "node:worker_threads";
import { BkError, type Place, StackExhausted } from "../../src/base/diagnostic.ts";
import { goRegExp } from "../../src/base/go-regexp.ts";
import type { ActionIO } from "../../src/exec/runner.ts";
import { evaluate } from "../../src/jsonnet/index.ts";
import { formatTrace, render } from "../../src/jsonnet/render.ts";
import { expectSameText } from "../core/golden-runner.ts";
import { actionOptions } from "./action-options.ts";
import type { ProgramArgs } from "./program.ts";

export interface TestArgs {
  readonly program: ProgramArgs;
  readonly golden?: string;
  readonly mustFail: boolean;
  readonly isPattern: boolean;
  readonly evaluatesGolden: boolean;
  readonly showsOutput: boolean;
}

/** Both streams of the jsonnet command as one, and its error if it fails. */
function run({ program }: TestArgs, io: ActionIO): { output: string; error?: BkError } {
  let output = "";
  const onTrace = (message: string, place: Place) => {
    output += `${formatTrace(message, place)}\n`;
  };
  const layout = { mode: program.isStream ? "stream" : "single", trailingNewline: program.trailingNewline } as const;
  try {
    const result = render({ file: program.source }, { ...actionOptions(program, io), onTrace }, layout).get("");
    return { output: output + result!.join("") };
  } catch (error) {
    if (!(error instanceof BkError)) throw error;
    const { message, notes = [], place } = error.diagnostic;
    const lines = notes.length > 0 || !place ? notes : [`${place.file}:${place.line}:${place.column}`];
    return { output: output + [message, ...lines].join("\n\t"), error };
  }
}

export default function test(args: TestArgs, io: ActionIO): void {
  const { program, golden, mustFail, showsOutput } = args;
  const { output, error } = run(args, io);
  // A recursion that is only too deep for this thread is not the failure that the test expects.
  if (error && (!mustFail || (error instanceof StackExhausted && isMainThread))) throw error;
  const notes = showsOutput ? [output.trimEnd()] : [];
  if (mustFail && !error) throw new BkError(`${program.source} was expected to fail, but did not`, { notes });
  if (golden === undefined) return;

  const withoutLastNewlines = (text: string) => text.replace(/\n+$/, "");
  const { importer } = actionOptions(program, io);
  const expected = withoutLastNewlines(
    args.evaluatesGolden ? evaluate({ file: golden }, { importer }) : io.inputs.text(golden),
  );
  const fix = `if the output is right, put it in ${golden}`;
  if (!args.isPattern)
    return expectSameText(expected, withoutLastNewlines(output), { golden, actual: program.source }, fix);
  if (goRegExp(`(?is)${expected}`).test(withoutLastNewlines(output))) return;
  throw new BkError(`the output of ${program.source} does not match the pattern`, { place: { file: golden }, notes });
}
