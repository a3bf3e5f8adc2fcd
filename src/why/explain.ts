import { type FieldPath, formatOrigins, mainOrigin, type Origin } from "../base/origin.ts";
import type { Terminal } from "../base/terminal.ts";
import { type Data, formatPath, toJsonText } from "../yaml/data.ts";
import { Mapping, type Node, Sequence } from "../yaml/nodes.ts";
import { readYaml } from "../yaml/read.ts";
import { valueAt } from "./fields.ts";

export type OriginsOf = (paths: readonly FieldPath[]) => Promise<Origin[][]> | Origin[][];

/** Every single value, and every empty map or list. */
export function leavesOf(node: Node, path: FieldPath = []): { node: Node; path: FieldPath }[] {
  const children =
    node instanceof Mapping ? [...node.entries] : node instanceof Sequence ? [...node.items.entries()] : [];
  return children.length === 0
    ? [{ node, path }]
    : children.flatMap(([step, child]) => leavesOf(child, [...path, step]));
}

/** The leaves of a YAML or JSON text, each with its line, counted from 0. */
export function linesOfLeaves(text: string): { line: number; path: FieldPath }[] {
  // Leaves come in the order of the text, so one pass finds their lines.
  let [line, lineEnd] = [0, text.indexOf("\n")];
  return leavesOf(readYaml(text, "")[0]!).map(({ node, path }) => {
    for (; lineEnd !== -1 && (node.keyOffset < 0 ? node.offset : node.keyOffset) > lineEnd; line++)
      lineEnd = text.indexOf("\n", lineEnd + 1);
    return { line, path };
  });
}

const WIDEST_COLUMN = 64;

async function annotate(
  text: string,
  under: FieldPath,
  originsOf: OriginsOf,
  paint: Terminal["paint"],
): Promise<string> {
  const leaves = linesOfLeaves(text);
  const origins = await originsOf(leaves.map(({ path }) => [...under, ...path]));
  const lines = text.trimEnd().split("\n");
  const width = lines.reduce((widest, { length }) => (length <= WIDEST_COLUMN ? Math.max(widest, length) : widest), 0);
  leaves.forEach(({ line }, i) => {
    const place = mainOrigin(origins[i]!)?.place;
    if (place)
      lines[line] = `${lines[line]!.padEnd(width)}  ${paint("cyan", `# ${place.file}:${place.line}`, "stdout")}`;
  });
  return `${lines.join("\n")}\n`;
}

/** For a single value, the value and all its origins. For a map or a list, its text with an origin beside each line. */
export async function explainValue(
  data: Data,
  path: FieldPath,
  write: (data: Data) => string,
  originsOf: OriginsOf,
  paint: Terminal["paint"],
): Promise<string> {
  const value = valueAt(data, path) ?? null;
  if (value instanceof Map ? value.size > 0 : Array.isArray(value) && value.length > 0)
    return annotate(write(value), path, originsOf, paint);
  const [origins = []] = await originsOf([path]);
  return `${paint("bold", formatPath(path) || "the value", "stdout")} = ${toJsonText(value)}\n${formatOrigins(origins, paint)}`;
}
