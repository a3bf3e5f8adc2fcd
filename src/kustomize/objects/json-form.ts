// kustomize turns an object into JSON by printing it as YAML and reading that back. Quoting, tags and brackets all
// bear on what comes out, and so do a few slips of its printer.
import { BkError } from "../../base/diagnostic.ts";
import { compareText } from "../../base/text.ts";
import type { Data, DataMap } from "../../yaml/data.ts";
import { formatFloat, wideGoStyle } from "../../yaml/go-style.ts";
import { duplicateKeyError, field, Mapping, type Node, Scalar, Sequence } from "../../yaml/nodes.ts";
import { PrewrittenMapping } from "../../yaml/prewritten.ts";
import { plainTag, resolvePlain, resolveTimestamp } from "../../yaml/scalars.ts";
import type { Level } from "../../yaml/write.ts";
import { bare, errorAt, placeOf } from "./edit.ts";

/** Where a node is printed: in block style, inside brackets, or not at all before it is read. */
type Setting = "block" | "flow" | "unprinted";
type ScalarData = Exclude<Data, object>;

const NOT_FOR_BLOCKS = /[^\t\n\x20-\x7e\xa0-\ud7ff\ue000-\ufefe\uff00-\ufffd]| \n| $/;

/** Whether the printer doubles a line end in a `>` block depends on the block's first line, not on the next one. */
function afterRefolding(text: string): string {
  if (NOT_FOR_BLOCKS.test(text)) return text;
  if (/^\n*[ \t]/.test(text)) return text.replace(/(?<=^[^ \t\n].*)\n(\n*)(?=[^ \t\n])/gm, (_, more) => more || " ");
  return text.replace(/(?<=(?:^|\n)[^ \t\n][^\n]*)\n(?=\n*[ \t]|\n+$)/g, "\n\n");
}

export function scalarData(node: Scalar, setting: Setting = "block"): ScalarData {
  const { text, tag, style } = node;
  if (tag === "str") return style === "folded" && setting === "block" ? afterRefolding(text) : text;
  const found = plainTag(text);
  if (tag !== undefined && tag !== found && !(tag === "float" && found === "int")) {
    const type = { int: "an integer", float: "a number", bool: "a boolean", null: "null", timestamp: "a date" }[tag];
    const fix = "a replaced value keeps its type: write the original as a string, in quotes";
    throw errorAt(node, `a field that is ${type} is given text of another type`, fix);
  }
  if (style !== "tagged" && setting !== "unprinted" && (tag ?? found) === found) {
    if (style !== "plain") return style === "folded" && setting === "block" ? afterRefolding(text) : text;
    if (setting === "flow" && (text === "" || text.includes(":"))) return text;
  }
  if (found === "str") return text;
  if (found === "timestamp") return resolveTimestamp(text)!;
  const value = resolvePlain(text, "1.2") as ScalarData;
  if (typeof value === "bigint") return tag === "float" ? wholeAsInteger(Number(value)) : value;
  if (typeof value !== "number") return value;
  if (Number.isFinite(value)) return wholeAsInteger(value);
  throw errorAt(node, `JSON has no number like ${text}`, "put it in quotes if it is text");
}

/** JSON writes a whole float with no exponent below 1e21, and it is then read as an integer if it fits in 64 bits. */
function wholeAsInteger(value: number): number | bigint {
  return Math.abs(value) < 2 ** 53 ? value : (resolvePlain(String(value), "1.2") as number | bigint);
}

function checkKeys({ entries, overridden, typedKeys }: Mapping, isRoot: boolean): void {
  for (const [key, first] of overridden ?? []) {
    if (entries.has(key)) throw duplicateKeyError(key, first, entries.get(key)!);
  }
  for (const key of isRoot ? [] : (typedKeys ?? [])) {
    const value = entries.get(key);
    if (!value || plainTag(key) === "str") continue;
    throw new BkError(`kustomize takes only strings as keys, and ${key || "an empty key"} is not one`, {
      place: value.history ? placeOf(value) : value.keyPlace,
      fix: "put it in quotes; among annotations and a generator's keys, where kustomize drops quotes, rename it",
    });
  }
}

