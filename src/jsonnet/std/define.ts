import { spend, spread } from "../budget.ts";
import { failure } from "../errors.ts";
import type { JsonnetObject } from "../object.ts";
import {
  type Code,
  type Frame,
  Func,
  force,
  isArray,
  type Lazy,
  NO_FRAME,
  Thunk,
  typeOf,
  type Value,
} from "../values.ts";

/** What each kind of parameter accepts, and what the implementation is handed. */
interface Kinds {
  any: Value;
  lazy: Lazy;
  boolean: boolean;
  number: number;
  integer: number;
  string: string;
  array: readonly Lazy[];
  /** An array, or a string as an array of its characters. */
  sequence: readonly Lazy[];
  object: JsonnetObject;
  function: Func;
}

type Parameters<Signature extends string> =
  Signature extends `${string}: ${infer Kind extends keyof Kinds}, ${infer Rest}`
    ? [Kinds[Kind], ...Parameters<Rest>]
    : Signature extends `${string}: ${infer Kind extends keyof Kinds}`
      ? [Kinds[Kind]]
      : never;

/** Makes a built-in when it is first used; most programs use few. */
export type Definition = (name: string) => Value;
export type Library = Readonly<Record<string, Definition>>;

function reader(callee: string, parameter: string, kind: string, slot: number): (frame: Frame) => Lazy {
  if (kind === "lazy") return (frame) => frame[slot] as Lazy;
  const type = kind === "integer" ? "number" : kind === "sequence" ? "array" : kind;
  return (frame) => {
    const value = force(frame[slot] as Lazy);
    // Whatever takes an array goes through it.
    if (type === "array" && isArray(value)) spend(value.length >> 3);
    if (kind === "any" || (typeOf(value) === type && (kind !== "integer" || Number.isInteger(value)))) return value;
    if (kind === "sequence" && typeof value === "string") return spread(value);
    const expected = kind === "sequence" ? "array or string" : kind;
    throw failure(
      `std.${callee}: ${parameter} should be ${/^[aio]/.test(expected) ? "an" : "a"} ${expected}, got ${typeOf(value) === type ? value : typeOf(value)}`,
    );
  };
}

/** Declares a built-in by a signature such as `str: string, from: integer`, which also types its implementation. */
export function define<const Signature extends string>(
  signature: Signature,
  implementation: (...args: Parameters<Signature>) => Lazy,
  fallbacks: Readonly<Record<string, Lazy | Code>> = {},
): Definition {
  return (callee) => {
    const declared = signature.split(", ").map((part) => part.split(": ") as [string, string]);
    const [a, b, c, d] = declared.map(([name, kind], i) => reader(callee, name, kind, i + 1));
    const run = implementation as (...args: unknown[]) => Lazy;
    const fallbackOf = (name: string): Code | undefined => {
      const fallback = fallbacks[name];
      return typeof fallback === "function" || fallback === undefined ? fallback : () => force(fallback);
    };
    return new Func(
      {
        parameters: declared.map(([name]) => name),
        fallbacks: declared.map(([name]) => fallbackOf(name)),
        frameSize: declared.length + 1,
        isStrict: !signature.includes(": lazy"),
        body: (frame) => force(run(a!(frame), b?.(frame), c?.(frame), d?.(frame))),
      },
      NO_FRAME,
    );
  };
}

const apply: Code = (frame) => (frame[0] as Func).call(frame[1] as Lazy);

/** A call that is made only if its result is needed. */
export function lazyCall(func: Func, argument: Lazy): Thunk {
  return new Thunk(apply, [func, argument]);
}
