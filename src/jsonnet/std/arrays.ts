import { checkStringLength, reserve, spend, spread } from "../budget.ts";
import { failure } from "../errors.ts";
import { add, asArray, asBoolean, asNumber, asString, equals, finite, slice } from "../operators.ts";
import { type Func, force, isArray, type Lazy, later, typeOf, type Value, visit } from "../values.ts";
import { define, type Library, lazyCall } from "./define.ts";

function filled(length: number, item: (index: number) => Lazy): Lazy[] {
  reserve(Math.max(0, length));
  const items: Lazy[] = [];
  for (let i = 0; i < length; i++) {
    spend(1);
    items.push(item(i));
  }
  return items;
}

function concatenate(parts: readonly (readonly Lazy[])[]): Lazy[] {
  const length = parts.reduce((total, part) => total + part.length, 0);
  reserve(length);
  spend(length >> 2);
  const items: Lazy[] = [];
  for (const part of parts) for (const item of part) items.push(item);
  return items;
}

function join(separator: Value, items: readonly Lazy[]): Value {
  if (typeof separator !== "string" && !isArray(separator))
    throw failure(`std.join: sep should be a string or an array, got ${typeOf(separator)}`);
  const parts = items.map(force).filter((part) => part !== null);
  const odd = parts.find((part) => typeOf(part) !== typeOf(separator));
  if (odd !== undefined) throw failure(`std.join: expected ${typeOf(separator)} but an element was ${typeOf(odd)}`);
  if (typeof separator === "string") return parts.join(separator);
  return concatenate(parts.flatMap((part, i) => (i === 0 ? [asArray(part)] : [separator, asArray(part)])));
}

export function deepJoin(value: Value): string {
  return isArray(value) ? value.map((item) => deepJoin(visit(item))).join("") : asString(value);
}

function flattenDeep(value: Value, flat: Value[] = []): Value[] {
  if (isArray(value)) for (const item of value) flattenDeep(visit(item), flat);
  else flat.push(value);
  return flat;
}

const filter = (keeps: Func, items: readonly Lazy[]) => items.filter((item) => asBoolean(keeps.call(item)));
const map = (change: Func, items: readonly Lazy[]) => filled(items.length, (i) => lazyCall(change, items[i]!));
const isEqualTo = (wanted: Lazy) => (item: Lazy) => equals(force(item), force(wanted));
const sum = (items: readonly Lazy[]) => finite(items.reduce<number>((total, item) => total + asNumber(force(item)), 0));

export const arrays: Library = {
  makeArray: define("sz: integer, func: function", (size, make) => filled(size, (i) => lazyCall(make, i))),
  range: define("from: integer, to: integer", (from, to) => filled(to - from + 1, (i) => from + i)),
  repeat: define("what: any, count: integer", (what, count) => {
    if (typeof what === "string") {
      checkStringLength(what.length * count);
      return what.repeat(Math.max(0, count));
    }
    const items = asArray(what);
    return filled(items.length * count, (i) => items[i % items.length]!);
  }),
  slice: define("indexable: any, index: any, end: any, step: any", slice),
  map: define("func: function, arr: sequence", map),
  mapWithIndex: define("func: function, arr: sequence", (change, items) =>
    filled(items.length, (i) => later(() => change.call(i, items[i]!))),
  ),
  filter: define("func: function, arr: array", filter),
  filterMap: define("filter_func: function, map_func: function, arr: array", (keeps, change, items) =>
    map(change, filter(keeps, items)),
  ),
  flatMap: define("func: function, arr: any", (change, items) =>
    typeof items === "string"
      ? spread(items)
          .map((character) => asString(change.call(character)))
          .join("")
      : concatenate(asArray(items).map((item) => asArray(change.call(item)))),
  ),
  foldl: define("func: function, arr: sequence, init: any", (step, items, start) =>
    items.reduce<Value>((sofar, item) => step.call(sofar, item), start),
  ),
  foldr: define("func: function, arr: sequence, init: any", (step, items, start) =>
    items.reduceRight<Value>((sofar, item) => step.call(item, sofar), start),
  ),
  join: define("sep: any, arr: array", join),
  deepJoin: define("arr: any", deepJoin),
  flattenArrays: define("arrs: array", (lists) => {
    const parts = lists.map(force);
    return parts.every(isArray) ? concatenate(parts) : parts.reduce(add, []);
  }),
  flattenDeepArray: define("value: any", (value) => flattenDeep(value)),
  reverse: define("arr: array", (items) => {
    reserve(items.length);
    return items.toReversed();
  }),
  member: define("arr: any, x: any", (items, wanted) =>
    typeof items === "string"
      ? wanted !== "" && items.includes(asString(wanted))
      : asArray(items).some(isEqualTo(wanted)),
  ),
  contains: define("arr: array, elem: any", (items, wanted) => items.some(isEqualTo(wanted))),
  count: define("arr: array, x: lazy", (items, wanted) => items.filter(isEqualTo(wanted)).length),
  find: define("value: lazy, arr: array", (wanted, items) =>
    items.flatMap((item, i) => (isEqualTo(wanted)(item) ? [i] : [])),
  ),
  remove: define("arr: array, elem: any", (items, unwanted) => {
    const first = items.findIndex(isEqualTo(unwanted));
    return items.filter((_, i) => i !== first);
  }),
  removeAt: define("arr: array, i: integer", (items, at) => items.filter((_, i) => i !== at)),
  all: define("arr: array", (items) => items.every((item) => asBoolean(force(item)))),
  any: define("arr: array", (items) => items.some((item) => asBoolean(force(item)))),
  sum: define("arr: array", sum),
  avg: define("arr: array", (items) => {
    if (items.length === 0) throw failure("Cannot calculate average of an empty array.");
    return sum(items) / items.length;
  }),
};
