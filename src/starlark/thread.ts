import { BkError, formatPlace, type Place, type SourceFile } from "../base/diagnostic.ts";
import { limit, limitExceeded } from "../base/limits.ts";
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

/** One execution of a file. */
export class Thread {
  /** Outermost first. */
  readonly frames: Frame[] = [];
  private stepsLeft = limit("STARLARK_STEPS");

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
  }

  /** Gives an error the place that it was thrown at, and the calls that led there. Frames stay when a call throws. */
  locate(error: unknown): unknown {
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
