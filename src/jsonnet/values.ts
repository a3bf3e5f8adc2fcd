import { didYouMean } from "../base/suggest.ts";
import { spend } from "./budget.ts";
import { failure } from "./errors.ts";
import type { JsonnetObject } from "./object.ts";

export type Value = null | boolean | number | string | readonly Lazy[] | JsonnetObject | Func;
export type Lazy = Value | Thunk;

/** The variables of one scope, by slot. Slot 0 holds the enclosing frame. */
export type Frame = unknown[];

/** A compiled expression. */
export type Code = (frame: Frame) => Value;

export const NO_FRAME: Frame = [];

/** A value that is worked out when first needed. */
export class Thunk {
  /** Tracing goes back through thunks; otherwise a frame is garbage once its thunk has a value. */
  static keepsFrames = false;
  value: Value | undefined = undefined;

  constructor(
    readonly code: Code,
    public frame: Frame,
  ) {}

  force(): Value {
    if (this.value === undefined) {
      this.value = this.code(this.frame);
      if (!Thunk.keepsFrames) this.frame = NO_FRAME;
    }
    return this.value;
  }
}

export function force(lazy: Lazy): Value {
  return lazy instanceof Thunk ? lazy.force() : lazy;
}

/** Forces an element on a walk through nested arrays, which may share their parts and so be far larger than they look. */
export function visit(lazy: Lazy): Value {
  spend(2);
  return force(lazy);
}

export function later(compute: () => Value): Thunk {
  return new Thunk(compute, NO_FRAME);
}

/** What all closures of one function expression share, or what a built-in is. Arguments take the slots from 1 on. */
export interface Routine {
  readonly parameters: readonly string[];
  readonly fallbacks: readonly (Code | undefined)[];
  readonly frameSize: number;
  /** It needs every argument, so a caller may as well evaluate them at once. */
  readonly isStrict: boolean;
  /** Gives undefined to ask for the pending tail call. */
  body(frame: Frame): Value | undefined;
}

export class Func {
  constructor(
    readonly routine: Routine,
    readonly scope: Frame,
  ) {}

  newFrame(): Frame {
    const frame: Frame = new Array(this.routine.frameSize);
    frame[0] = this.scope;
    return frame;
  }

  /** The frame for a call with any mix of arguments. The named ones come last, and have a name at their index. */
  bind(args: readonly Lazy[], names: readonly (string | undefined)[] = []): Frame {
    const { parameters, fallbacks } = this.routine;
    const frame = this.newFrame();
    for (let i = 0; i < args.length; i++) {
      const name = names[i];
      const index = name === undefined ? i : parameters.indexOf(name);
      if (index === -1) throw failure(`function has no parameter ${name}`, didYouMean(name!, parameters));
      if (index >= parameters.length)
        throw failure(`function expected ${parameters.length} positional argument(s), but got ${args.length}`);
      if (frame[index + 1] !== undefined) throw failure(`Argument ${name} already provided`);
      frame[index + 1] = args[i];
    }
    for (let i = 0; i < parameters.length; i++) {
      if (frame[i + 1] !== undefined) continue;
      const fallback = fallbacks[i];
      if (!fallback) throw failure(`Missing argument: ${parameters[i]}`);
      frame[i + 1] = new Thunk(fallback, frame);
    }
    return frame;
  }

  call(...args: Lazy[]): Value {
    return invoke(this.routine, this.bind(args));
  }
}

/** The state of the calls under way. Evaluation is synchronous, so one thread needs only one. */
export const calls = {
  /** How much deeper they may nest. */
  room: 0,
  pendingRoutine: undefined as Routine | undefined,
  pendingFrame: NO_FRAME,
};

export function invoke(routine: Routine, frame: Frame): Value {
  if (--calls.room < 0)
    throw failure("max stack frames exceeded.", "if the recursion does end, raise --max-stack or BK_MAX_JSONNET_DEPTH");
  spend(1);
  let result = routine.body(frame);
  while (result === undefined) {
    spend(1);
    result = calls.pendingRoutine!.body(calls.pendingFrame);
  }
  calls.room++;
  return result;
}

export const isArray = Array.isArray as (value: unknown) => value is readonly Lazy[];

export type TypeName = "null" | "boolean" | "number" | "string" | "array" | "object" | "function";

export function typeOf(value: Value): TypeName {
  if (typeof value === "string") return "string";
  if (typeof value !== "object") return typeof value === "number" ? "number" : "boolean";
  return value === null ? "null" : isArray(value) ? "array" : value instanceof Func ? "function" : "object";
}

export function wrongType(value: Value, expected: string): unknown {
  return failure(`Unexpected type ${typeOf(value)}, expected ${expected}`);
}
