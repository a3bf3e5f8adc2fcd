import { type Node, type ParseError, parseTree } from "jsonc-parser";
import { BkError } from "../base/diagnostic.ts";
import { compareText } from "../base/text.ts";
import { type Arguments, builtins } from "./builtin.ts";
import { normalInt } from "./numbers.ts";
import { spendOnWalk } from "./thread.ts";
import { Dict, elementsOf, Float, isInt, List, Range, Struct, Tuple, typeOf, type Value } from "./values.ts";

interface Layout {
  readonly newline: string;
  readonly indent: string;
}

/** With `sorted`, keys come out in order, as `json.encode` promises. */
function encode(value: Value, sorted: boolean, layout?: Layout): string {
  spendOnWalk(8 + (typeof value === "string" ? value.length >> 6 : 0));
  if (isInt(value) || (value instanceof Float && Number.isFinite(value.value)))
    return value instanceof Float ? value.repr() : String(value);
  if (value === null || typeof value !== "object") return JSON.stringify(value);
  const inner = layout && { ...layout, newline: layout.newline + layout.indent };
  const wrap = (open: string, parts: string[], close: string) =>
    layout && inner && parts.length > 0
      ? `${open}${inner.newline}${parts.join(`,${inner.newline}`)}${layout.newline}${close}`
      : `${open}${parts}${close}`;
  if (value instanceof List || value instanceof Tuple || value instanceof Range) {
    return wrap(
      "[",
      elementsOf(value).map((item) => encode(item, sorted, inner)),
      "]",
    );
  }
  if (!(value instanceof Dict || value instanceof Struct)) throw new BkError(`JSON cannot hold this ${typeOf(value)}`);
  const entries = (value instanceof Dict ? value.entries() : [...value.fields()]).map(([key, item]) => {
    if (typeof key === "string") return [key, item] as const;
    throw new BkError(`JSON's keys are strings, but this one is a ${typeOf(key)}`);
  });
  if (sorted) entries.sort(([a], [b]) => compareText(a, b));
  return wrap(
    "{",
    entries.map(([key, item]) => `${JSON.stringify(key)}:${layout ? " " : ""}${encode(item, sorted, inner)}`),
    "}",
  );
}

function decode(text: string, fallback?: Value): Value {
  function convert({ type, children = [], value, offset, length }: Node): Value {
    if (type === "array") return new List(children.map(convert));
    if (type === "object")
      return new Dict(children.map((property) => property.children!.map(convert) as [Value, Value]));
    if (type !== "number") return value;
    const digits = text.slice(offset, offset + length);
    return /[.eE]/.test(digits) ? new Float(value) : normalInt(BigInt(digits));
  }
  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { disallowComments: true });
  if (root && errors.length === 0) return convert(root);
  if (fallback !== undefined) return fallback;
  throw new BkError(`the text is not valid JSON, at offset ${errors[0]?.offset ?? 0}`);
}

const layoutOf = (args: Arguments): Layout => ({ newline: `\n${args.string(1, "")}`, indent: args.string(2, "\t") });

export const json = new Struct(
  builtins({
    decode: ["x, /, default?", (args) => decode(args.string(0), args.optional(1))],
    encode: ["x, /", (args) => encode(args.value(0), true)],
    encode_indent: ["x, /, *, prefix?, indent?", (args) => encode(args.value(0), true, layoutOf(args))],
    indent: ["s, /, *, prefix?, indent?", (args) => encode(decode(args.string(0)), false, layoutOf(args))],
  }),
);
