import { BkError } from "../base/diagnostic.ts";
import { limit, limitExceeded } from "../base/limits.ts";
import { compareText } from "../base/text.ts";
import { formatFloat } from "./numbers.ts";
import type { Thread } from "./thread.ts";
import { spendOnWalk } from "./thread.ts";

/** An int is a `number` while it is a safe integer, and a `bigint` beyond. */
export type Value = null | boolean | string | number | bigint | Instance;

/** Any value that is not a JavaScript primitive. Hosts add types by extending it. */
export abstract class Instance {
  abstract readonly type: string;
  abstract repr(enclosing: readonly Instance[]): string;

  str(): string {
    return this.repr([]);
  }

  isTrue(): boolean {
    return true;
  }

  /** Equal values have equal keys. A value with none cannot be a dict's key. */
  key(): string | undefined {
    return undefined;
  }

  equals(other: Instance): boolean {
    const key = this.key();
    return key !== undefined && key === other.key();
  }

  fields(): ReadonlyMap<string, Value> {
    return NO_FIELDS;
  }

  /** A type whose fields are costly to make overrides these two in place of `fields`. */
  field(name: string): Value | undefined {
    return this.fields().get(name);
  }

  fieldNames(): Iterable<string> {
    return this.fields().keys();
  }

  /** A better error than "no such field", if there is one. */
  refuseField?(name: string): BkError | undefined;
  /** `this[key]` and `key in this`, for a type that is no sequence or dict. */
  lookUp?(key: Value): Value;
  holds?(key: Value): boolean;
  /** The result of a binary operator that has this value on either side, if the type gives it a meaning. */
  combine?(operator: string, left: Value, right: Value): Value | undefined;
  /** Told when it is assigned to a global: rules and providers take their names so. */
  assignedTo?(name: string): void;

  /** The values inside it, which freeze when it does. */
  parts(): Iterable<Value> {
    return this.fields().values();
  }

  isFrozen = false;
}

const NO_FIELDS: ReadonlyMap<string, Value> = new Map();

export class Float extends Instance {
  readonly type = "float";

  constructor(readonly value: number) {
    super();
  }

  repr = () => formatFloat(this.value);
  override isTrue = () => this.value !== 0;
  override key = () => (Number.isInteger(this.value) ? String(BigInt(this.value)) : String(this.value));
}

/** A list or a dict: it cannot change once frozen, nor while a loop runs over it. */
abstract class Mutable extends Instance {
  loops = 0;

  checkMutable(): void {
    if (this.isFrozen) {
      throw new BkError(`this ${this.type} is frozen, as is all that a loaded file defines`, {
        fix: `change a copy: ${this.type}(x)`,
      });
    }
    if (this.loops > 0) throw new BkError(`this ${this.type} cannot change while a loop runs over it`);
  }
}

function reprItems(container: Instance, items: readonly Value[], enclosing: readonly Instance[]): string {
  return enclosing.includes(container) ? "..." : items.map((item) => repr(item, [...enclosing, container])).join(", ");
}

const sameItems = (a: readonly Value[], b: readonly Value[]) =>
  a.length === b.length && a.every((item, i) => equals(item, b[i]!));

export class List extends Mutable {
  readonly type = "list";

  constructor(public items: Value[]) {
    super();
  }

  repr(enclosing: readonly Instance[]): string {
    return `[${reprItems(this, this.items, enclosing)}]`;
  }

  override isTrue(): boolean {
    return this.items.length > 0;
  }

  override equals(other: Instance): boolean {
    return other instanceof List && sameItems(this.items, other.items);
  }

  override parts(): Iterable<Value> {
    return this.items;
  }
}

export class Tuple extends Instance {
  readonly type = "tuple";

  constructor(readonly items: readonly Value[]) {
    super();
  }

  repr(enclosing: readonly Instance[]): string {
    return `(${reprItems(this, this.items, enclosing)}${this.items.length === 1 ? "," : ""})`;
  }

  override isTrue(): boolean {
    return this.items.length > 0;
  }

  override key(): string {
    spendOnWalk(4 * this.items.length);
    return `(${this.items.map(keyOf)})`;
  }

  override equals(other: Instance): boolean {
    return other instanceof Tuple && sameItems(this.items, other.items);
  }

  override parts(): Iterable<Value> {
    return this.items;
  }
}

export class Dict extends Mutable {
  readonly type = "dict";
  private readonly table = new Map<string, [Value, Value]>();

  constructor(entries: Iterable<readonly [Value, Value]> = []) {
    super();
    for (const [key, value] of entries) this.set(key, value);
  }

  get size(): number {
    return this.table.size;
  }

  entries(): [Value, Value][] {
    return [...this.table.values()];
  }

  get(key: Value): Value | undefined {
    return this.table.get(keyOf(key))?.[1];
  }

  set(key: Value, value: Value): void {
    this.checkMutable();
    const hash = keyOf(key);
    this.table.set(hash, [this.table.get(hash)?.[0] ?? key, value]);
  }

  delete(key: Value): void {
    this.checkMutable();
    this.table.delete(keyOf(key));
  }

  repr(enclosing: readonly Instance[]): string {
    if (enclosing.includes(this)) return "{...}";
    return `{${this.entries()
      .map(([key, value]) => `${repr(key)}: ${repr(value, [...enclosing, this])}`)
      .join(", ")}}`;
  }

  override isTrue(): boolean {
    return this.size > 0;
  }

