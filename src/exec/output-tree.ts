import fs from "node:fs";
import path from "node:path";
import { errorCode, isMissing, removeTree, replaceFile, uniqueName } from "../base/files.ts";
import { type StatCache, statIfPresent } from "../base/stat-cache.ts";
import type { Artifact, FileEntry } from "./action.ts";
import type { Content } from "./store.ts";

/** A generated file whose path a source also has, such as `web.yaml` made from `web.yaml`, goes by this prefix. */
export const SHADOWED = "bk-bin/";

export function filesIn(artifact: Artifact, files: readonly FileEntry[]): FileEntry[] {
  const { path: root, directory } = artifact;
  return files.filter((file) => (directory ? file.path.startsWith(`${root}/`) : file.path === root));
}

/** A generated file's path under bk-bin/. */
export function outputPath(file: string): string {
  return file.startsWith(SHADOWED) ? file.slice(SHADOWED.length) : file;
}

function write(target: string, content: Content, executable: boolean): void {
  const mode = executable ? 0o755 : 0o644;
  if (content instanceof Uint8Array) return fs.writeFileSync(target, content, { mode });
  // A copy, not a link: editing an output by hand must not reach the store.
  fs.copyFileSync(content.file, target, fs.constants.COPYFILE_FICLONE);
  fs.chmodSync(target, mode);
}

/** The bk-bin/ folder. */
export class OutputTree {
  private readonly freeOfLinks = new Set<string>();

  constructor(private readonly folder: string) {}

  locate(file: string): string {
    return `${this.folder}/${outputPath(file)}`;
  }

  /** Whether these outputs are on disk with exactly these files. */
  holds(outputs: readonly Artifact[], files: readonly FileEntry[], stats: StatCache): boolean {
    const isIntact = ({ path: file, digest, executable }: FileEntry) => {
      const found = stats.file(this.locate(file));
      return found?.digest === digest && found.executable === executable;
    };
    const hasNoExtras = (output: Artifact) => countFiles(this.locate(output.path)) === filesIn(output, files).length;
    return files.every(isIntact) && outputs.every((output) => !output.directory || hasNoExtras(output));
  }

  /** Puts each output in place whole. `contents` runs parallel to `files`. */
  publish(outputs: readonly Artifact[], files: readonly FileEntry[], contents: readonly Content[]): void {
    const contentOf = new Map(files.map((file, i) => [file, contents[i]!]));
    for (const output of outputs) {
      const target = this.locate(output.path);
      const members = filesIn(output, files);
      this.dropLinks(path.dirname(target));
      this.overObstacles(target, () => {
        if (output.directory) return replaceFolder(target, output.path, members, contentOf);
        replaceFile(target, (temporary) => write(temporary, contentOf.get(members[0]!)!, members[0]!.executable));
      });
    }
  }

  remove(output: string): void {
    const target = this.locate(output);
    this.dropLinks(path.dirname(target));
    if (statIfPresent(path.dirname(target))?.isDirectory()) removeTree(target);
    try {
      for (let folder = path.dirname(target); folder !== this.folder; folder = path.dirname(folder))
        fs.rmdirSync(folder);
    } catch {
      // The first folder that still holds something ends the tidying.
    }
  }

  /** bk makes no link to a folder here, and one from a checkout or a program would lead outputs elsewhere. */
  private dropLinks(folder: string): void {
    if (folder.length <= this.folder.length || this.freeOfLinks.has(folder)) return;
    this.dropLinks(path.dirname(folder));
    try {
      if (fs.lstatSync(folder, { throwIfNoEntry: false })?.isSymbolicLink()) fs.unlinkSync(folder);
    } catch (error) {
      if (!isMissing(error)) throw error;
    }
    this.freeOfLinks.add(folder);
  }

  /** An earlier build may have left a folder where a file goes now, or a file where a folder goes. */
  private overObstacles(target: string, put: () => void): void {
    try {
      put();
    } catch (error) {
      if (!["EISDIR", "ENOTDIR", "EEXIST", "ENOTEMPTY", "ENOENT"].includes(errorCode(error) ?? "")) throw error;
      let step = this.folder;
      for (const name of path.relative(this.folder, target).split(path.sep)) {
        if (!statIfPresent(step)?.isDirectory()) break;
        step = path.join(step, name);
      }
      removeTree(step);
      put();
    }
  }
}

function countFiles(folder: string): number | undefined {
  if (!statIfPresent(folder)?.isDirectory()) return undefined;
  return fs.readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => !entry.isDirectory())
    .length;
}

function replaceFolder(target: string, root: string, files: FileEntry[], contentOf: Map<FileEntry, Content>): void {
  const [fresh, old] = [0, 1].map(() => path.join(path.dirname(target), uniqueName())) as [string, string];
  fs.mkdirSync(fresh, { recursive: true });
  try {
    for (const file of files) {
      const member = fresh + file.path.slice(root.length);
      fs.mkdirSync(path.dirname(member), { recursive: true });
      write(member, contentOf.get(file)!, file.executable);
    }
    if (fs.existsSync(target)) fs.renameSync(target, old);
    fs.renameSync(fresh, target);
  } finally {
    removeTree(fresh);
    removeTree(old);
  }
}
