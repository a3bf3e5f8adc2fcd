import fs from "node:fs";
import path from "node:path";
import { isMissing, removeTree } from "../base/files.ts";

/** The parts of the cache that any build can make again. Downloads stay, since offline builds count on them. */
const DISPOSABLE = ["cas", "ac", "workspaces"];

/** A temporary file this old was left by a process that was killed. */
const ABANDONED_MS = 24 * 3600 * 1000;

interface Entry {
  readonly file: string;
  readonly bytes: number;
  readonly usedAt: number;
}

function entriesUnder(folder: string): Entry[] {
  try {
    return fs.readdirSync(folder).flatMap((name) => {
      const file = path.join(folder, name);
      const stats = fs.lstatSync(file, { throwIfNoEntry: false });
      if (stats?.isDirectory()) return entriesUnder(file);
      return stats?.isFile() ? [{ file, bytes: stats.blocks * 512, usedAt: stats.mtimeMs }] : [];
    });
  } catch (error) {
    if (isMissing(error)) return [];
    throw error;
  }
}

/** Removes what was used longest ago until the cache fits. A build that runs meanwhile just misses. */
export function collectGarbage(cache: string, mostBytes: number): { freed: number; kept: number } {
  const newestFirst = DISPOSABLE.flatMap((part) => entriesUnder(path.join(cache, part))).sort(
    (a, b) => b.usedAt - a.usedAt,
  );
  const total = { freed: 0, kept: 0 };
  let room = mostBytes;
  for (const { file, bytes, usedAt } of newestFirst) {
    const isTemporary = path.basename(file).startsWith(".tmp-");
    if (!isTemporary) room -= bytes;
    const goes = isTemporary ? Date.now() - usedAt > ABANDONED_MS : room < 0;
    if (goes) removeTree(file);
    total[goes ? "freed" : "kept"] += bytes;
  }
  return total;
}

const INTERVAL_MS = 3600 * 1000;

/** Going through a large cache takes seconds, so builds do it at most once an hour between them. */
export function collectGarbageIfDue(cache: string, mostBytes: number): void {
  const marker = path.join(cache, "collected");
  const last = fs.statSync(marker, { throwIfNoEntry: false })?.mtimeMs;
  if (last !== undefined && Date.now() - last < INTERVAL_MS) return;
  fs.writeFileSync(marker, "");
  // A cache with no marker is new.
  if (last !== undefined) collectGarbage(cache, mostBytes);
}
