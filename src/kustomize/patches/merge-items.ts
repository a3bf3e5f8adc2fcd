// Lists whose items have merge keys. The patch's items come first, then those that only the target has.
import { field, Mapping, type Node, Scalar, Sequence } from "../../yaml/nodes.ts";
import { bare, errorAt, historyOf, isEmpty, isNull, setField, textOf } from "../objects/edit.ts";

type MergeItem = (target: Node | undefined, patch: Node | undefined) => Node | undefined;

/** The values that identify an item, by key. The empty key stands for an item that is a plain value. */
type Identity = readonly (readonly [key: string, value: string])[];

const written = (node: Node | undefined) => node && (node instanceof Scalar ? node.text : "");
const isVoid = (node: Node | undefined) => isNull(node) || (node instanceof Mapping && isEmpty(node));

export function mergeItems(
  target: Sequence,
  patch: Sequence | undefined,
  keys: readonly string[],
  merge: MergeItem,
): Sequence {
  if (target.items.length === 0 && !patch?.items.length) return target;
  const [key] = keys;
  const targets = keys.length === 1 && byKey(target.items, key!);
  const patches = targets && byKey(patch?.items ?? [], key!);
  const items = patches ? mergeRegular(targets, patches, merge) : mergeIrregular(target, patch, keys, merge);
  return new Sequence(items).from(target);
}

/** The items by their one key, if each has a value of its own for it. */
function byKey(items: readonly Node[], key: string): Map<string, Node> | undefined {
  const found = new Map(items.map((item) => [textOf(field(item, key)), item]));
  return found.size === items.length && !found.has("") ? found : undefined;
}

/** The target's item stays in the list even if the patch's says `$patch: replace`, as in kustomize. */
function mergeRegular(targets: Map<string, Node>, patches: Map<string, Node>, merge: MergeItem): Node[] {
  const items: Node[] = [];
  for (const value of new Set([...patches.keys(), ...targets.keys()])) {
    const target = targets.get(value);
    const merged = merge(target, patches.get(value));
    if (merged) items.push(target ?? merged);
  }
  return items;
}

/** Here an empty value matches any item that has the key. */
function answersTo(item: Node, identity: Identity): boolean {
  return identity.every(([key, value]) => {
    if (key === "" && item instanceof Scalar) return item.text === value;
    if (key === "") throw errorAt(item, "this list can hold only plain values");
    if (!(item instanceof Mapping) && identity[0]![1] === "")
      throw errorAt(item, `this item must be a map with a ${key}`);
    const found = written(field(item, key));
    return found !== undefined && (value === "" || found === value);
  });
}

/** Puts an item in the place of each that answers to an identity, or at the end. With no item, it removes those. */
function put(list: Sequence, identity: Identity, item?: Node): void {
  let isPlaced = false;
  list.items = list.items.flatMap((other) => {
    if (isVoid(other) || identity.length === 0) return [];
    if (!answersTo(other, identity)) return [other];
    isPlaced = true;
    return item ? [item] : [];
  });
  if (!isPlaced && !isNull(item)) list.items.push(item!);
}

/** Lets `port: 80` and `port: 80, protocol: TCP` stand for one item, by giving each the values that it lacks. */
function complete(tuples: string[][]): void {
  for (let i = 0; i < tuples.length; i++) {
    const own = tuples[i]!;
    tuples.forEach((other, j) => {
      const agrees = own.every((value, k) => !value || !other[k] || value === other[k]);
      if (!agrees || !own.some((value, k) => value === other[k])) return;
      tuples[i] = tuples[j] = own.map((value, k) => value || other[k]!);
    });
  }
}

function identities(items: readonly Node[], keys: readonly string[]): Identity[] {
  if (keys.length === 0) return [...new Set(items.map(written))].map((value) => [["", value!]]);
  const all = items.map((item) => keys.map((key) => textOf(field(item, key))));
  const tuples = [...new Map(all.map((tuple) => [JSON.stringify(tuple), tuple])).values()];
  if (keys.length > 1) complete(tuples);
  const isUsed = keys.map((_, k) => tuples.some((tuple) => tuple[k]));
  const counts = (_: unknown, k: number) => isUsed[k] || !isUsed.includes(true);
  return tuples.map((tuple) => keys.map((key, k) => [key, tuple[k]!] as const).filter(counts));
}

function find(list: Sequence | undefined, identity: Identity): Node | undefined {
  const given = identity.filter(([, value]) => value !== "");
  const wanted = given.length > 0 ? given : identity;
  return list?.items.find((item) => wanted.every(([key, value]) => written(key ? field(item, key) : item) === value));
}

/**
 * Lists of plain values, lists with two keys, and lists in which a key is missing or repeats. What kustomize does with
 * the last two is seldom what was meant (an item with no key makes others vanish), but it is what people's output has.
 */
function mergeIrregular(
  target: Sequence,
  patch: Sequence | undefined,
  keys: readonly string[],
  merge: MergeItem,
): Node[] {
  const wanted = identities([...(patch?.items ?? []), ...target.items], keys);
  const result = new Sequence();
  for (const identity of wanted) {
    const merged = merge(find(target, identity), find(patch, identity));
    if (!merged || isVoid(merged)) {
      put(target, identity);
      continue;
    }
    for (const [key, value] of identity) {
      if (!value || !(merged instanceof Mapping) || merged.entries.has(key)) continue;
      const restored = bare(value, undefined);
      restored.history = historyOf(merged);
      setField(merged, key, restored);
    }
    put(result, identity, merged);
  }
  const usedKeys = wanted[0]!.map(([key]) => key);
  for (const item of target.items) {
    const values = usedKeys.map((key) => written(key ? field(item, key) : item));
    if (usedKeys[0] && !isNull(item) && !(item instanceof Mapping)) throw errorAt(item, "this item must be a map");
    for (const value of values) if (value === undefined) result.items.push(item);
    const identity = values.filter((value) => value !== undefined).map((value, k) => [usedKeys[k]!, value] as const);
    if (usedKeys.length > 1) put(result, identity);
    put(result, identity, item);
  }
  return result.items;
}
