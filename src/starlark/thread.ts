import { BkError, formatPlace, type Place, type SourceFile } from "../base/diagnostic.ts";
import { limit, limitExceeded } from "../base/limits.ts";
import { MemoryWatch } from "../base/memory.ts";
import type { Call, FunctionSyntax } from "./syntax.ts";

/** A file's top level, or a call of a function that is defined in Starlark. */
export interface Frame {
  readonly file: SourceFile;
  readonly function?: FunctionSyntax;
  /** The offset of what it is doing now. */
  at: number;
  /** The call that it began last. */
  call?: Call;
}

const STEPS_PER_CHECK = 1 << 15;

let running: Thread | undefined;

/** Counts a value on a walk through nested ones, which may share their parts and so be far larger than they look. */
export function spendOnWalk(steps: number): void {
  running?.spend(steps);
}

/** One execution of a file. */
export class Thread {
  /** Outermost first. */
  readonly frames: Frame[] = [];
  private stepsLeft = limit("STARLARK_STEPS");
  private nextCheck = this.stepsLeft - STEPS_PER_CHECK;
  private readonly memory = new MemoryWatch();

  constructor(
    readonly print: (text: string, place: Place) => void,
    /** The host's own data, for its built-ins. */
    readonly host?: unknown,
  ) {}

  /** Where the innermost frame is. */
  get place(): Place {
    const { file, at } = this.frames.at(-1)!;
    return file.place(at);
  }

  spend(steps: number): void {
    this.stepsLeft -= steps;
    if (this.stepsLeft < 0) throw limitExceeded("STARLARK_STEPS");
    if (this.stepsLeft > this.nextCheck) return;
    this.nextCheck = this.stepsLeft - STEPS_PER_CHECK;
    this.memory.check();
  }

  /** Does some work as this thread, and gives what it throws a place. */
  run<T>(work: () => T): T {
    const outer = running;
    running = this;
    try {
      return work();
    } catch (error) {
      throw this.locate(error);
    } finally {
      running = outer;
    }
  }

  /** Gives an error the place that it was thrown at, and the calls that led there. Frames stay when a call throws. */
  private locate(error: unknown): unknown {
    const known = error instanceof RangeError ? new BkError("this value is too large, or nested too deeply") : error;
    if (!(known instanceof BkError) || this.frames.length === 0) return known;
    const place = known.diagnostic.place ?? this.place;
    const callers = this.frames.map(({ file, at }) => file.place(at)).reverse();
    const notes = callers
      .filter(({ file, line }) => file !== place.file || line !== place.line)
      .map((caller) => `from ${formatPlace(caller)}: ${caller.source?.trim().slice(0, 100)}`);
    return known.within({ place, notes: this.frames.length > 1 || place.file !== callers[0]!.file ? notes : [] });
  }
}
