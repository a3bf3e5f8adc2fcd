import fs from "node:fs";
import path from "node:path";
import { limit, limitExceeded } from "./limits.ts";

/** The `code` of a failed system call, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

/** A full disk or a forbidden file: the machine's doing, and no bug in bk. */
export function isSystemError(error: unknown): error is Error {
  return error instanceof Error && "syscall" in error;
}

/** Whether a system call failed because its path leads nowhere. */
export function isMissing(error: unknown): boolean {
  const code = errorCode(error);
  return code === "ENOENT" || code === "ENOTDIR";
}

export function readIfPresent(file: string): Buffer | undefined {
  try {
    return fs.readFileSync(file);
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

/** Reads a file that bk will parse, which may be a pipe or a device with no end. `shown` is its name in errors. */
export function readWithinLimit(file: string, shown = file): Buffer {
  const most = limit("FILE_BYTES");
  const descriptor = fs.openSync(file, "r");
  try {
    const stats = fs.fstatSync(descriptor);
    if (stats.isFile() && stats.size <= most) return fs.readFileSync(descriptor);
    const chunks: Buffer[] = [];
    const chunk = Buffer.allocUnsafe(1 << 16);
    for (let size = stats.isFile() ? stats.size : 0; size <= most; ) {
      const length = fs.readSync(descriptor, chunk);
      if (length === 0) return Buffer.concat(chunks);
      chunks.push(Buffer.from(chunk.subarray(0, length)));
      size += length;
    }
    throw limitExceeded("FILE_BYTES", { file: shown });
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Like `readWithinLimit`, for a file that need not exist. */
export function readOptional(file: string, shown = file): Buffer | undefined {
  return fs.existsSync(file) ? readWithinLimit(file, shown) : undefined;
}

const writer = `${process.pid}-${Math.random().toString(36).slice(2, 8)}`;
let temporaries = 0;

/** A file name that no other process or thread is using. */
export function uniqueName(): string {
  return `.tmp-${writer}-${temporaries++}`;
}

/** Has `fill` make a file beside `file`, then renames it into place: readers see the old content or the new. */
export function replaceFile(file: string, fill: (temporary: string) => void): void {
  const folder = path.dirname(file);
  const temporary = `${folder}/${uniqueName()}`;
  try {
    try {
      fill(temporary);
    } catch (error) {
      if (errorCode(error) !== "ENOENT") throw error;
      fs.mkdirSync(folder, { recursive: true });
      fill(temporary);
    }
    fs.renameSync(temporary, file);
  } catch (error) {
    if (fs.existsSync(temporary)) fs.rmSync(temporary, { force: true });
    throw error;
  }
}

/** Writes a whole file or nothing, making its folder if need be. */
export function writeAtomically(file: string, data: string | Uint8Array, mode?: number): void {
  replaceFile(file, (temporary) => fs.writeFileSync(temporary, data, { mode }));
}

/** Whether a path from user input stays inside the folder that it is joined to. */
export function staysInside(relative: string): boolean {
  const normal = path.posix.normalize(relative);
  return !(relative.includes("\0") || normal.startsWith("/") || normal === ".." || normal.startsWith("../"));
}

/** Whether a link on the way to `root/relative`, which need not exist yet, leads nowhere or out of `root`. */
export function linkLeadsOut(root: string, relative: string): boolean {
  if (!fs.existsSync(root)) return false;
  const realRoot = fs.realpathSync(root);
  let nearest = path.join(realRoot, relative);
  for (; !fs.existsSync(nearest); nearest = path.dirname(nearest)) {
    const isInFolder = fs.existsSync(`${path.dirname(nearest)}/.`);
    if (isInFolder && fs.lstatSync(nearest, { throwIfNoEntry: false })) return true;
  }
  return path.relative(realRoot, fs.realpathSync(nearest)).split(path.sep)[0] === "..";
}

/** Removes a file or a folder if it is there, even one that a program left read-only. */
export function removeTree(target: string): void {
  try {
    fs.rmSync(target, { recursive: true, force: true });
  } catch (error) {
    if (!["EACCES", "EPERM", "ENOTEMPTY"].includes(errorCode(error) ?? "")) throw error;
    makeWritable(target);
    fs.rmSync(target, { recursive: true, force: true, maxRetries: 3 });
  }
}

function makeWritable(folder: string): void {
  fs.chmodSync(folder, 0o700);
  for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
    if (entry.isDirectory()) makeWritable(path.join(folder, entry.name));
  }
}
