import { BkError } from "../../src/base/diagnostic.ts";
import { DO_WITHOUT, NeedsBazel } from "../../src/graph/foreign.ts";
import { type Arguments, Builtin } from "../../src/starlark/builtin.ts";
import {
  type Callable,
  Dict,
  freeze,
  Instance,
  isTrue,
  List,
  Tuple,
  typeOf,
  type Value,
} from "../../src/starlark/values.ts";

// What the types and functions of the rule API are built from.

export function lacking(what: string, fix = DO_WITHOUT) {
  return new NeedsBazel(`bk does not have Bazel's ${what}`, { fix });
}

/** Fields by name, each made when it is first read. */
export type Getters = Readonly<Record<string, () => Value>>;

/** Methods by name: the arguments of `apiFunction`. */
type MethodTable = Readonly<Record<string, readonly [signature: string, body: Body, lacked?: readonly string[]]>>;
type Body = (args: Arguments) => Value | void;

let identities = 0;

/** A value with fixed fields, equal only to itself unless it says otherwise. */
export abstract class ApiValue extends Instance {
  /** Fields that the same type has in Bazel. */
  protected readonly lacked: readonly string[] = [];
  private readonly identity = identities++;
  private table: Getters | undefined;
  private made: Map<string, Value> | undefined;

  protected abstract getters(): Getters;

  protected methods(table: MethodTable): Getters {
    const getters = Object.entries(table).map(([name, method]) => [
      name,
      () => apiFunction(`${this.type}.${name}`, ...method),
    ]);
    return Object.fromEntries(getters);
  }

  repr(): string {
    return `<${this.type}>`;
  }

  override key(): string {
    return `object ${this.identity}`;
  }

  override field(name: string): Value | undefined {
    this.table ??= this.getters();
    this.made ??= new Map();
    if (!this.made.has(name) && Object.hasOwn(this.table, name)) this.made.set(name, this.table[name]!());
    return this.made.get(name);
  }

  override fieldNames(): string[] {
    return Object.keys(this.getters());
  }

  override refuseField(name: string): BkError | undefined {
    return this.lacked.includes(name) ? lacking(`${this.type}.${name}`) : undefined;
  }
}

/** A group of fields, such as `ctx.actions`. */
export class Namespace extends ApiValue {
  constructor(
    readonly type: string,
    protected readonly getters: () => Getters,
    protected override readonly lacked: readonly string[] = [],
  ) {
    super();
  }
}

/** `lacked` lists keyword parameters that it has in Bazel: to give one anything but None or nothing is an error. */
export function apiFunction(name: string, signature: string, body: Body, lacked: readonly string[] = []): Builtin {
  const star = lacked.length === 0 || signature.includes("*") ? [] : ["*"];
  return new Builtin(name, [signature, ...star, ...lacked.map((word) => `${word}?`)].join(", "), (args) => {
    const used = lacked.find((parameter) => isTrue(args.value(parameter)));
    if (used !== undefined) throw lacking(`${name}(${used} = ...)`);
    return body(args) ?? null;
  });
}

/** Checks a value's type. `what` names its place, as in `"inputs"`. */
export function expect<T>(value: Value, type: abstract new (...args: never[]) => T, what: string, noun: string): T {
  if (value instanceof type) return value;
  throw new BkError(`${what} must be ${noun}, not a ${typeOf(value)}`);
}

/** Whether it was made by `def` or `lambda`. */
export function isFunction(value: Value): value is Callable {
  return typeOf(value) === "function";
}

/** The items of a list or a tuple. `None` has none. */
export function itemsOf(value: Value, what: string): readonly Value[] {
  if (value === null) return [];
  return (value instanceof Tuple ? value : expect(value, List, what, "a list")).items;
}

/** A dict of strings. `None` is an empty one. */
export function stringPairs(value: Value, what: string): [string, string][] {
  const entries = value === null ? [] : expect(value, Dict, what, "a dict").entries();
  const wrong = entries.flat().find((item) => typeof item !== "string");
  if (wrong !== undefined) throw new BkError(`${what} must hold only strings, not a ${typeOf(wrong)}`);
  return entries as [string, string][];
}

export function frozen<T extends Value>(value: T): T {
  freeze([value]);
  return value;
}
