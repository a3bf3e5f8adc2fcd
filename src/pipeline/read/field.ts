import { BkError, type Details, formatPlace, type Place, type SourceFile } from "../../base/diagnostic.ts";
import { didYouMean } from "../../base/suggest.ts";
import { formatPath } from "../../yaml/data.ts";
import { Mapping, type Node, Scalar, Sequence } from "../../yaml/nodes.ts";

export type Fields<Key extends string> = { readonly [K in Key]?: Field };

const KEY_HINTS = new Map([
  ["docker_registries_auth", 'use "docker login" or "podman login" before the run'],
  ["stages", "it belongs in a run, beside its tasks"],
  ["notifications", 'it belongs in a task, or at the top beside "runs"'],
  ["triggers", 'it belongs at the top, beside "runs"'],
]);

/** One value of a pipeline file. It reads itself as a type, or throws an error that has its place. */
export class Field {
  constructor(
    private readonly node: Node,
    private readonly source: SourceFile,
    private readonly path: readonly (string | number)[] = [],
  ) {}

  get isMap(): boolean {
    return this.node instanceof Mapping;
  }

  get isList(): boolean {
    return this.node instanceof Sequence;
  }

  get isNull(): boolean {
    return this.node instanceof Scalar && this.node.isNull;
  }

  error(message: string, details: Details = {}): BkError {
    const where = this.node.source || this.path.length === 0 ? [] : [`at ${formatPath(this.path)} of its result`];
    return new BkError(message, { ...details, place: this.place(), notes: [...where, ...(details.notes ?? [])] });
  }

  /** Runs a check that knows nothing of this file, and puts its error here. */
  checking<T>(check: () => T): T {
    try {
      return check();
    } catch (error) {
      if (!(error instanceof BkError)) throw error;
      const { message, place, notes = [], fix } = error.diagnostic;
      const origin = place ? [`see ${formatPlace(place)}`] : [];
      throw this.error(message, { notes: [...notes, ...origin], fix });
    }
  }

  /** Numbers and booleans count, as they are written. */
  text(): string {
    if (!(this.node instanceof Scalar) || this.isNull) throw this.expected("text", "quote text that holds { or [");
    if (this.node.text.includes("\0")) throw this.expected("text without a NUL character");
    return this.node.text;
  }

  matching(pattern: RegExp, what: string): string {
    if (pattern.test(this.text())) return this.text();
    throw this.expected(`${what}, not ${JSON.stringify(this.text())}`);
  }

  filled(): string {
    return this.matching(/\S/, "some text");
  }

  boolean(): boolean {
    const value = this.node instanceof Scalar ? this.node.value("1.1") : undefined;
    if (typeof value === "boolean") return value;
    throw this.expected("true or false");
  }

  count(least: 0 | 1): number {
    return Number(this.matching(least ? /^[1-9]\d{0,8}$/ : /^\d{1,9}$/, `a whole number from ${least} up`));
  }

  choice<const C extends string>(choices: readonly C[]): C {
    const text = this.text() as C;
    if (choices.includes(text)) return text;
    throw this.expected(`${choices.join(" or ")}, not "${text}"`, didYouMean(text, choices));
  }

  list(): Field[] {
    if (!(this.node instanceof Sequence)) throw this.expected("a list");
    return this.node.items.map((item, i) => new Field(item, this.source, [...this.path, i]));
  }

  /** A list that is not empty, or its one item alone. */
  some(): Field[] {
    const items = this.isList ? this.list() : [this];
    if (items.length > 0) return items;
    throw this.expected("a list with something in it");
  }

  entries(): [string, Field][] {
    if (this.isNull) return [];
    if (!(this.node instanceof Mapping)) throw this.expected("a map");
    return Array.from(this.node.entries, ([key, item]) => [key, new Field(item, this.source, [...this.path, key])]);
  }

  get(key: string): Field | undefined {
    return this.isMap ? this.entries().find(([name]) => name === key)?.[1] : undefined;
  }

  need(key: string, what: string): Field {
    const field = this.get(key);
    if (field && !field.isNull) return field;
    throw this.error(`${what} needs "${key}"`);
  }

  /** A map with only these keys. A null, which Jsonnet's `if` gives, is as good as no key. */
  fields<const Key extends string>(what: string, keys: readonly Key[]): Fields<Key> {
    if (!this.isMap && !this.isNull) throw this.error(`${what} must be a map`);
    for (const [key, field] of this.entries()) {
      if (keys.includes(key as Key)) continue;
      const fix = KEY_HINTS.get(key) ?? didYouMean(key, keys) ?? `its keys are ${keys.join(", ")}`;
      throw new BkError(`${what} has no key "${key}"`, { ...field.error("").diagnostic, place: field.keyPlace(), fix });
    }
    return Object.fromEntries(this.entries().filter(([, field]) => !field.isNull)) as Fields<Key>;
  }

  private expected(what: string, fix?: string): BkError {
    const key = this.path.findLast((step) => typeof step === "string");
    const subject = typeof this.path.at(-1) === "number" ? `an item of "${key}"` : `"${key}"`;
    return this.error(`${subject} must be ${what}`, { fix });
  }

  private place(): Place {
    return this.node.place ?? this.guess(this.node instanceof Scalar ? this.node.text : "");
  }

  private keyPlace(): Place {
    const key = String(this.path.at(-1));
    if (!this.node.source) return this.guess(key);
    const offset = this.source.text.lastIndexOf(key, this.node.offset);
    return offset === -1 ? this.place() : this.source.place(offset);
  }

  /** What Jsonnet makes has no place, but a word that is written only once in the file must have come from there. */
  private guess(word: string): Place {
    const { text, name } = this.source;
    const offset = text.indexOf(word);
    return word && offset !== -1 && offset === text.lastIndexOf(word) ? this.source.place(offset) : { file: name };
  }
}
