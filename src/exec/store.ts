import fs from "node:fs";
import { readIfPresent, replaceFile, writeAtomically } from "../base/files.ts";
import { sha256, sha256OfFile } from "../base/hash.ts";
import { readSealed, writeSealed } from "../base/sealed.ts";
import type { ActionResult, FileEntry } from "./action.ts";

/** Bytes in memory, or the path of a file that holds them. */
export type Content = Uint8Array | { readonly file: string };

const LARGEST_IN_MEMORY = 4 << 20;

/**
 * Contents by digest, and results by action key. Entries appear by rename and are checked when read, so processes
 * share it without locks, and a damaged entry is only a miss.
 */
export class Store {
  constructor(readonly folder: string) {}

  /** Keeps a content, taking its file away if it is one, and says where it can be had from now on. */
  put(content: Content): { digest: string; size: number; content: Content } {
    if (content instanceof Uint8Array) {
      const digest = sha256(content);
      writeAtomically(this.blobPath(digest), content);
      return { digest, size: content.length, content };
    }
    const digest = sha256OfFile(content.file);
    const file = this.blobPath(digest);
    replaceFile(file, (temporary) => move(content.file, temporary));
    return { digest, size: fs.statSync(file).size, content: { file } };
  }

  get({ digest, size }: Pick<FileEntry, "digest" | "size">): Content | undefined {
    const file = this.blobPath(digest);
    if (size > LARGEST_IN_MEMORY) return fs.existsSync(file) && sha256OfFile(file) === digest ? { file } : undefined;
    const bytes = readIfPresent(file);
    return bytes && sha256(bytes) === digest ? bytes : undefined;
  }

  saveResult(key: string, result: ActionResult): void {
    writeSealed(this.resultPath(key), result);
  }

  /** An action's result with the content of each of its files, or nothing if any part is gone. */
  loadResult(key: string): { result: ActionResult; contents: Content[] } | undefined {
    const result = readSealed<ActionResult>(this.resultPath(key));
    const contents = result?.files.map((file) => this.get(file));
    if (!result || !contents?.every((content) => content !== undefined)) return undefined;
    markUsed([this.resultPath(key), ...result.files.map(({ digest }) => this.blobPath(digest))]);
    return { result, contents };
  }

  private blobPath(digest: string): string {
    return `${this.folder}/cas/${digest[0]}/${digest}`;
  }

  private resultPath(key: string): string {
    return `${this.folder}/ac/${key[0]}/${key}`;
  }
}

/** The collector removes the files with the oldest times first. */
function markUsed(files: readonly string[]): void {
  const now = new Date();
  try {
    for (const file of files) fs.utimesSync(file, now, now);
  } catch {
    // Another user's entry, or one just collected: it only ages sooner.
  }
}

function move(from: string, to: string): void {
  try {
    fs.renameSync(from, to);
  } catch {
    // Scratch folders may be on another file system.
    fs.copyFileSync(from, to, fs.constants.COPYFILE_FICLONE);
  }
  fs.chmodSync(to, 0o644);
}
