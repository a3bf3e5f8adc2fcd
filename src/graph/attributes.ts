import { BkError } from "../base/diagnostic.ts";
import type { Json } from "../base/json.ts";
import { didYouMean } from "../base/suggest.ts";
import { Label, type PackageId, pathProblem } from "../workspace/label.ts";
import { NeedsBazel } from "./foreign.ts";

/** What a BUILD file passed for an attribute, as JavaScript data. */
export type Given = null | boolean | number | string | Label | readonly Given[] | ReadonlyMap<Given, Given>;

/** A file that a target declares by name, which gives it a label of its own. */
export class OutputName {
  constructor(readonly name: string) {}
}

/** Parses a label as written in the package being loaded. */
export type LabelReader = (text: string) => Label;
type Read<T> = (given: Given, label: LabelReader) => T;

/**
 * One attribute of a rule. Its value is plain data, in which every `Label` is a dependency and every `OutputName`
 * a declared file, at any depth of lists and maps.
 */
export interface Attribute<T = unknown> {
  /** As the reference shows it. */
  readonly type: string;
  readonly doc: string;
  readonly mandatory: boolean;
  readonly fallback: T;
  /** Other spellings of its name. */
  readonly aliases: readonly string[];
  /** A source file that it names need not exist; the dependency then has no files. */
  readonly mayBeMissing: boolean;
  /** The package of the .bzl file that defines it, if one does. What is visible from there may be its fallback. */
  readonly home?: PackageId;
  /** Throws a `BkError` that goes on from "attribute x of //p:t ". */
  readonly read: Read<T>;
}

export type Attributes = Readonly<Record<string, Attribute>>;

/** Values as the BUILD file declared them. */
export type Declared<A extends Attributes> = { readonly [Name in keyof A]: A[Name]["fallback"] };

export interface AttributeOptions<T> {
  readonly mandatory?: boolean;
  readonly fallback?: T;
  readonly aliases?: readonly string[];
  readonly mayBeMissing?: boolean;
}

type Present<T, O> = O extends { mandatory: true } | { fallback: unknown } ? T : T | undefined;

function describe(given: Given): string {
  if (given === null) return "None";
  if (typeof given === "boolean") return given ? "True" : "False";
  if (typeof given === "string") return `the string ${JSON.stringify(given)}`;
  if (typeof given === "number") return `the number ${given}`;
  return given instanceof Label ? `the label ${given}` : Array.isArray(given) ? "a list" : "a dict";
}

export function wrongType(expected: string, given: Given, fix?: string): BkError {
  return new BkError(`expects ${expected}, not ${describe(given)}`, { fix });
}

/** The readers that attributes are made from. Compose them with `attr.custom` for any other shape. */
export const read = {
  string(given: Given): string {
    if (typeof given === "string") return given;
    throw wrongType("a string", given, typeof given === "number" ? `write it in quotes: "${given}"` : undefined);
  },

  int(given: Given): number {
    if (typeof given === "number" && Number.isInteger(given)) return given;
    throw wrongType("an integer", given);
  },

  bool(given: Given): boolean {
    if (typeof given === "boolean" || given === 0 || given === 1) return Boolean(given);
    throw wrongType("True or False", given);
  },

  label(given: Given, label: LabelReader): Label {
    if (given instanceof Label) return given;
    if (typeof given === "string") return label(given);
    throw wrongType("a label", given, Array.isArray(given) && given.length === 1 ? "remove the brackets" : undefined);
  },

  output(given: Given): OutputName {
    const name = (given instanceof Label ? given.name : read.string(given)).replace(/^:/, "");
    const problem = name === "" || name === "." ? "it is empty" : pathProblem(name);
    if (problem === undefined) return new OutputName(name);
    throw new BkError(`cannot have the output ${JSON.stringify(name)}: ${problem}`, {
      fix: "give a path inside the package",
    });
  },

  json(given: Given): Json {
    if (given instanceof Label) return String(given);
    if (given === null || typeof given !== "object") return given;
    if (given instanceof Map) {
      return Object.fromEntries(Array.from(given, ([key, value]) => [read.string(key), read.json(value)]));
    }
    return (given as readonly Given[]).map(read.json);
  },

  list<T>(item: Read<T>): Read<readonly T[]> {
    return (given, label) => {
      if (Array.isArray(given)) return given.map((element) => item(element, label));
      throw wrongType("a list", given, typeof given === "string" ? `write [${JSON.stringify(given)}]` : undefined);
    };
  },

  dict<K, V>(key: Read<K>, value: Read<V>): Read<ReadonlyMap<K, V>> {
    return (given, label) => {
      if (!(given instanceof Map)) throw wrongType("a dict", given);
      return new Map(Array.from(given, ([k, v]) => [key(k, label), value(v, label)]));
    };
  },
};