  override equals(other: Instance): boolean {
    if (!(other instanceof Dict) || other.size !== this.size) return false;
    return [...this.table].every(
      ([hash, [, value]]) => other.table.has(hash) && equals(value, other.table.get(hash)![1]),
    );
  }

  override parts(): Iterable<Value> {
    return this.entries().flat();
  }
}

export class Range extends Instance {
  readonly type = "range";
  readonly length: number;

  constructor(
    readonly start: number,
    readonly stop: number,
    readonly step: number,
  ) {
    super();
    this.length = Math.max(0, Math.ceil((stop - start) / step));
  }

  at(index: number): number {
    return this.start + index * this.step;
  }

  repr = () => `range(${this.start}, ${this.stop}${this.step === 1 ? "" : `, ${this.step}`})`;
  override isTrue = () => this.length > 0;
  override key = () => `range ${this.length} ${this.length > 0 && this.start} ${this.length > 1 && this.step}`;
}

export class Struct extends Instance {
  readonly type: string = "struct";
  private readonly members: ReadonlyMap<string, Value>;

  constructor(members: Iterable<readonly [string, Value]>) {
    super();
    this.members = new Map([...members].sort(([a], [b]) => compareText(a, b)));
  }

  repr(enclosing: readonly Instance[]): string {
    return `struct(${Array.from(this.members, ([name, value]) => `${name} = ${repr(value, enclosing)}`).join(", ")})`;
  }

  override fields(): ReadonlyMap<string, Value> {
    return this.members;
  }

  override key(): string {
    return `struct(${Array.from(this.members, ([name, value]) => `${JSON.stringify(name)}=${keyOf(value)}`)})`;
  }

  override equals(other: Instance): boolean {
    return other instanceof Struct && sameItems([...this.members].flat(), [...other.members].flat());
  }
}

export type Keywords = ReadonlyMap<string, Value>;

let callables = 0;

export abstract class Callable extends Instance {
  abstract readonly name: string;
  abstract call(thread: Thread, args: readonly Value[], keywords: Keywords): Value;
  /** Whether it can do without the contents of a `*` or `**` argument. */
  ignoresSpread?(value: Value): boolean;
  private readonly identity = callables++;

  override key(): string {
    return `function ${this.identity}`;
  }
}

export function typeOf(value: Value): string {
  if (value === null) return "NoneType";
  if (typeof value === "object") return value.type;
  return typeof value === "boolean" ? "bool" : typeof value === "string" ? "string" : "int";
}

export function isTrue(value: Value): boolean {
  return value instanceof Instance ? value.isTrue() : Boolean(value);
}

const SHORT_ESCAPES: Readonly<Record<string, string>> = { "\n": "n", "\r": "r", "\t": "t", '"': '"', "\\": "\\" };

export function repr(value: Value, enclosing: readonly Instance[] = []): string {
  spendOnWalk(8 + (typeof value === "string" ? value.length >> 6 : 0));
  if (typeof value !== "string") return value instanceof Instance ? value.repr(enclosing) : str(value);
  const escaped = (character: string) =>
    SHORT_ESCAPES[character] ?? `x${character.charCodeAt(0).toString(16).padStart(2, "0")}`;
  return `"${value.replace(/[\x00-\x1f"\\]/g, (character) => `\\${escaped(character)}`)}"`;
}

export function str(value: Value): string {
  if (value === null) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  return value instanceof Instance ? value.str() : String(value);
}

export function keyOf(value: Value): string {
  const key =
    value instanceof Instance ? value.key() : typeof value === "string" ? `${value.length}"${value}` : str(value);
  if (key !== undefined) return key;
  throw new BkError(`a ${typeOf(value)} cannot be a dict's key`, { fix: "use a string, a number or a tuple" });
}

export function equals(a: Value, b: Value): boolean {
  if (a === b) return true;
  if (a instanceof Float || b instanceof Float) return isNumeric(a) && isNumeric(b) && keyOf(a) === keyOf(b);
  if (!(a instanceof Instance && b instanceof Instance)) return false;
  spendOnWalk(1);
  return a.equals(b);
}

export function isInt(value: Value | undefined): value is number | bigint {
  return typeof value === "number" || typeof value === "bigint";
}

export function isNumeric(value: Value): value is number | bigint | Float {
  return isInt(value) || value instanceof Float;
}

export function freeze(roots: Iterable<Value>): void {
  const pending = [...roots];
  for (const value of pending) {
    if (!(value instanceof Instance) || value.isFrozen) continue;
    value.isFrozen = true;
    for (const part of value.parts()) pending.push(part);
  }
}

/** Refuses to make a string, a list or a number that would take all memory. */
export function checkSize(length: number): void {
  if (length > 1 << 16 && length > limit("STARLARK_LENGTH")) throw limitExceeded("STARLARK_LENGTH");
}

/** The elements of a sequence, or the keys of a dict. Strings are not iterable. */
export function elementsOf(value: Value): readonly Value[] {
  if (value instanceof List || value instanceof Tuple) return value.items;
  if (value instanceof Dict) return value.entries().map(([key]) => key);
  if (!(value instanceof Range)) {
    throw new BkError(`a ${typeOf(value)} is not iterable`, {
      fix: typeof value === "string" ? "use .elems()" : undefined,
    });
  }
  checkSize(value.length);
  return Array.from({ length: value.length }, (_, i) => value.at(i));
}
