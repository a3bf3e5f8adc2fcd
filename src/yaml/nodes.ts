import { BkError, type Place, type SourceFile } from "../base/diagnostic.ts";
import type { Data } from "./data.ts";
import { plainTag, resolvePlain, type Tag, type YamlVersion } from "./scalars.ts";

/** A YAML value that remembers how and where it was written. One that bk made has no source. */
export type Node = Scalar | Sequence | Mapping;

/** One change to a node, and through `earlier` all the changes before it. */
export interface Edit {
  /** What made the change, such as `namePrefix`. Absent for the value as its file has it. */
  readonly how?: string;
  /** What was written to bring the change about. */
  readonly at: Node;
  readonly earlier?: Edit;
  /** The history of the value that was copied here, if one was. */
  readonly copied?: Edit;
}

// Fields are declared and then assigned, since class field initialisers make reading a large file a third slower.
abstract class Located {
  declare source: SourceFile | undefined;
  declare offset: number;
  /** Where the key of this value starts, or -1 if it has none. */
  declare keyOffset: number;
  /** Absent until the node is changed. */
  declare history: Edit | undefined;

  constructor() {
    this.source = undefined;
    this.offset = 0;
    this.keyOffset = -1;
    this.history = undefined;
  }

  at(source: SourceFile | undefined, offset: number): this {
    this.source = source;
    this.offset = offset;
    return this;
  }

  /** Takes over another node's position and history. */
  from(other: Node): this {
    this.keyOffset = other.keyOffset;
    this.history = other.history;
    return this.at(other.source, other.offset);
  }

  /** Without the line's text where the file holds a Secret, since errors end up in logs. */
  get place(): Place | undefined {
    return this.source && placeIn(this.source, this.offset);
  }

  /** The place of this value's key, or its own if it has none. */
  get keyPlace(): Place | undefined {
    return this.source && placeIn(this.source, this.keyOffset < 0 ? this.offset : this.keyOffset);
  }
}

const secretHolders = new WeakMap<SourceFile, boolean>();

export function placeIn(source: SourceFile, offset: number): Place {
  if (!secretHolders.has(source)) secretHolders.set(source, /\bSecret\b|[sS]ecretGenerator/.test(source.text));
  const place = source.place(offset);
  return secretHolders.get(source) ? { ...place, source: undefined } : place;
}

/** `tagged` is text after a tag, as in `!!str 1`. */
export type ScalarStyle = "plain" | "tagged" | "quoted" | "literal" | "folded";

export class Scalar extends Located {
  /** With quotes and escapes undone, and otherwise as written: `0644`, `1.10`, `~`. */
  declare text: string;
  declare style: ScalarStyle;
  /** The type by YAML 1.2. A program that changes the text may unset it, which leaves the type to text and style. */
  declare tag: Tag | undefined;

  constructor(text: string, isString: boolean) {
    super();
    this.text = text;
    this.style = isString ? "quoted" : "plain";
    this.tag = isString ? "str" : plainTag(text);
  }

  /** Quoted, a block or tagged `!!str`: a string whatever it looks like. */
  get isString(): boolean {
    return this.tag === "str" && this.style !== "plain";
  }

  value(version: YamlVersion): Exclude<Data, object> {
    const resolved = this.isString ? undefined : resolvePlain(this.text, version);
    return resolved === undefined ? this.text : resolved;
  }

  get isNull(): boolean {
    return this.tag === "null";
  }
}

export class Sequence extends Located {
  declare items: Node[];
  /** Written in brackets. */
  declare isFlow: boolean;

  constructor(items: Node[] = []) {
    super();
    this.items = items;
    this.isFlow = false;
  }
}

export class Mapping extends Located {
  declare entries: Map<string, Node>;
  /** Written in braces. */
  declare isFlow: boolean;
  /** Keys that are written as numbers, booleans, dates or null, in YAML 1.1 at least. */
  declare typedKeys: Set<string> | undefined;
  /** The first value of each key that is given twice, where the reader allows that. */
  declare overridden: Map<string, Node> | undefined;

  constructor(entries: Map<string, Node> = new Map()) {
    super();
    this.entries = entries;
    this.isFlow = false;
    this.typedKeys = undefined;
    this.overridden = undefined;
  }
}

export function clone<T extends Node>(node: T): T;
export function clone(node: Node): Node {
  if (node instanceof Scalar) {
    const copy = new Scalar(node.text, true).from(node);
    copy.style = node.style;
    copy.tag = node.tag;
    return copy;
  }
  const copy = node instanceof Sequence ? new Sequence(node.items.map(clone)) : new Mapping();
  copy.isFlow = node.isFlow;
  if (node instanceof Mapping && copy instanceof Mapping) {
    for (const [key, value] of node.entries) copy.entries.set(key, clone(value));
    copy.typedKeys = node.typedKeys && new Set(node.typedKeys);
    copy.overridden = node.overridden && new Map(Array.from(node.overridden, ([key, value]) => [key, clone(value)]));
  }
  return copy.from(node);
}

/** A map's value. Anything else has no fields. */
export function field(node: Node | undefined, key: string): Node | undefined {
  return node instanceof Mapping ? node.entries.get(key) : undefined;
}

/** Calls `visit` for a node and then for all that it holds. The path is reused, so copy it to keep it. */
export function walk(
  node: Node,
  visit: (node: Node, path: readonly (string | number)[]) => void,
  path: (string | number)[] = [],
): void {
  visit(node, path);
  if (node instanceof Scalar) return;
  (node instanceof Mapping ? node.entries : node.items).forEach((child: Node, step: string | number) => {
    path.push(step);
    walk(child, visit, path);
    path.pop();
  });
}

/** `first` and `second` are the values of two equal keys. */
export function duplicateKeyError(key: string, first: Node | undefined, second: Node): BkError {
  return new BkError(`the key "${key}" is given twice`, {
    place: second.keyPlace,
    notes: first?.source ? [`it is first given on line ${first.keyPlace?.line}`] : [],
    fix: "remove one of them",
  });
}

/** With `typedKeys`, a key such as `0x10` or `yes` becomes the text of its value, as when Go turns YAML into JSON. */
export function toData(node: Node, version: YamlVersion, typedKeys = false): Data {
  if (node instanceof Sequence) return node.items.map((item) => toData(item, version, typedKeys));
  if (node instanceof Mapping) {
    const map = new Map<string, Data>();
    for (const [key, value] of node.entries) {
      const name = typedKeys && node.typedKeys?.has(key) ? String(new Scalar(key, false).value(version)) : key;
      map.set(name, toData(value, version, typedKeys));
    }
    return map;
  }
  const value = node.value(version);
  if (typeof value !== "number" || Number.isFinite(value)) return value;
  throw new BkError(`JSON has no number like ${node.text}`, {
    place: node.place,
    fix: "put it in quotes if it is text",
  });
}

export function fromData(data: Data): Node {
  if (Array.isArray(data)) return new Sequence(data.map(fromData));
  if (data instanceof Map) return new Mapping(new Map(Array.from(data, ([key, value]) => [key, fromData(value)])));
  return new Scalar(String(data), typeof data === "string");
}
