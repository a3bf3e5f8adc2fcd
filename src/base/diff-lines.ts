import { structuredPatch } from "diff";

const MOST_LINES_SHOWN = 400;
/** Diffing takes time in the square of the differences. */
const MOST_EDITS = 4000;

/** A unified diff of two texts, cut to a readable length, and the first line of `before` that differs. */
export function diffLines(before: string, after: string): { lines: string[]; firstLine: number | undefined } {
  const patch = structuredPatch("", "", before, after, "", "", { context: 3, maxEditLength: MOST_EDITS });
  const lines = patch?.hunks.flatMap(({ oldStart, oldLines, newStart, newLines, lines: body }) => [
    `@@ -${oldStart},${oldLines} +${newStart},${newLines} @@`,
    ...body,
  ]) ?? [`more than ${MOST_EDITS} lines differ`];
  const more = lines.length > MOST_LINES_SHOWN ? [`and ${lines.length - MOST_LINES_SHOWN} more lines`] : [];
  const [first] = patch?.hunks ?? [];
  return {
    lines: [...lines.slice(0, MOST_LINES_SHOWN), ...more],
    firstLine: first && first.oldStart + first.lines.findIndex((line) => !line.startsWith(" ")),
  };
}