function readLabels(given: Given, label: LabelReader): readonly Label[] {
  const labels = read.list(read.label)(given, label);
  const seen = new Set<string>();
  for (const text of labels.map(String)) {
    if (seen.has(text)) throw new BkError(`names ${text} twice`, { fix: "remove one of them" });
    seen.add(text);
  }
  return labels;
}

function custom<T, const O extends AttributeOptions<NoInfer<T>> = object>(
  type: string,
  doc: string,
  reader: Read<T>,
  options?: O,
): Attribute<Present<T, O>> {
  const { mandatory = false, fallback, aliases = [], mayBeMissing = false }: AttributeOptions<T> = options ?? {};
  return { type, doc, mandatory, fallback, aliases, mayBeMissing, read: reader } as Attribute<Present<T, O>>;
}

/** Undefined when left out, unless it is mandatory or has a fallback. */
function scalar<T>(type: string, reader: Read<T>) {
  return <const O extends AttributeOptions<T> = object>(doc: string, options?: O) =>
    custom<T, O>(type, doc, reader, options);
}

/** `empty` when left out. */
function withFallback<T>(type: string, reader: Read<T>, empty: NoInfer<T>) {
  return (doc: string, options?: AttributeOptions<T>) =>
    custom(type, doc, reader, { fallback: empty, ...options }) as Attribute<T>;
}

export const attr = {
  custom,
  string: scalar("string", read.string),
  int: scalar("integer", read.int),
  label: scalar("label", read.label),
  output: scalar("output", read.output),
  json: scalar("data", read.json),
  bool: withFallback("boolean", read.bool, false),
  stringList: withFallback("list of strings", read.list(read.string), []),
  labelList: withFallback("list of labels", readLabels, []),
  outputList: withFallback("list of outputs", read.list(read.output), []),
  stringDict: withFallback("dict of strings", read.dict(read.string, read.string), new Map()),
  labelDict: withFallback("dict from string to label", read.dict(read.string, read.label), new Map()),
  labelKeyedDict: withFallback("dict from label to string", read.dict(read.label, read.string), new Map()),

  choice<const C extends string, const O extends AttributeOptions<NoInfer<C>> = object>(
    choices: readonly C[],
    doc: string,
    options?: O,
  ) {
    const type = choices.map((choice) => JSON.stringify(choice)).join(" or ");
    const reader = (given: Given): C => {
      const text = read.string(given);
      if (choices.includes(text as C)) return text as C;
      throw wrongType(type, given, didYouMean(text, choices));
    };
    return custom<C, O>(type, doc, reader, options);
  },

  /** An upstream attribute that means nothing in bk. Setting it is an error, with `instead` as the fix. */
  unsupported(instead: string): Attribute<undefined> {
    return custom<undefined>("not supported", instead, () => {
      throw new NeedsBazel("is not supported by bk", { fix: instead });
    });
  },
};

/** Replaces each `Label` and `OutputName` in a declared value, keeping its shape. */
export function mapReferences(value: unknown, replace: (reference: Label | OutputName) => unknown): unknown {
  if (value instanceof Label || value instanceof OutputName) return replace(value);
  if (Array.isArray(value)) return value.map((item) => mapReferences(item, replace));
  if (!(value instanceof Map)) return value;
  return new Map(Array.from(value, ([k, v]) => [mapReferences(k, replace), mapReferences(v, replace)]));
}
