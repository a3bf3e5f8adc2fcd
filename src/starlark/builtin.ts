import { BkError } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";
import { plural } from "../base/text.ts";
import type { Thread } from "./thread.ts";
import { Callable, Dict, elementsOf, isInt, type Keywords, List, Tuple, typeOf, type Value } from "./values.ts";

export interface Signature {
  /** Every named parameter, the keyword-only ones last. */
  readonly names: readonly string[];
  /** How many may be given by position, and how many must be. */
  readonly positional: number;
  readonly positionalOnly: number;
  readonly isOptional: readonly boolean[];
  readonly takesRest: boolean;
  readonly takesKeywords: boolean;
}

export interface Bound {
  /** One for each name; undefined where an optional one was left out. */
  readonly values: (Value | undefined)[];
  readonly rest: Value[];
  readonly keywords: Map<string, Value>;
}

/** Matches a call's arguments to parameters. Built-ins and Starlark's own functions both go through here. */
export function bind(callee: string, signature: Signature, args: readonly Value[], given: Keywords): Bound {
  const { names, positional, positionalOnly, isOptional, takesRest, takesKeywords } = signature;
  if (args.length > positional && !takesRest) {
    throw new BkError(`${callee}() takes at most ${plural(positional, "positional argument")}, but got ${args.length}`);
  }
  const values: (Value | undefined)[] = names.map((_, i) => (i < positional ? args[i] : undefined));
  const keywords = new Map<string, Value>();
  for (const [name, value] of given) {
    const index = names.indexOf(name, positionalOnly);
    if (index !== -1 && values[index] !== undefined) throw new BkError(`${callee}() got "${name}" twice`);
    if (index !== -1) values[index] = value;
    else if (takesKeywords) keywords.set(name, value);
    else {
      const fix = names.includes(name) ? "give it by position" : didYouMean(name, names);
      throw new BkError(`${callee}() has no keyword parameter "${name}"`, { fix });
    }
  }
  const missing = names.filter((_, i) => values[i] === undefined && !isOptional[i]);
  if (missing.length > 0) throw new BkError(`${callee}() needs ${missing.map((name) => `"${name}"`).join(" and ")}`);
  return { values, rest: args.slice(positional), keywords };
}

/** Reads Python's notation: `x, /, y?, *args, z?, **kwargs`, where `?` marks an optional parameter. */
function parseSignature(text: string): Signature {
  const words = text.split(", ").filter(Boolean);
  const isNamed = (word: string) => !/^[*/]/.test(word);
  const namedBefore = (index: number) => words.slice(0, index).filter(isNamed).length;
  const star = words.findIndex((word) => word.startsWith("*"));
  return {
    names: words.filter(isNamed).map((word) => word.replace("?", "")),
    isOptional: words.filter(isNamed).map((word) => word.endsWith("?")),
    positional: namedBefore(star === -1 ? words.length : star),
    positionalOnly: namedBefore(Math.max(0, words.indexOf("/"))),
    takesRest: words.includes("*args"),
    takesKeywords: words.includes("**kwargs"),
  };
}

const signatures = new Map<string, Signature>();

/** By position or by name. */
type Parameter = number | string;

/** A built-in's arguments, with accessors that check their types. An accessor's fallback also stands for `None`. */
export class Arguments {
  constructor(
    private readonly callee: string,
    private readonly names: readonly string[],
    private readonly bound: Bound,
    readonly thread: Thread,
  ) {}

  get rest(): Value[] {
    return this.bound.rest;
  }

  get keywords(): Keywords {
    return this.bound.keywords;
  }

  optional(parameter: Parameter): Value | undefined {
    return this.bound.values[typeof parameter === "number" ? parameter : this.names.indexOf(parameter)];
  }

  value(parameter: Parameter, fallback: Value = null): Value {
    return this.optional(parameter) ?? fallback;
  }

  string(parameter: Parameter, fallback?: string): string {
    const value = this.value(parameter, fallback);
    if (typeof value === "string") return value;
    throw this.wrongType(parameter, "a string");
  }

  /** Any int, made no larger than an index can usefully be. */
  int(parameter: Parameter, fallback?: number): number {
    const value = this.value(parameter, fallback);
    if (isInt(value)) return Math.max(-Number.MAX_SAFE_INTEGER, Math.min(Number(value), Number.MAX_SAFE_INTEGER));
    throw this.wrongType(parameter, "an int");
  }

  bool(parameter: Parameter, fallback: boolean): boolean {
    const value = this.value(parameter, fallback);
    if (typeof value === "boolean" || value === 0 || value === 1) return Boolean(value);
    throw this.wrongType(parameter, "a bool");
  }

  elements(parameter: Parameter): readonly Value[] {
    const elements = elementsOf(this.value(parameter));
    this.thread.spend(elements.length);
    return elements;
  }

  strings(parameter: Parameter): string[] {
    const value = this.value(parameter, new Tuple([]));
    const isSequence = value instanceof List || value instanceof Tuple;
    if (isSequence && value.items.every((item) => typeof item === "string")) return [...(value.items as string[])];
    throw isSequence
      ? new BkError(`"${this.nameOf(parameter)}" of ${this.callee}() must hold only strings`)
      : this.wrongType(parameter, "a list of strings");
  }

  /** The entries of a dict, or of a sequence of pairs, and then the extra keywords. */
  entries(parameter: Parameter): (readonly [Value, Value])[] {
    const source = this.optional(parameter);
    const pairs =
      source === undefined ? [] : source instanceof Dict ? source.entries() : this.elements(parameter).map(elementsOf);
    if (pairs.some((pair) => pair.length !== 2)) throw new BkError(`${this.callee}() needs pairs of a key and a value`);
    return [...(pairs as [Value, Value][]), ...this.keywords];
  }

  private nameOf(parameter: Parameter): string {
    return typeof parameter === "number" ? this.names[parameter]! : parameter;
  }

  wrongType(parameter: Parameter, expected: string): BkError {
    return new BkError(
      `"${this.nameOf(parameter)}" of ${this.callee}() must be ${expected}, not a ${typeOf(this.value(parameter))}`,
    );
  }
}

export class Builtin extends Callable {
  readonly type = "builtin_function_or_method";

  constructor(
    readonly name: string,
    private readonly signature: string,
    private readonly body: (args: Arguments) => Value | undefined,
  ) {
    super();
  }

  repr(): string {
    return `<built-in function ${this.name}>`;
  }

  call(thread: Thread, args: readonly Value[], keywords: Keywords): Value {
    const signature = signatures.get(this.signature) ?? parseSignature(this.signature);
    signatures.set(this.signature, signature);
    return (
      this.body(new Arguments(this.name, signature.names, bind(this.name, signature, args, keywords), thread)) ?? null
    );
  }
}

/** Functions or methods by name: a signature, and a body that returns nothing for `None`. */
export type Methods<Self> = Readonly<
  Record<string, readonly [string, (self: Self, args: Arguments) => Value | undefined]>
>;
export type Functions = Readonly<Record<string, readonly [string, (args: Arguments) => Value | undefined]>>;

export function builtins(functions: Functions): [string, Value][] {
  return Object.entries(functions).map(([name, [signature, body]]) => [name, new Builtin(name, signature, body)]);
}
