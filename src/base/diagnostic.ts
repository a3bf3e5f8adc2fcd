/** A position in a user's file. `file` is workspace-relative where there is a workspace; both numbers count from 1. */
export interface Place {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
  /** The text of that line, to show under the message. Left out where the line may hold a secret. */
  readonly source?: string;
}

/** An error or a warning, as plain data: it crosses threads and is kept in the cache. */
export interface Diagnostic {
  readonly message: string;
  readonly place?: Place;
  /** Context, one item a line: a call stack, the paths searched, a tool's output. */
  readonly notes?: readonly string[];
  /** What the user can do about it. */
  readonly fix?: string;
  /** Set when an action wanted a file that it was not given, so that the graph can name the target to add. */
  readonly missingInput?: MissingInput;
}

export interface MissingInput {
  /** The paths that would have served, in the order tried. */
  readonly candidates: readonly string[];
  /** The attributes of the failed rule that take a file, and a target that provides it. */
  readonly fileAttribute: string;
  readonly targetAttribute: string;
}

export type Details = Omit<Diagnostic, "message">;

/** A failure that the user can act on. Anything else that is thrown is a bug in bk. */
export class BkError extends Error {
  readonly diagnostic: Diagnostic;

  constructor(message: string, details: Details = {}) {
    super(message);
    this.diagnostic = { ...details, message };
  }

  /** The same error with more context: notes are appended, a place or a fix is used if it had none. */
  within({ place, notes = [], fix }: Details): BkError {
    const own = this.diagnostic;
    return new BkError(own.message, {
      ...own,
      place: own.place ?? place,
      notes: [...(own.notes ?? []), ...notes],
      fix: own.fix ?? fix,
    });
  }
}

/** The command line itself is wrong. */
export class UsageError extends BkError {}

/** Work ran out of stack. On a thread with a deeper one it may succeed. */
export class StackExhausted extends BkError {}

/** The place of a UTF-16 offset in a file's text. */
export function placeAt(file: string, text: string, offset: number): Place {
  let line = 1;
  let start = 0;
  for (let end = text.indexOf("\n"); end !== -1 && end < offset; end = text.indexOf("\n", start)) {
    line++;
    start = end + 1;
  }
  const end = text.indexOf("\n", start);
  const source = text.slice(start, end === -1 ? undefined : end).replace(/\r$/, "");
  return { file, line, column: offset - start + 1, source };
}

export function formatPlace({ file, line, column }: Place): string {
  return [file, line, line && column].filter((part) => part !== undefined).join(":");
}

const WIDEST_EXCERPT = 160;

/** The source line with a caret under the column. A very long line is cut to the part around it. What pasting leaves behind is pointed out. */
function excerpt({ line, column, source }: Place): string[] {
  if (source === undefined || line === undefined) return [];
  const at = (column ?? 1) - 1;
  const start = source.length > WIDEST_EXCERPT ? Math.max(0, at - WIDEST_EXCERPT / 2) : 0;
  const shown = source.slice(start, start + WIDEST_EXCERPT);
  const lines = [`${line} | ${shown}`];
  if (column !== undefined) {
    lines.push(`${" ".repeat(String(line).length)} | ${shown.slice(0, at - start).replace(/[^\t]/gu, " ")}^`);
  }
  if (/[\u00a0\u202f\u200b]/.test(shown))
    lines.push("this line holds a no-break or zero-width space, which is no space here");
  if (/^\s*```/.test(shown)) lines.push("this line is Markdown's code fence, which does not belong in the file");
  return lines;
}

/** Everything after the `error: ` or `warning: ` that the terminal puts in front. */
export function formatDiagnostic({ message, place, notes = [], fix }: Diagnostic): string {
  const details = [...(place ? excerpt(place) : []), ...notes, ...(fix ? [`fix: ${fix}`] : [])];
  const indented = details.flatMap((detail) => detail.split("\n")).map((line) => `  ${line}`.trimEnd());
  return [place ? `${formatPlace(place)}: ${message}` : message, ...indented].join("\n");
}

/** A file's text, for turning offsets into places. */
export class SourceFile {
  /** Made when the first place is asked for, since a trace asks for one for every field. */
  private lineStarts: number[] | undefined;

  constructor(
    readonly name: string,
    readonly text: string,
  ) {}

  place(offset: number): Place {
    this.lineStarts ??= [0, ...Array.from(this.text.matchAll(/\n/g), ({ index }) => index + 1)];
    const starts = this.lineStarts;
    let line = 0;
    for (let step = 2 ** 30; step >= 1; step /= 2) if ((starts[line + step] ?? Infinity) <= offset) line += step;
    const place = placeAt(this.name, this.text.slice(starts[line], starts[line + 1]), offset - starts[line]!);
    return { ...place, line: line + 1 };
  }
}
