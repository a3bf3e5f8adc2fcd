import { writeAtomically } from "../base/files.ts";

interface Span {
  readonly name: string;
  readonly category: string;
  /** Milliseconds since the process started. */
  readonly start: number;
  readonly end: number;
}

/** Where a command's time went, as a Chrome trace, for Perfetto or chrome://tracing. */
export class Profile {
  private readonly spans: Span[] = [];

  constructor(private readonly file: string) {
    this.add("start", "phase", 0);
  }

  /** Records something that has just ended. */
  add(name: string, category: string, start: number): void {
    this.spans.push({ name, category, start, end: performance.now() });
  }

  save(): void {
    // Spans that overlap need rows of their own.
    const rowEnds: number[] = [];
    const traceEvents = this.spans
      .toSorted((a, b) => a.start - b.start)
      .map(({ name, category, start, end }) => {
        const free = rowEnds.findIndex((rowEnd) => rowEnd <= start);
        const row = free === -1 ? rowEnds.length : free;
        rowEnds[row] = end;
        return {
          name,
          cat: category,
          ph: "X",
          pid: 1,
          tid: row,
          ts: Math.round(start * 1000),
          dur: Math.round((end - start) * 1000),
        };
      });
    writeAtomically(this.file, JSON.stringify({ traceEvents }));
  }
}
