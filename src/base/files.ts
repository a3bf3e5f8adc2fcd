import fs from "node:fs";
import path from "node:path";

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
