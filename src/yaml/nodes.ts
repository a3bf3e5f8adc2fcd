import { BkError, type Place, type SourceFile } from "../base/diagnostic.ts";
import type { Data } from "./data.ts";
import { resolvePlain, type YamlVersion } from "./scalars.ts";

/** A YAML value that remembers how and where it was written. One that bk made has no source. */
export type Node = Scalar | Sequence | Mapping;

abstract class Located {
  source: SourceFile | undefined = undefined;
  offset = 0;

  at(source: SourceFile | undefined, offset: number): this {
    this.source = source;
    this.offset = offset;
    return this;
  }

  /** Without the line's text where the file holds a Secret, since errors end up in logs. */
  get place(): Place | undefined {
    return this.source && placeIn(this.source, this.offset);
  }
}

export function placeIn(source: SourceFile, offset: number): Place {
  const place = source.place(offset);
  return /\bSecret\b|secretGenerator/.test(source.text) ? { ...place, source: undefined } : place;
}

/** Never changed once made, so copies of a tree share their scalars. */
export class Scalar extends Located {
  constructor(
    readonly text: string,
    /** Quoted, a block or tagged `!!str`: a string whatever it looks like. */
    readonly isString: boolean,
  ) {
    super();
  }

  value(version: YamlVersion): Exclude<Data, object> {
    const resolved = this.isString ? undefined : resolvePlain(this.text, version);
    return resolved === undefined ? this.text : resolved;
  }

  get isNull(): boolean {
    return !this.isString && this.text.length < 5 && resolvePlain(this.text, "1.2") === null;
  }
}

export class Sequence extends Located {
  constructor(public items: Node[] = []) {
    super();
  }
}

export class Mapping extends Located {
  /** Keys that are written as numbers, booleans or null, in YAML 1.1 at least. */
  typedKeys: Set<string> | undefined = undefined;

  constructor(public entries: Map<string, Node> = new Map()) {
    super();
  }
}

export function clone<T extends Node>(node: T): T;
export function clone(node: Node): Node {
  if (node instanceof Scalar) return node;
  if (node instanceof Sequence) return new Sequence(node.items.map(clone)).at(node.source, node.offset);
  const copy = new Mapping().at(node.source, node.offset);
  for (const [key, value] of node.entries) copy.entries.set(key, clone(value));
  copy.typedKeys = node.typedKeys;
  return copy;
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
