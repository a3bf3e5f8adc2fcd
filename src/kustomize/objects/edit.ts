// Changes to nodes. Each is recorded in the node's history, and each keeps the quoting of the value that it replaces,
// as kustomize does: that is why a patch's `3` over a quoted "2" comes out as a string.
import { BkError, type Place } from "../../base/diagnostic.ts";
import { limit, limitExceeded } from "../../base/limits.ts";
import { type Edit, Mapping, type Node, Scalar, Sequence, walk } from "../../yaml/nodes.ts";
import { plainTag, resolvePlain, type Tag } from "../../yaml/scalars.ts";

/** Why a change is made: the name of a feature, and the line that asked for it. */
export type Cause = Pick<Edit, "how" | "at" | "copied">;

export function historyOf(node: Node): Edit | undefined {
  return node.history ?? (node.source && { at: node });
}

export function record(node: Node, { how, at, copied }: Cause, earlier = historyOf(node)): void {
  node.history = { how, at, copied, earlier };
}

export function made<T extends Node>(node: T, cause: Cause): T {
  record(node, cause);
  return node;
}

/** Makes each node of a patch its own cause, wherever it ends up. */
export function markAsPatch(patch: Node): void {
  walk(patch, (node) => {
    node.history = { how: "patch", at: node };
  });
}

/** Records that a value was taken from elsewhere in the build. Copies of copies grow as aliases do, so have their limits. */
export function markAsCopy(value: Node, { how, at }: Cause): void {
  const deepest = limit("NESTING");
  let allowed = limit("YAML_ALIAS_NODES");
  walk(value, (node, path) => {
    if (--allowed < 0) throw limitExceeded("YAML_ALIAS_NODES", at.place);
    if (path.length > deepest) throw limitExceeded("NESTING", at.place);
    node.history = { how, at, copied: historyOf(node) };
  });
}

/** Unquoted text. With no tag, its type is whatever it looks like when it is printed. */
export function bare(text: string, tag: Tag | undefined): Scalar {
  const scalar = new Scalar(text, true);
  scalar.style = "plain";
  scalar.tag = tag;
  return scalar;
}

export const isNull = (node: Node | undefined): boolean =>
  node === undefined || (node instanceof Scalar && node.isNull);

export function isEmpty(node: Node | undefined): boolean {
  if (node instanceof Mapping) return node.entries.size === 0;
  return node instanceof Sequence ? node.items.length === 0 : isNull(node);
}

/** A scalar's text, which null, lists and maps do not have. */
export const textOf = (node: Node | undefined): string => (node instanceof Scalar && !node.isNull ? node.text : "");

/** Where a node was last set. */
export const placeOf = (node: Node): Place | undefined => (node.history?.at ?? node).place;

export function errorAt(node: Node, message: string, fix?: string): BkError {
  return new BkError(message, { place: placeOf(node), fix });
}

export function describeNode(node: Node): string {
  if (!(node instanceof Scalar)) return node instanceof Mapping ? "a map" : "a list";
  return node.isNull ? "null" : "a single value";
}

export function expectMap(node: Node, what: string): Mapping {
  if (node instanceof Mapping) return node;
  throw errorAt(node, `${what} must be a map, not ${describeNode(node)}`);
}

export function expectList(node: Node, what: string): Sequence {
  if (node instanceof Sequence) return node;
  throw errorAt(node, `${what} must be a list, not ${describeNode(node)}`);
}

export function expectScalar(node: Node, what: string): Scalar {
  if (node instanceof Scalar) return node;
  throw errorAt(node, `${what} must be a single value, not ${describeNode(node)}`);
}

export function setText(node: Scalar, text: string, tag: Tag | undefined, cause: Cause): void {
  record(node, cause);
  node.text = text;
  node.tag = tag;
}

/** Quotes a string that YAML 1.1 would take for another type. */
export function protect(node: Scalar): void {
  if (node.style !== "plain" || (node.tag !== "str" && node.tag !== undefined) || node.text === "") return;
  if (resolvePlain(node.text, "1.1") !== undefined) node.style = "quoted";
}

/**
 * A scalar is overwritten in place, because kustomize shares one node among all the places where it puts a label: a
 * later change to one of them shows in all. A new key goes in unquoted unless `isQuotedKey`.
 */
export function setField(map: Mapping, key: string, value: Node, isQuotedKey = false): void {
  if (value instanceof Scalar) protect(value);
  const existing = map.entries.get(key);
  if (existing === value) return;
  if (existing === undefined) {
    map.entries.set(key, value);
    if (!isQuotedKey && plainTag(key) !== "str") map.typedKeys = (map.typedKeys ?? new Set()).add(key);
  } else if (existing instanceof Scalar && value instanceof Scalar) {
    value.style = existing.style;
    setText(existing, value.text, value.tag, value.history ?? { at: value });
  } else {
    if (value instanceof Scalar) value.style = "plain";
    else value.isFlow = !(existing instanceof Scalar) && existing.isFlow;
    record(value, value.history ?? { at: value }, historyOf(existing));
    map.entries.set(key, value);
  }
}

/** Gives a field a text that it is known to have had, with that text's history. Empty text removes the field. */
export function putText(map: Mapping, key: string, text: string, history: Edit | undefined): void {
  if (text === "") return void map.entries.delete(key);
  setField(map, key, bare(text, undefined));
  map.entries.get(key)!.history = history;
}

/** The map under a key, made if it is not there. */
export function mapAt(parent: Mapping, key: string): Mapping {
  const found = parent.entries.get(key);
  if (found && !isNull(found)) return expectMap(found, key);
  const map = new Mapping();
  map.history = historyOf(parent);
  parent.entries.set(key, map);
  return map;
}

/** Labels, annotations or data, with each value as a string of the text that was written. */
export function stringsOf(node: Node | undefined, { keepsNullText = true } = {}): Map<string, Scalar> {
  const strings = new Map<string, Scalar>();
  if (node === undefined || node instanceof Scalar || isEmpty(node)) return strings;
  for (const [key, value] of expectMap(node, "this").entries) {
    const text = keepsNullText && value instanceof Scalar ? value.text : textOf(value);
    strings.set(key, bare(text, "str").from(value));
  }
  return strings;
}

/** Puts a new map of strings under a key, or removes the key if there are none. */
export function setStrings(parent: Mapping, key: string, strings: ReadonlyMap<string, Scalar>): void {
  const old = parent.entries.get(key);
  parent.entries.delete(key);
  if (strings.size === 0) return;
  const map = mapAt(parent, key);
  if (old) map.from(old);
  for (const [name, value] of strings) setField(map, name, value);
}
