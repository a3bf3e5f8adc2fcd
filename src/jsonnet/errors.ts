import { BkError, type Place, type SourceFile, StackExhausted } from "../base/diagnostic.ts";
import { formatPath } from "../yaml/data.ts";
import type { Span } from "./ast.ts";

export function staticError(source: SourceFile, offset: number, message: string, fix?: string): BkError {
  return new BkError(`STATIC ERROR: ${message}`, { place: source.place(offset), fix });
}

/** A failure on its way out of an evaluation. It gathers its trace as it goes, so success pays nothing for traces. */
export class Failure {
  /** Innermost first. */
  readonly trace: { source: SourceFile; span: Span }[] = [];
  /** The field that was being manifested, innermost step first. */
  readonly path: (string | number)[] = [];

  constructor(readonly reason: BkError) {}
}

export function failure(message: string, fix?: string): Failure {
  return new Failure(new BkError(`RUNTIME ERROR: ${message}`, { fix }));
}

const MOST_FRAMES_KEPT = 2000;
const exhausted = new StackExhausted("RUNTIME ERROR: max stack frames exceeded.", {
  fix: "look for a value that needs itself; if the recursion does end, raise BK_MAX_STACK_MB",
});

export function toFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  if (error instanceof BkError) return new Failure(error);
  if (!(error instanceof RangeError)) throw error;
  return error.message.includes("stack")
    ? new Failure(exhausted)
    : failure("a string or an array is too large", "make it smaller: this limit is Node's own");
}

/** Adds a frame to whatever was thrown, and gives it back to throw again. */
export function traced(error: unknown, source: SourceFile, span: Span): Failure {
  const known = toFailure(error);
  if (known.trace.length < MOST_FRAMES_KEPT) known.trace.push({ source, span });
  return known;
}

/** Notes a step of the path that was being manifested. */
export function within(error: unknown, step: string | number): Failure {
  const known = toFailure(error);
  if (known.path.length < MOST_FRAMES_KEPT) known.path.push(step);
  return known;
}

function formatRange(from: Place, to: Place): string {
  if (from.line === to.line) return `${from.file}:${from.line}:${from.column}-${to.column}`;
  return `${from.file}:(${from.line}:${from.column})-(${to.line}:${to.column})`;
}

/** The error to show: Jsonnet's message and trace, with each frame's source line. */
export function finish({ reason, trace, path }: Failure, mostFrames: number): BkError {
  const describe = ({ source, span }: Failure["trace"][number]) => {
    const from = source.place(span.start);
    return `${formatRange(from, source.place(span.end))}  ${from.source!.slice(from.column! - 1, from.column! + 79)}`;
  };
  const half = Math.ceil(mostFrames / 2);
  const isCut = mostFrames > 0 && trace.length > mostFrames;
  const frames = isCut
    ? [...trace.slice(0, half).map(describe), "...", ...trace.slice(trace.length - mostFrames + half).map(describe)]
    : trace.map(describe);
  const field = path.length > 0 ? [`while manifesting ${formatPath(path.toReversed().slice(0, 40))}`] : [];
  return reason.within({ place: trace[0]?.source.place(trace[0].span.start), notes: [...frames, ...field] });
}
