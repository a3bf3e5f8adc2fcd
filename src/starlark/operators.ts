import { BkError } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";
import { interpolate } from "./format.ts";
import { floatArithmetic, type Int, intArithmetic } from "./numbers.ts";
import {
  checkSize,
  Dict,
  equals,
  Float,
  Instance,
  isInt,
  isNumeric,
  isTrue,
  List,
  Range,
  repr,
  Struct,
  Tuple,
  typeOf,
  type Value,
} from "./values.ts";

const magnitude = (value: Int | Float) => (value instanceof Float ? value.value : value);

export function toFloat(value: Int | Float): number {
  const real = Number(magnitude(value));
  if (isInt(value) && !Number.isFinite(real)) throw new BkError("this int is too large for a float");
  return real;
}

export function compare(a: Value, b: Value): number {
  if (isNumeric(a) && isNumeric(b)) {
    const [x, y] = [magnitude(a), magnitude(b)];
    // NaN equals itself and is above all else, so that sorting is well defined.
    return x < y ? -1 : x > y ? 1 : Number(Number.isNaN(x)) - Number(Number.isNaN(y));
  }
  if (typeOf(a) === typeOf(b)) {
    if (typeof a === "string" || typeof a === "boolean") return a < (b as typeof a) ? -1 : Number(a !== b);
    if (a instanceof List || a instanceof Tuple) {
      const [left, right] = [a.items, (b as typeof a).items];
      const differing = left.findIndex((item, i) => i >= right.length || !equals(item, right[i]!));
      return differing === -1 || differing === right.length
        ? left.length - right.length
        : compare(left[differing]!, right[differing]!);
    }
  }
  throw new BkError(`a ${typeOf(a)} and a ${typeOf(b)} have no order`);
}

function contains(container: Value, item: Value): boolean | undefined {
  if (container instanceof List || container instanceof Tuple)
    return container.items.some((each) => equals(each, item));
  if (container instanceof Dict) return container.get(item) !== undefined;
  if (typeof container === "string" && typeof item === "string") return container.includes(item);
  if (!(container instanceof Range)) return container instanceof Instance ? container.holds?.(item) : undefined;
  const index = isInt(item) ? (Number(item) - container.start) / container.step : -1;
  return Number.isInteger(index) && index >= 0 && index < container.length;
}

/** A list or a tuple, whichever `model` is. */
function like(model: List | Tuple, items: Value[]): Value {
  return model instanceof List ? new List(items) : new Tuple(items);
}

function repeat(sequence: Value, count: Int): Value | undefined {
  if (typeof sequence !== "string" && !(sequence instanceof List || sequence instanceof Tuple)) return undefined;
  const { length } = typeof sequence === "string" ? sequence : sequence.items;
  const times = length === 0 ? 0 : Math.max(0, Number(count));
  checkSize(length * times);
  if (typeof sequence === "string") return sequence.repeat(times);
  return like(
    sequence,
    Array.from({ length: length * times }, (_, i) => sequence.items[i % length]!),
  );
}

function concatenate(a: Value, b: Value): Value | undefined {
  if (typeof a === "string" && typeof b === "string") {
    checkSize(a.length + b.length);
    return a + b;
  }
  if ((a instanceof List && b instanceof List) || (a instanceof Tuple && b instanceof Tuple)) {
    checkSize(a.items.length + b.items.length);
    return like(a, a.items.concat(b.items));
  }
  if (!(a instanceof Struct && b instanceof Struct)) return undefined;
  const shared = [...a.fields().keys()].find((name) => b.fields().has(name));
  if (shared !== undefined) throw new BkError(`both structs have the field "${shared}"`);
  return new Struct([...a.fields(), ...b.fields()]);
}

function apply(operator: string, a: Value, b: Value): Value | undefined {
  switch (operator) {
    case "==":
      return equals(a, b);
    case "!=":
      return !equals(a, b);
    case "<":
      return compare(a, b) < 0;
    case "<=":
      return compare(a, b) <= 0;
    case ">":
      return compare(a, b) > 0;
    case ">=":
      return compare(a, b) >= 0;
    case "in":
      return contains(b, a);
    case "not in":
      return !binary("in", a, b);
  }
  if (isInt(a) && isInt(b) && operator !== "/") return intArithmetic(operator, a, b);
  if (isNumeric(a) && isNumeric(b)) {
    const result = floatArithmetic(operator, toFloat(a), toFloat(b));
    return result === undefined ? undefined : new Float(result);
  }
  if (operator === "+") return concatenate(a, b);
  if (operator === "*") return isInt(a) ? repeat(b, a) : isInt(b) ? repeat(a, b) : undefined;
  if (operator === "%" && typeof a === "string") return interpolate(a, b);
  return operator === "|" && a instanceof Dict && b instanceof Dict
    ? new Dict([...a.entries(), ...b.entries()])
    : undefined;
}

