import fs from "node:fs";
import { errorCode, isMissing } from "./files.ts";
import { sha256OfFile } from "./hash.ts";
import { readSealed, writeSealed } from "./sealed.ts";

/** By column, since a few long strings load far quicker than thousands of rows. */
type Saved = [locations: string, fingerprints: string, marks: string];

/** A path's modification time, change time, size and inode. */
const MARKS = 4;

export interface FileFacts {
  readonly digest: string;
  readonly size: number;
  readonly executable: boolean;
}

/** What a path leads to, through any links. A dangling or looping link leads nowhere. */
export function statIfPresent(location: string): fs.Stats | undefined {
  try {
    return fs.statSync(location, { throwIfNoEntry: false });
  } catch (error) {
    if (isMissing(error) || errorCode(error) === "ELOOP") return undefined;
    throw error;
  }
}

/**
 * A second edit within one tick of the file system's clock leaves the same times behind. So times vouch for a
 * content only if they were older than a tick when it was read. Whole seconds suggest a clock as coarse as FAT's.
 */
function hasSettled({ ctimeMs }: fs.Stats, now: number): boolean {
  return now - ctimeMs > (ctimeMs % 1000 === 0 ? 2100 : 30);
}

/** Fingerprints of files and folders, kept between builds and trusted while a path's times, size and inode stand. */
export class StatCache {
  private readonly rows = new Map<string, number>();
  private readonly locations: string[];
  private readonly fingerprints: string[];
  private marks: Float64Array;
  private changed = false;

  constructor(private readonly savedIn: string) {
    const saved = readSealed<Saved>(savedIn);
    this.locations = saved?.[0].split("\0") ?? [];
    this.fingerprints = saved?.[1].split("\0") ?? [];
    this.marks = new Float64Array(MARKS * (this.locations.length + 1));
    Buffer.from(this.marks.buffer).write(saved?.[2] ?? "", "base64");
    for (let row = 0; row < this.locations.length; row++) this.rows.set(this.locations[row]!, row);
  }

  /** Undefined unless it is a regular file. */
  file(location: string): FileFacts | undefined {
    const stats = statIfPresent(location);
    if (!stats?.isFile()) return undefined;
    const digest = this.fingerprint(location, stats, sha256OfFile);
    return { digest, size: stats.size, executable: (stats.mode & 0o100) !== 0 };
  }

  /** A fingerprint of a folder's entries, which `compute` makes when the folder may have changed. */
  folder(location: string, compute: (location: string) => string): string | undefined {
    const stats = statIfPresent(location);
    return stats?.isDirectory() ? this.fingerprint(location, stats, compute) : undefined;
  }

  forget(location: string): void {
    const row = this.rows.get(location);
    if (row === undefined) return;
    this.marks[row * MARKS] = Number.NaN;
    this.changed = true;
  }

  save(): void {
    if (!this.changed) return;
    const marks = Buffer.from(this.marks.buffer, 0, this.locations.length * MARKS * this.marks.BYTES_PER_ELEMENT);
    const saved: Saved = [this.locations.join("\0"), this.fingerprints.join("\0"), marks.toString("base64")];
    writeSealed(this.savedIn, saved);
    this.changed = false;
  }

  private fingerprint(location: string, stats: fs.Stats, compute: (location: string) => string): string {
    const { mtimeMs, ctimeMs, size, ino } = stats;
    const row = this.rows.get(location);
    if (row !== undefined) {
      const { marks } = this;
      const at = row * MARKS;
      if (marks[at] === mtimeMs && marks[at + 1] === ctimeMs && marks[at + 2] === size && marks[at + 3] === ino)
        return this.fingerprints[row]!;
    }
    const settled = hasSettled(stats, Date.now());
    const fingerprint = compute(location);
    if (settled) this.remember(row ?? this.addRow(location), fingerprint, [mtimeMs, ctimeMs, size, ino]);
    return fingerprint;
  }

  private addRow(location: string): number {
    const row = this.locations.push(location) - 1;
    this.rows.set(location, row);
    if (row * MARKS === this.marks.length) {
      const grown = new Float64Array(2 * this.marks.length);
      grown.set(this.marks);
      this.marks = grown;
    }
    return row;
  }

  private remember(row: number, fingerprint: string, marks: readonly number[]): void {
    this.fingerprints[row] = fingerprint;
    this.marks.set(marks, row * MARKS);
    this.changed = true;
  }
}
