import { BkError } from "../base/diagnostic.ts";
import { type Arguments, builtins } from "./builtin.ts";
import { json } from "./json.ts";
import { findMember, getMember, memberNames } from "./members.ts";
import { normalInt, parseInteger } from "./numbers.ts";
import { compare, lengthOf, toFloat, unary } from "./operators.ts";
import {
  Callable,
  Dict,
  elementsOf,
  Float,
  isInt,
  isNumeric,
  isTrue,
  List,
  Range,
  repr,
  Struct,
  str,
  Tuple,
  typeOf,
  type Value,
} from "./values.ts";

function toInt(args: Arguments): Value {
  const value = args.value(0);
  if (typeof value === "string") return parseInteger(value, args.optional(1) === undefined ? 10 : args.int(1));
  if (args.optional(1) !== undefined) throw new BkError("int() takes a base only with a string");
  if (typeof value === "boolean" || isInt(value)) return isInt(value) ? value : Number(value);
  if (value instanceof Float && Number.isFinite(value.value)) return normalInt(BigInt(Math.trunc(value.value)));
  throw args.wrongType(0, "a string, a bool or a finite number");
}

function float(args: Arguments): Value {
  const value = args.optional(0) === undefined ? 0 : args.value(0);
  if (typeof value === "boolean" || isNumeric(value))
    return new Float(isNumeric(value) ? toFloat(value) : Number(value));
  const text = args.string(0);
  if (/^[-+]?(inf|infinity|nan)$/i.test(text)) return new Float(Number(text.replace(/inf.*/i, "Infinity")));
  if (/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) && Number.isFinite(Number(text)))
    return new Float(Number(text));
  throw new BkError(`${repr(text)} is not a float`);
}

function range(args: Arguments): Value {
  const [start, stop] = args.optional(1) === undefined ? [0, args.int(0)] : [args.int(0), args.int(1)];
  const step = args.int(2, 1);
  if (step === 0) throw new BkError("the step of a range cannot be 0");
  return new Range(start, stop, step);
}

/** Pairs each item with what the `key` argument makes of it. */
function withKeys(items: readonly Value[], args: Arguments, index: number): [key: Value, item: Value][] {
  const key = args.value(index);
  if (key !== null && !(key instanceof Callable)) throw args.wrongType(index, "a function");
  return items.map((item) => [key ? key.call(args.thread, [item], new Map()) : item, item]);
}

function extreme(args: Arguments, sign: 1 | -1): Value {
  const items = withKeys(args.rest.length === 1 ? elementsOf(args.rest[0]!) : args.rest, args, 0);
  if (items.length === 0) throw new BkError("min() and max() need at least one value");
  return items.reduce((best, item) => (compare(item[0], best[0]) * sign > 0 ? item : best))[1];
}

function sorted(args: Arguments): Value {
  const sign = args.bool(2, false) ? -1 : 1;
  return new List(
    withKeys(args.elements(0), args, 1)
      .sort(([a], [b]) => compare(a, b) * sign)
      .map(([, item]) => item),
  );
}

function zip({ rest }: Arguments): Value {
  const columns = rest.map(elementsOf);
  const length = columns.length === 0 ? 0 : Math.min(...columns.map((column) => column.length));
  return new List(Array.from({ length }, (_, i) => new Tuple(columns.map((column) => column[i]!))));
}

function fail(args: Arguments): never {
  const words = [...(args.value(0) === null ? [] : [args.value(0)]), ...args.rest].map(str).join(args.string(2, " "));
  throw new BkError(args.value(1) === null ? words || "fail() was called" : `attribute ${args.string(1)}: ${words}`);
}

function len(args: Arguments): Value {
  const length = lengthOf(args.value(0));
  if (length === undefined) throw args.wrongType(0, "a string or a collection");
  return length;
}

function abs(args: Arguments): Value {
  const value = args.value(0);
  if (!isNumeric(value)) throw args.wrongType(0, "a number");
  return compare(value, 0) < 0 ? unary("-", value) : value;
}

function getattr(args: Arguments): Value | undefined {
  const [value, name, fallback] = [args.value(0), args.string(1), args.optional(2)];
  return fallback !== undefined && findMember(value, name) === undefined ? fallback : getMember(value, name);
}

/** Java's String.hashCode, as the specification requires. */
const hash = (text: string) => text.split("").reduce((sum, unit) => (Math.imul(sum, 31) + unit.charCodeAt(0)) | 0, 0);
const optionalElements = (args: Arguments) => (args.optional(0) === undefined ? [] : [...args.elements(0)]);

/** What every Starlark file can use. */
export const universe: ReadonlyMap<string, Value> = new Map([
  ["None", null],
  ["True", true],
  ["False", false],
  ["json", json],
  ...builtins({
    abs: ["x, /", abs],
    all: ["elements, /", (args) => args.elements(0).every(isTrue)],
    any: ["elements, /", (args) => args.elements(0).some(isTrue)],
    bool: ["x?, /", (args) => isTrue(args.value(0))],
    dict: ["pairs?, /, **kwargs", (args) => new Dict(args.entries(0))],
    dir: ["x, /", (args) => new List(memberNames(args.value(0)))],
    enumerate: [
      "list, start?",
      (args) => new List(args.elements(0).map((item, i) => new Tuple([i + args.int(1, 0), item]))),
    ],
    fail: ["*args, msg?, attr?, sep?", fail],
    float: ["x?, /", float],
    getattr: ["x, name, default?, /", getattr],
    hasattr: ["x, name, /", (args) => findMember(args.value(0), args.string(1)) !== undefined],
    hash: ["value, /", (args) => hash(args.string(0))],
    int: ["x, /, base?", toInt],
    len: ["x, /", len],
    list: ["x?, /", (args) => new List(optionalElements(args))],
    max: ["*args, key?", (args) => extreme(args, 1)],
    min: ["*args, key?", (args) => extreme(args, -1)],
    print: [
      "*args, sep?",
      (args) => void args.thread.print(args.rest.map(str).join(args.string(0, " ")), args.thread.place),
    ],
    range: ["start_or_stop, stop?, step?, /", range],
    repr: ["x, /", (args) => repr(args.value(0))],
    reversed: ["sequence, /", (args) => new List(args.elements(0).toReversed())],
    sorted: ["iterable, /, key?, *, reverse?", sorted],
    str: ["x, /", (args) => str(args.value(0))],
    struct: ["**kwargs", (args) => new Struct(args.keywords)],
    tuple: ["x?, /", (args) => new Tuple(optionalElements(args))],
    type: ["x, /", (args) => typeOf(args.value(0))],
    zip: ["*args", zip],
  }),
]);
