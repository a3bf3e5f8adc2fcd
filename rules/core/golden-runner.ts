import { isUtf8 } from "node:buffer";
import { structuredPatch } from "diff";
import { BkError } from "../../src/base/diagnostic.ts";
import { decodeSource } from "../../src/base/text.ts";
import type { ActionIO } from "../../src/exec/runner.ts";

export interface GoldenArgs {
  readonly actual: string;
  readonly golden: string;
  /** Lines of the golden that start with `#` do not count. */
  readonly ignoresComments?: boolean;
}

const MOST_LINES_SHOWN = 400;
/** Diffing takes time in the square of the differences. */
const MOST_EDITS = 4000;

const endLine = (text: string) => (text === "" || text.endsWith("\n") ? text : `${text}\n`);

/** Throws a readable diff unless the texts are the same, but for a final newline. */
export function expectSameText(
  expected: string,
  actual: string,
  { golden, actual: source }: GoldenArgs,
  fix: string,
): void {
  if (endLine(expected) === endLine(actual)) return;
  const patch = structuredPatch("", "", endLine(expected), endLine(actual), "", "", {
    context: 3,
    maxEditLength: MOST_EDITS,
  });
  const lines = patch?.hunks.flatMap(({ oldStart, oldLines, newStart, newLines, lines: body }) => [
    `@@ -${oldStart},${oldLines} +${newStart},${newLines} @@`,
    ...body,
  ]) ?? [`more than ${MOST_EDITS} lines differ`];
  const more = lines.length > MOST_LINES_SHOWN ? [`and ${lines.length - MOST_LINES_SHOWN} more lines`] : [];
  const [first] = patch?.hunks ?? [];
  throw new BkError(`${source} differs from its golden file`, {
    place: { file: golden, line: first && first.oldStart + first.lines.findIndex((line) => !line.startsWith(" ")) },
    notes: [`--- ${golden} (expected)`, `+++ ${source} (actual)`, ...lines.slice(0, MOST_LINES_SHOWN), ...more],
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
