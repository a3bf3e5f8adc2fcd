import { isUtf8 } from "node:buffer";
import { BkError } from "../../src/base/diagnostic.ts";
import { diffLines } from "../../src/base/diff-lines.ts";
import { decodeSource } from "../../src/base/text.ts";
import type { ActionIO } from "../../src/exec/runner.ts";

export interface GoldenArgs {
  readonly actual: string;
  readonly golden: string;
  /** Lines of the golden that start with `#` do not count. */
  readonly ignoresComments?: boolean;
}

const endLine = (text: string) => (text === "" || text.endsWith("\n") ? text : `${text}\n`);

/** Throws a readable diff unless the texts are the same, but for a final newline. */
export function expectSameText(
  expected: string,
  actual: string,
  { golden, actual: source }: GoldenArgs,
  fix: string,
): void {
  if (endLine(expected) === endLine(actual)) return;
  const { lines, firstLine } = diffLines(endLine(expected), endLine(actual));
  throw new BkError(`${source} differs from its golden file`, {
    place: { file: golden, line: firstLine },
    notes: [`--- ${golden} (expected)`, `+++ ${source} (actual)`, ...lines],
    fix,
  });
}

export default function compare(args: GoldenArgs, { inputs, owner }: ActionIO): void {
  const fix = `if the output is right, accept it: bk test ${owner} --update`;
  if (!inputs.has(args.golden)) throw new BkError(`the golden file ${args.golden} does not exist`, { fix });
  if (inputs.entry(args.golden).digest === inputs.entry(args.actual).digest) return;
  const actual = inputs.read(args.actual);
  if (!isUtf8(actual) || actual.includes(0))
    throw new BkError(`the binary file ${args.actual} differs from ${args.golden}`, { fix });
  // Git or an editor may have changed the golden's line ends; carriage returns that the output has are data.
  const text = actual.toString();
  const expected = text.includes("\r")
    ? inputs.read(args.golden).toString()
    : decodeSource(inputs.read(args.golden), args.golden);
  expectSameText(args.ignoresComments ? expected.replace(/^#.*\n?/gm, "") : expected, text, args, fix);
}
