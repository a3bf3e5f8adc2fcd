// Reads settings from nodes by their declared shapes, as leniently or as strictly as kustomize does in each place.
import { BkError, type Diagnostic } from "../../base/diagnostic.ts";
import { didYouMean } from "../../base/suggest.ts";
import type { Data } from "../../yaml/data.ts";
import { formatFloat } from "../../yaml/go-style.ts";
import { Mapping, type Node, Scalar } from "../../yaml/nodes.ts";
import { errorAt, expectList, expectMap, expectScalar, isNull } from "../objects/edit.ts";
import { foldNextLines } from "../objects/json-form.ts";

export interface Dialect {
  /** The default is YAML 1.1, in which `yes` and `on` are booleans. */
  readonly read?: (scalar: Scalar) => Exclude<Data, object>;
  /** Takes a number or a boolean where text is wanted. */
  readonly coerces?: boolean;
  /** Warns of unknown fields, where the default is to refuse them. */
  readonly allowsUnknown?: boolean;
  warn(warning: Diagnostic): void;
}

/** Given nothing, or null, a decoder gives its empty value. */
export type Decoder<T> = (node: Node | undefined, name: string, dialect: Dialect) => T;
export type Decoded<D> = D extends Decoder<infer T> ? NonNullable<T> : never;

function readValue(node: Node | undefined, name: string, { read }: Dialect): Exclude<Data, object> {
  if (node === undefined) return null;
  const scalar = expectScalar(node, name);
  return read ? read(scalar) : scalar.value("1.1");
}

/** The shortest text that tells a 32-bit float from its neighbours. */
function formatFloat32(value: number): string {
  let digits = 1;
  while (digits < 9 && Math.fround(Number(value.toPrecision(digits))) !== Math.fround(value)) digits++;
  return formatFloat(Number(value.toPrecision(digits)));
}

export const text: Decoder<string> = (node, name, dialect) => {
  const value = readValue(node, name, dialect) ?? "";
  if (typeof value === "string") return value.includes("\x85") ? foldNextLines(value) : value;
  if (dialect.coerces)
    return typeof value === "number" && !Number.isInteger(value) ? formatFloat32(value) : String(value);
  const { text: written } = node as Scalar;
  const type = typeof value === "boolean" ? "boolean" : "number";
  throw errorAt(node!, `${name} must be a string, and ${written} is a ${type}`, `put it in quotes: "${written}"`);
};

/** Text with its place. */
export const entry: Decoder<Scalar> = (node, name, dialect) => {
  const scalar = new Scalar(text(node, name, dialect), true);
  return node ? scalar.from(node) : scalar;
};

/** Text with its place, or undefined if it is empty. */
export const located: Decoder<Scalar | undefined> = (node, name, dialect) => {
  const scalar = node && entry(node, name, dialect);
  return scalar?.text ? scalar : undefined;
};

export const flag: Decoder<boolean> = (node, name, dialect) => {
  const value = readValue(node, name, dialect) ?? false;
  if (typeof value === "boolean") return value;
  throw errorAt(node!, `${name} must be true or false, without quotes`);
};

export const integer: Decoder<number> = (node, name, dialect) => {
  const value = readValue(node, name, dialect) ?? 0;
  if (Number.isSafeInteger(value)) return value as number;
  throw errorAt(node!, `${name} must be a whole number, without quotes`);
};

export const anyNode: Decoder<Node | undefined> = (node) => (isNull(node) ? undefined : node);

export function optional<T>(decode: Decoder<T>): Decoder<T | undefined> {
  return (node, name, dialect) => (isNull(node) ? undefined : decode(node, name, dialect));
}

export function oneOf<const C extends string>(...choices: C[]): Decoder<C | undefined> {
  return (node, name, dialect) => {
    const choice = text(node, name, dialect) as C;
    if (!choice || choices.includes(choice)) return choice || undefined;
    throw errorAt(node!, `${name} must be one of ${choices.join(", ")}`, didYouMean(choice, choices));
  };
}

export function list<T>(decode: Decoder<T>): Decoder<readonly T[]> {
  return (node, name, dialect) =>
    isNull(node) ? [] : expectList(node!, name).items.map((item) => decode(item, `an item of ${name}`, dialect));
}

function entriesOf(node: Node | undefined, name: string, dialect: Dialect): [string, Node][] {
  if (isNull(node)) return [];
  const { entries, overridden, typedKeys } = expectMap(node!, name);
  for (const [key, first] of overridden ?? []) {
    const message = `the key "${key}" is given again further down, so this one is ignored`;
    dialect.warn({ message, place: first.keyPlace, fix: "join the two, or remove one" });
  }
  const keyOf = (key: string) => (typedKeys?.has(key) && !dialect.read ? new Scalar(key, false).value("1.1") : key);
  return Array.from(entries, ([key, value]) => [String(keyOf(key)), value]);
}

export function mapOf<T>(decode: Decoder<T>): Decoder<ReadonlyMap<string, T>> {
  return (node, name, dialect) =>
    new Map(entriesOf(node, name, dialect).map(([key, value]) => [key, decode(value, key, dialect)]));
}

type Shape = Readonly<Record<string, Decoder<unknown>>>;
export type Struct<S extends Shape> = { readonly [Name in keyof S]: ReturnType<S[Name]> } & { readonly at: Node };

/** A map with known fields, whose names match in any case. */
export function struct<S extends Shape>(shape: S): Decoder<Struct<S>> {
  const keys = Object.keys(shape);
  const names = new Map(keys.map((name) => [name.toLowerCase(), name]));
  return (node, name, dialect) => {
    const given = new Map<string, Node>();
    for (const [key, value] of entriesOf(node, name, dialect)) {
      const known = names.get(key.toLowerCase());
      if (known === undefined) {
        const fix =
          didYouMean(key, names.values()) ??
          (names.size < 12 ? `it takes ${[...names.values()].join(", ")}` : undefined);
        const message = `${name} has no field "${key}"`;
        if (!dialect.allowsUnknown) throw new BkError(message, { place: value.keyPlace, fix });
        dialect.warn({ message: `${message}, so it is ignored`, place: value.keyPlace, fix });
      } else if (given.has(known)) {
        throw new BkError(`${known} is given twice, in two spellings`, { place: value.keyPlace, fix: "join the two" });
      } else given.set(known, value);
    }
    const result: Record<string, unknown> = { at: node ?? new Mapping() };
    for (const key of keys) result[key] = shape[key]!(given.get(key), key, dialect);
    return result as Struct<S>;
  };
}
