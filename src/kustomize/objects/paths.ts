// Paths such as `spec.containers.[name=web].image`, as replacements and vars write them.
import { goRegExp } from "../../base/go-regexp.ts";
import { field, Mapping, type Node, Scalar, Sequence } from "../../yaml/nodes.ts";
import { plainTag } from "../../yaml/scalars.ts";
import { bare, type Cause, errorAt, expectList, expectMap, isNull, made, setField } from "./edit.ts";

/** Splits at each delimiter that no backslash protects. */
export function splitPath(path: string, delimiter: "/" | "."): string[] {
  const parts = path.split(delimiter === "/" ? /(?<!\\)\// : /(?<!\\)\./);
  if (parts.length > 1 && parts[0] === "") parts.shift();
  return parts.map((part) => part.replaceAll(`\\${delimiter}`, delimiter));
}

/** Splits at dots outside brackets. `[a.b]` is the key `a.b`, and `[a=b.c]` stays as it is. */
export function splitDottedPath(path: string): string[] {
  const parts = splitPath(path, ".");
  const steps: string[] = [];
  for (let step = parts.shift(); step !== undefined; step = parts.shift()) {
    const isOpen = step.startsWith("[") && !step.endsWith("]");
    while (isOpen && parts.length > 0 && !step.endsWith("]")) step += `.${parts.shift()}`;
    steps.push(isOpen && !step.includes("=") ? step.replace(/^[[\]]+|[[\]]+$/g, "") : step);
  }
  return steps;
}

const isIndex = (step: string) => /^\+?\d+$/.test(step);
const isFilter = (step: string) => step.startsWith("[") && step.endsWith("]");
export const isListStep = (step: string): boolean => isIndex(step) || isFilter(step) || step === "*" || step === "-";

/** A path, and the line that has it. */
export interface Walk {
  readonly cause: Cause;
  /** Makes the last node of a path that is not there. Without it nothing is made. */
  readonly create?: () => Node;
}

function parseFilter(step: string, { cause }: Walk): [key: string, value: string] {
  const equals = step.indexOf("=");
  if (equals >= 0) return [step.slice(1, equals), step.slice(equals + 1, -1)];
  throw errorAt(
    cause.at,
    `${step} does not say which item it means`,
    "write [KEY=VALUE], or an index without brackets",
  );
}

function newItem(key: string, value: string, { cause }: Walk): Node {
  const scalar = made(bare(value, undefined), cause);
  return key ? made(new Mapping(new Map([[key, scalar]])), cause) : scalar;
}

function newNodeBefore(next: string | undefined, walk: Walk): Node {
  if (!next) return made(walk.create!(), walk.cause);
  return made(isIndex(next) || isFilter(next) ? new Sequence() : new Mapping(), walk.cause);
}

function child(node: Node, key: string, next: string | undefined, walk: Walk): Node | undefined {
  const map = expectMap(node, `the value that should hold "${key}"`);
  if (walk.create && !map.entries.has(key)) setField(map, key, newNodeBefore(next, walk));
  return map.entries.get(key);
}

const listFor = (node: Node, step: string) => expectList(node, `the value that ${step} picks from`).items;

/** The one node at a path. `[key=value]` picks the first item with exactly that value, and `-` the last item. */
export function findOne(root: Node, path: readonly string[], walk: Walk): Node | undefined {
  const steps = path.map((step) => step.trim()).filter(Boolean);
  let node: Node | undefined = root;
  for (const [i, step] of steps.entries()) {
    if (step === "*") throw errorAt(walk.cause.at, "* cannot stand in a path that must lead to one value");
    if (!node || isNull(node)) return undefined;
    if (!isListStep(step)) node = child(node, step, steps[i + 1], walk);
    else if (!isFilter(step)) node = listFor(node, step).at(step === "-" ? -1 : Number(step));
    else {
      const [key, value] = parseFilter(step, walk);
      const items = listFor(node, step);
      node = items.find((item) => ((key ? field(item, key) : item) as Partial<Scalar> | undefined)?.text === value);
      if (!node && walk.create) node = items[items.push(newItem(key, value, walk)) - 1];
    }
  }
  return node;
}

/** A node, and how to put another in its place. */
export interface Slot {
  readonly node: Node;
  replace(node: Node): void;
}

/** kustomize matches a filter's pattern against the value as it would print it, quotes included. */
function printed(node: Node | undefined): string | undefined {
  if (!(node instanceof Scalar)) return undefined;
  const isQuoted = node.style === "quoted" || (node.tag === "str" && plainTag(node.text) !== "str");
  const quote = node.source?.text[node.offset] === "'" ? "'" : '"';
  return isQuoted ? quote + node.text + quote : node.text;
}

function matchingIndexes(items: Node[], step: string, next: string | undefined, walk: Walk): number[] {
  if (step === "*") return [...items.keys()];
  if (isIndex(step)) {
    if (walk.create && Number(step) === items.length) items.push(newNodeBefore(next, walk));
    if (Number(step) < items.length) return [Number(step)];
    throw errorAt(walk.cause.at, `there is no item ${step} in a list of ${items.length}`);
  }
  const [key, pattern] = parseFilter(step, walk);
  const matches = (i: number) => {
    const text = printed(key ? field(items[i], key) : items[i]);
    return text !== undefined && goRegExp(pattern).test(text);
  };
  const found = [...items.keys()].filter(matches);
  if (found.length > 0 || !walk.create) return found;
  const added = items.push(newItem(key, pattern, walk)) - 1;
  if (matches(added)) return [added];
  throw errorAt(walk.cause.at, `an item cannot be made from the pattern in ${step}`, "write a plain value there");
}

/** Every node at a path. `*` picks all items, and the value in `[key=value]` is a pattern that may match in part. */
export function findAll(slot: Slot, [step, ...rest]: readonly string[], walk: Walk): Slot[] {
  if (step === undefined) return [slot];
  const inList = isListStep(step) && step !== "-";
  // What kustomize makes under a null is lost, without an error.
  const node = isNull(slot.node) ? (inList ? new Sequence() : new Mapping()) : slot.node;
  if (!inList) {
    const found = child(node, step, rest[0], walk);
    return found
      ? findAll({ node: found, replace: (other) => (node as Mapping).entries.set(step, other) }, rest, walk)
      : [];
  }
  const items = listFor(node, step);
  const deeper = step.startsWith("[=") ? [] : rest;
  return matchingIndexes(items, step, rest[0], walk).flatMap((i) =>
    findAll({ node: items[i]!, replace: (other) => items.splice(i, 1, other) }, deeper, walk),
  );
}
