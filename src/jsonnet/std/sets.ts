import { spend } from "../budget.ts";
import { failure } from "../errors.ts";
import { compare, equals } from "../operators.ts";
import { type Func, force, type Lazy, type Value } from "../values.ts";
import { define, type Library } from "./define.ts";

// Sorting, and sets, which are sorted arrays without repeats. Each function may be given what to compare items by.

const identity = define("x: any", (value) => value)("id") as Func;
const BY_ITSELF = { keyF: identity };

const keyOf = (key: Func, item: Lazy): Value => (key === identity ? force(item) : key.call(item));

function sort(items: readonly Lazy[], key: Func): readonly Lazy[] {
  if (items.length < 2) return items;
  spend(items.length * Math.ceil(Math.log2(items.length) / 4));
  const keyed = items.map((item) => ({ item, key: keyOf(key, item) }));
  return keyed.sort((a, b) => compare(a.key, b.key)).map(({ item }) => item);
}

function unique(items: readonly Lazy[], key: Func): readonly Lazy[] {
  if (items.length < 2) return items;
  const keys = items.map((item) => keyOf(key, item));
  return items.filter((_, i) => i === 0 || !equals(keys[i - 1]!, keys[i]!));
}

/** Walks two sets in step, keeping the items that are only in the first, in both, or only in the second. */
function combine(
  a: readonly Lazy[],
  b: readonly Lazy[],
  key: Func,
  keeps: readonly [boolean, boolean, boolean],
): Lazy[] {
  const result: Lazy[] = [];
  let [i, j] = [0, 0];
  while (i < a.length && j < b.length) {
    const [left, right] = [keyOf(key, a[i]!), keyOf(key, b[j]!)];
    const order = equals(left, right) ? 0 : Math.sign(compare(left, right));
    if (keeps[order + 1]) result.push(order <= 0 ? a[i]! : b[j]!);
    if (order <= 0) i++;
    if (order >= 0) j++;
  }
  return result.concat(keeps[0] ? a.slice(i) : [], keeps[2] ? b.slice(j) : []);
}

const operation = (...keeps: [boolean, boolean, boolean]) =>
  define("a: sequence, b: sequence, keyF: function", (a, b, key) => combine(a, b, key, keeps), BY_ITSELF);

function extreme(sign: number) {
  const onEmpty = () => {
    throw failure("Expected at least one element in array. Got none");
  };
  return define(
    "arr: sequence, keyF: function, onEmpty: lazy",
    (items, key, fallback) =>
      items.length === 0
        ? fallback
        : items.reduce((best, item) => (compare(keyOf(key, item), keyOf(key, best)) * sign > 0 ? item : best)),
    { ...BY_ITSELF, onEmpty },
  );
}

export const sets: Library = {
  sort: define("arr: array, keyF: function", sort, BY_ITSELF),
  uniq: define("arr: sequence, keyF: function", unique, BY_ITSELF),
  set: define("arr: sequence, keyF: function", (items, key) => unique(sort(items, key), key), BY_ITSELF),
  setMember: define(
    "x: lazy, arr: sequence, keyF: function",
    (item, items, key) => combine([item], items, key, [false, true, false]).length > 0,
    BY_ITSELF,
  ),
  setUnion: operation(true, true, true),
  setInter: operation(false, true, false),
  setDiff: operation(true, false, false),
  minArray: extreme(-1),
  maxArray: extreme(1),
};