export function binary(operator: string, a: Value, b: Value): Value {
  const result =
    (a instanceof Instance ? a.combine?.(operator, a, b) : undefined) ??
    (b instanceof Instance ? b.combine?.(operator, a, b) : undefined) ??
    apply(operator, a, b);
  if (result !== undefined) return result;
  const types = [typeOf(a), typeOf(b)];
  const fix =
    operator !== "+"
      ? undefined
      : types.includes("dict")
        ? "merge dicts with |"
        : types.includes("string")
          ? "convert it with str()"
          : undefined;
  throw new BkError(`unsupported operation: ${types[0]} ${operator} ${types[1]}`, { fix });
}

export function unary(operator: string, value: Value): Value {
  if (operator === "not") return !isTrue(value);
  if (isInt(value)) return operator === "+" ? value : intArithmetic("-", operator === "-" ? 0 : -1, value);
  if (value instanceof Float && operator !== "~") return operator === "+" ? value : new Float(-value.value);
  throw new BkError(`unsupported operation: ${operator}${typeOf(value)}`);
}

export function lengthOf(value: Value): number | undefined {
  if (typeof value === "string" || value instanceof Range) return value.length;
  return value instanceof List || value instanceof Tuple
    ? value.items.length
    : value instanceof Dict
      ? value.size
      : undefined;
}

/** An index into a sequence, counted from the end if it is negative. */
export function checkedIndex(index: Value, length: number): number {
  if (!isInt(index)) throw new BkError(`an index must be an int, not a ${typeOf(index)}`);
  if (index >= length || index < -length)
    throw new BkError(`the index ${index} is out of range for a length of ${length}`);
  return Number(index) + (index < 0 ? length : 0);
}

export function missingKey(dict: Dict, key: Value): BkError {
  const fix =
    typeof key === "string"
      ? didYouMean(
          key,
          dict.entries().map(([each]) => String(each)),
        )
      : undefined;
  return new BkError(`the dict has no key ${repr(key)}`, { fix });
}

export function getIndex(object: Value, index: Value): Value {
  if (object instanceof Dict) {
    const found = object.get(index);
    if (found === undefined) throw missingKey(object, index);
    return found;
  }
  if (typeof object === "string" || object instanceof Range) return object.at(checkedIndex(index, object.length))!;
  if (object instanceof List || object instanceof Tuple) return object.items[checkedIndex(index, object.items.length)]!;
  if (object instanceof Instance && object.lookUp) return object.lookUp(index);
  throw new BkError(`a ${typeOf(object)} cannot be indexed`);
}

export function setIndex(object: Value, index: Value, value: Value): void {
  if (object instanceof Dict) return object.set(index, value);
  if (!(object instanceof List)) throw new BkError(`an element of a ${typeOf(object)} cannot be assigned to`);
  object.checkMutable();
  object.items[checkedIndex(index, object.items.length)] = value;
}

export function clampIndex(index: number, length: number, lowest = 0): number {
  return Math.max(lowest, Math.min(index < 0 ? index + length : index, length + lowest));
}

export function slice(object: Value, bounds: readonly Value[]): Value {
  const length = object instanceof Dict ? undefined : lengthOf(object);
  if (length === undefined) throw new BkError(`a ${typeOf(object)} cannot be sliced`);
  const [from, to, step = 1] = bounds.map((bound) => {
    if (bound === null || isInt(bound)) return bound === null ? undefined : Number(bound);
    throw new BkError(`the bounds of a slice must be ints, not a ${typeOf(bound)}`);
  });
  if (step === 0) throw new BkError("the step of a slice cannot be 0");
  const [lowest, first, last] = step > 0 ? [0, 0, length] : [-1, length - 1, -1];
  const start = from === undefined ? first : clampIndex(from, length, lowest);
  const stop = to === undefined ? last : clampIndex(to, length, lowest);
  if (object instanceof Range) return new Range(object.at(start), object.at(stop), object.step * step);
  const picks = new Range(start, stop, step);
  const items = Array.from({ length: picks.length }, (_, i) => getIndex(object, picks.at(i)));
  return typeof object === "string" ? items.join("") : like(object as List | Tuple, items);
}
