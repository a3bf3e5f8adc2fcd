import { checkStringLength, reserve } from "./budget.ts";
import { failure } from "./errors.ts";
import { format } from "./format.ts";
import { toText } from "./manifest.ts";
import { JsonnetObject } from "./object.ts";
import { characters, compareStrings } from "./strings.ts";
import { Func, force, isArray, type Lazy, typeOf, type Value, visit, wrongType } from "./values.ts";

export function finite(value: number): number {
  if (Number.isFinite(value)) return value;
  throw failure(Number.isNaN(value) ? "Not a number" : "Overflow");
}

export function asNumber(value: Value): number {
  if (typeof value === "number") return value;
  throw wrongType(value, "number");
}

export function asBoolean(value: Value): boolean {
  if (typeof value === "boolean") return value;
  throw wrongType(value, "boolean");
}

export function asString(value: Value): string {
  if (typeof value === "string") return value;
  throw wrongType(value, "string");
}

export function asArray(value: Value): readonly Lazy[] {
  if (isArray(value)) return value;
  throw wrongType(value, "array");
}

export function asObject(value: Value): JsonnetObject {
  if (value instanceof JsonnetObject) return value;
  throw wrongType(value, "object");
}

function joinStrings(a: string, b: string): string {
  checkStringLength(a.length + b.length);
  return a + b;
}

export function add(a: Value, b: Value): Value {
  if (typeof a === "string") return joinStrings(a, toText(b));
  if (typeof b === "string") return joinStrings(toText(a), b);
  if (a instanceof JsonnetObject && b instanceof JsonnetObject) return a.plus(b);
  if (typeof a === "number" && typeof b === "number") return finite(a + b);
  if (isArray(a) && isArray(b)) {
    reserve(a.length + b.length);
    return a.concat(b);
  }
  throw failure(`Binary operator + does not operate on types ${typeOf(a)} and ${typeOf(b)}`);
}

export function equals(a: Value, b: Value): boolean {
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return a === b;
  if (isArray(a)) return isArray(b) && a.length === b.length && a.every((item, i) => equals(visit(item), force(b[i]!)));
  if (a instanceof Func && b instanceof Func) throw failure("Cannot test equality of functions");
  if (!(a instanceof JsonnetObject && b instanceof JsonnetObject)) return false;
  const [names, others] = [a.names(), b.names()];
  const hasSameNames = names.length === others.length && names.every((name, i) => name === others[i]);
  return hasSameNames && names.every((name) => equals(a.get(name), b.get(name)));
}

export function compare(a: Value, b: Value): number {
  if (typeof a === "number" && typeof b === "number") return a < b ? -1 : Number(a > b);
  if (typeof a === "string" && typeof b === "string") return compareStrings(a, b);
  if (!isArray(a) || !isArray(b)) throw failure(`Values of types ${typeOf(a)} and ${typeOf(b)} have no order`);
  for (let i = 0; i < a.length && i < b.length; i++) {
    const order = compare(visit(a[i]!), force(b[i]!));
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

function divisor(value: Value): number {
  if (value === 0) throw failure("Division by zero.");
  return asNumber(value);
}

export function modulo(a: Value, b: Value): Value {
  if (typeof a === "string") return format(a, b);
  if (typeof a === "number" && typeof b === "number") return a % divisor(b);
  throw failure(`Operator % cannot be used on types ${typeOf(a)} and ${typeOf(b)}.`);
}

function toInt64(value: Value): bigint {
  const number = asNumber(value);
  if (Math.abs(number) > 2 ** 63)
    throw failure(`Bitwise operator argument ${number} is outside the range of 64-bit integers`);
  return BigInt.asIntN(64, BigInt(Math.trunc(number)));
}

function bitwise(operate: (a: bigint, b: bigint) => bigint) {
  return (a: Value, b: Value) => Number(BigInt.asIntN(64, operate(toInt64(a), toInt64(b))));
}

function shiftCount(count: bigint): bigint {
  if (count < 0) throw failure("Shift by negative exponent.");
  return count % 64n;
}

/** All but `&&` and `||`, which may not evaluate their right side. */
export const BINARY: Readonly<Record<string, (a: Value, b: Value) => Value>> = {
  "+": add,
  "-": (a, b) => finite(asNumber(a) - asNumber(b)),
  "*": (a, b) => finite(asNumber(a) * asNumber(b)),
  "/": (a, b) => finite(asNumber(a) / divisor(b)),
  "%": modulo,
  "==": equals,
  "!=": (a, b) => !equals(a, b),
  "<": (a, b) => compare(a, b) < 0,
  "<=": (a, b) => compare(a, b) <= 0,
  ">": (a, b) => compare(a, b) > 0,
  ">=": (a, b) => compare(a, b) >= 0,
  in: (a, b) => asObject(b).has(asString(a), true),
  "&": bitwise((a, b) => a & b),
  "|": bitwise((a, b) => a | b),
  "^": bitwise((a, b) => a ^ b),
  "<<": bitwise((a, b) => a << shiftCount(b)),
  ">>": bitwise((a, b) => a >> shiftCount(b)),
};

export const UNARY: Readonly<Record<string, (value: Value) => Value>> = {
  "-": (value) => -asNumber(value),
  "+": asNumber,
  "!": (value) => !asBoolean(value),
  "~": (value) => Number(~toInt64(value)),
};

export function index(target: Value, key: Value): Value {
  if (target instanceof JsonnetObject) return target.get(asString(key));
  if (typeof target !== "string" && !isArray(target)) {
    throw failure(
      `A ${typeOf(target)} cannot be indexed${typeof key === "string" ? `, so it has no field ${key}` : ""}`,
    );
  }
  const items = typeof target === "string" ? characters(target) : target;
  const item = items[Math.trunc(asNumber(key))];
  if (item === undefined) throw failure(`Index ${key} out of bounds, not within [0, ${items.length})`);
  return force(item);
}

export function slice(target: Value, from: Value, to: Value, stride: Value): Value {
  if (typeof target !== "string" && !isArray(target))
    throw failure(`std.slice accepts a string or an array, but got: ${typeOf(target)}`);
  const items = typeof target === "string" ? characters(target) : target;
  const bound = (value: Value, fallback: number) => {
    const at = value === null ? fallback : asNumber(value);
    return at < 0 ? Math.max(0, items.length + at) : Math.min(at, items.length);
  };
  const [start, end, step] = [bound(from, 0), bound(to, items.length), stride === null ? 1 : asNumber(stride)];
  if (step <= 0) throw failure(`got ${step} but step must be greater than 0`);
  const count = Math.max(0, Math.ceil((end - start) / step));
  if (typeof items !== "string" || step !== 1) reserve(count);
  const first = Math.trunc(start);
  const part =
    step === 1
      ? items.slice(first, first + count)
      : Array.from({ length: count }, (_, i) => items[Math.trunc(start + i * step)]!);
  return typeof target === "string" && typeof part !== "string" ? part.join("") : part;
}
