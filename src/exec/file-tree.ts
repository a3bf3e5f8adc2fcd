import fs from "node:fs";
import path from "node:path";
import { BkError } from "../base/diagnostic.ts";
import { readIfPresent } from "../base/files.ts";
import { sha256, sha256OfFile } from "../base/hash.ts";
import { limit, limitExceeded } from "../base/limits.ts";
import { compareText, decodeSource } from "../base/text.ts";
import type { Artifact, FileEntry } from "./action.ts";

/** A file with its known digest, and where on this machine to read it. */
export interface LocatedFile extends FileEntry {
  readonly location: string;
}

/** A fixed set of files under workspace-relative paths. What it hands out is checked against the digests. */
export class FileTree {
  private readonly files: ReadonlyMap<string, LocatedFile>;
  private folderIndex: Map<string, Set<string>> | undefined;
  /** The error, if a file has turned out not to be what was hashed. Nothing made from the tree may then be kept. */
  change: BkError | undefined;
  private readonly lent = new Set<LocatedFile>();

  constructor(files: Iterable<LocatedFile>) {
    this.files = new Map(Array.from(files, (file) => [file.path, file]));
  }

  /** Every path, sorted. */
  paths(): string[] {
    return [...this.files.keys()].sort(compareText);
  }

  /** The files of an artifact: itself, or all that a generated folder holds. */
  pathsOf({ path: root, directory }: Artifact): string[] {
    return directory ? this.paths().filter((file) => file.startsWith(`${root}/`)) : [root];
  }

  subset(artifacts: readonly Artifact[]): FileTree {
    return new FileTree(artifacts.flatMap((artifact) => this.pathsOf(artifact)).map((file) => this.find(file)));
  }

  /** A tree in which these files take the places of those with their paths. */
  with(replacements: readonly LocatedFile[]): FileTree {
    return new FileTree([...this.files.values(), ...replacements]);
  }

  has(file: string): boolean {
    return this.files.has(file);
  }

  /** The sorted names in a folder (`""` is the root), or undefined if no file lies under it. */
  list(folder: string): string[] | undefined {
    this.folderIndex ??= indexFolders(this.files.keys());
    const names = this.folderIndex.get(folder);
    return names && [...names].sort(compareText);
  }

  entry(file: string): FileEntry {
    return this.find(file);
  }

  read(file: string): Buffer {
    const { location, digest, size } = this.find(file);
    if (size > limit("FILE_BYTES")) throw limitExceeded("FILE_BYTES", { file });
    const content = readIfPresent(location);
    if (!content || sha256(content) !== digest) throw this.changed(file);
    return content;
  }

  /** The file as source text, however it was saved. */
  text(file: string): string {
    return decodeSource(this.read(file), file);
  }

  /** Where the file is on this machine, to stream one that is too large to `read`. Never write to it. */
  locate(file: string): string {
    const found = this.find(file);
    this.lent.add(found);
    return found.location;
  }

  /** Throws if any file that was used, those that `locate` gave away too, is not what was hashed. */
  verify(): void {
    if (this.change) throw this.change;
    for (const file of this.lent) {
      if (!fs.existsSync(file.location) || sha256OfFile(file.location) !== file.digest) {
        throw this.changed(file.path);
      }
    }
  }

  /** Copies the files into a folder, for a program to work on. Modes and times are the same on every machine. */
  layOut(folder: string, files: Iterable<string> = this.files.keys()): void {
    for (const file of files) {
      const { location, digest, executable } = this.find(file);
      const copy = path.join(folder, file);
      fs.mkdirSync(path.dirname(copy), { recursive: true });
      if (!fs.existsSync(location)) throw this.changed(file);
      fs.copyFileSync(location, copy, fs.constants.COPYFILE_FICLONE);
      fs.chmodSync(copy, executable ? 0o755 : 0o644);
      fs.utimesSync(copy, FIXED_TIME, FIXED_TIME);
      if (sha256OfFile(copy) !== digest) throw this.changed(file);
    }
  }

  private changed(file: string): BkError {
    this.change = new BkError(`${file} changed while bk was using it`, { fix: "run the command again" });
    return this.change;
  }

  private find(file: string): LocatedFile {
    const found = this.files.get(file);
    if (!found) throw new Error(`${file} was read without being declared`);
    return found;
  }
}

/** Late enough for every archive format to hold it. */
const FIXED_TIME = new Date("2000-01-01T00:00:00Z");

function indexFolders(files: Iterable<string>): Map<string, Set<string>> {
  const folders = new Map<string, Set<string>>();
  for (const file of files) {
    let folder = "";
    for (const name of file.split("/")) {
      folders.set(folder, (folders.get(folder) ?? new Set<string>()).add(name));
      folder = folder ? `${folder}/${name}` : name;
    }
  }
  return folders;
}