export function dataOf(node: Node, setting: Setting = "block", isRoot = true): Data {
  if (node instanceof Scalar) return scalarData(node, setting);
  const inner = node.isFlow && setting === "block" ? "flow" : setting;
  if (node instanceof Sequence) return node.items.map((item) => dataOf(item, inner, false));
  if (node.overridden || node.typedKeys) checkKeys(node, isRoot);
  const map: DataMap = new Map();
  node.entries.forEach((value, key) => {
    map.set(key, dataOf(value, inner, false));
  });
  return map;
}

/** One level of an object, for writing it with no copy. */
export function openLevel(part: Node | Data, indent: number): Level<Node | Data> {
  if (part instanceof Scalar) return scalarData(part);
  if (part instanceof Sequence) return part.isFlow ? (dataOf(part) as Data[]) : part.items;
  if (!(part instanceof Mapping)) return part;
  const lines = part instanceof PrewrittenMapping && !part.isFlow && part.textAt(indent);
  if (lines) return { lines };
  return part.isFlow || part.overridden || part.typedKeys ? (dataOf(part, "block", false) as DataMap) : part.entries;
}

/** A string as Go's printer writes it on one line, or a block. */
export const printString = (text: string): string => wideGoStyle.string(text, { column: 0, indent: 2, isKey: true });

/**
 * Nodes for data, placed where their counterparts in `like` are. They are those that come of reading the data back as
 * JSON, or as YAML that was printed from JSON, in which every number has become a float on the way.
 */
export function nodesFor(data: Data, like: Node | undefined, format: "json" | "yaml"): Node {
  let node: Node;
  if (Array.isArray(data)) {
    const items = like instanceof Sequence ? like.items : [];
    node = new Sequence(data.map((item, i) => nodesFor(item, items[i], format)));
    node.isFlow = format === "json" || data.length === 0;
  } else if (data instanceof Map) {
    node = new Mapping();
    for (const [key, value] of data) node.entries.set(key, nodesFor(value, field(like, key), format));
    node.isFlow = format === "json" || data.size === 0;
  } else if (typeof data === "string") {
    node = format === "json" || printString(data) !== data ? new Scalar(data, true) : bare(data, "str");
  } else {
    const isFloat = format === "yaml" && (typeof data === "number" || typeof data === "bigint");
    node = new Scalar(isFloat || Object.is(data, -0) ? formatFloat(Number(data)) : String(data), false);
  }
  return like ? node.from(like) : node;
}

/** Orders as Go orders strings, which is by their UTF-8 bytes. */
function compareBytes(a: string, b: string): number {
  return /[\ud800-\udfff]/.test(a + b) ? Buffer.compare(Buffer.from(a), Buffer.from(b)) : compareText(a, b);
}

/** JSON as Go writes it: sorted keys, floats only, and escapes for what HTML would trip on. */
export function goJson(data: Data): string {
  if (Array.isArray(data)) return `[${data.map(goJson)}]`;
  if (data instanceof Map) {
    return `{${[...data.keys()].sort(compareBytes).map((key) => `${goJson(key)}:${goJson(data.get(key)!)}`)}}`;
  }
  if (Object.is(data, -0)) return "-0";
  const json = JSON.stringify(typeof data === "bigint" ? Number(data) : data);
  return json.replace(/[<>&\u2028\u2029]/g, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** JSON leaves U+0085 bare, and the YAML reader that gets the JSON then takes it for a line end. */
export function foldNextLines(text: string): string {
  return text.replace(/ *\x85[ \x85]*/g, (run) => "\n".repeat(run.replaceAll(" ", "").length - 1) || " ");
}
