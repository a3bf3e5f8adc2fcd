import fs from "node:fs";
import { errorCode, isMissing } from "./files.ts";
import { sha256OfFile } from "./hash.ts";
import { readSealed, writeSealed } from "./sealed.ts";

type Row = [location: string, mtime: number, ctime: number, size: number, inode: number, fingerprint: string];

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
  private readonly rows = new Map<string, Row>();
  private changed = false;

  constructor(private readonly savedIn: string) {
    for (const row of readSealed<Row[]>(savedIn) ?? []) this.rows.set(row[0], row);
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
    this.changed = this.rows.delete(location) || this.changed;
  }

  save(): void {
    if (this.changed) writeSealed(this.savedIn, [...this.rows.values()]);
    this.changed = false;
  }

  private fingerprint(location: string, stats: fs.Stats, compute: (location: string) => string): string {
    const { mtimeMs, ctimeMs, size, ino } = stats;
    const row = this.rows.get(location);
    if (row && row[1] === mtimeMs && row[2] === ctimeMs && row[3] === size && row[4] === ino) return row[5];
    const settled = hasSettled(stats, Date.now());
    const fingerprint = compute(location);
    if (settled) {
      this.rows.set(location, [location, mtimeMs, ctimeMs, size, ino, fingerprint]);
      this.changed = true;
    }
    return fingerprint;
  }
}
