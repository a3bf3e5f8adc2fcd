// The steps that move files: clone, the workspace that tasks hand on, and caches that outlast a run.
import fs from "node:fs";
import path from "node:path";
import picomatch from "picomatch";
import { create } from "tar";
import { BkError } from "../../base/diagnostic.ts";
import { readIfPresent, removeTree, uniqueName, writeAtomically } from "../../base/files.ts";
import { sha256 } from "../../base/hash.ts";
import { Git } from "../../git/git.ts";
import type { Contents } from "../model.ts";
import type { Site } from "./site.ts";

/** Makes a tar file of what `fill` puts in a folder, whole or not at all. */
async function makeArchive<T>(archive: string, scratch: string, fill: (folder: string) => Promise<T>): Promise<T> {
  const folder = fs.mkdtempSync(path.join(scratch, "files-"));
  const filled = await fill(folder);
  const temporary = path.join(path.dirname(archive), uniqueName());
  fs.mkdirSync(path.dirname(archive), { recursive: true });
  // A name that starts with @ would mean another archive.
  const names = fs.readdirSync(folder).map((name) => `./${name}`);
  await create({ file: temporary, cwd: folder, strict: true }, names.length > 0 ? names : ["."]);
  fs.renameSync(temporary, archive);
  removeTree(folder);
  return filled;
}

/** All below a folder, without following links. */
function* entriesUnder(root: string, prefix = ""): Generator<[string, fs.Dirent]> {
  for (const entry of fs.readdirSync(path.join(root, prefix), { withFileTypes: true })) {
    const name = path.join(prefix, entry.name);
    yield [name, entry];
    if (entry.isDirectory()) yield* entriesUnder(root, name);
  }
}

/** Archives the matching files of a site, and gives their number. */
export function saveContents(
  site: Site,
  contents: readonly Contents[],
  archive: string,
  scratch: string,
): Promise<number> {
  return makeArchive(archive, scratch, async (folder) => {
    const saved = new Set<string>();
    for (const { sourceDir, destDir, paths } of contents) {
      const source = await site.fetch(sourceDir);
      if (!source || !fs.statSync(source).isDirectory())
        throw new BkError(`the source_dir ${sourceDir} is not a folder`);
      const isWanted = picomatch([...paths], { dot: true });
      for (const [name, entry] of entriesUnder(source)) {
        if (!isWanted(name)) continue;
        const [from, to] = [path.join(source, name), path.join(destDir, name)];
        if (entry.isDirectory()) makeFolder(folder, to);
        if (!entry.isFile() && !entry.isSymbolicLink()) continue;
        if (saved.has(to))
          throw new BkError(`two files would be saved as ${to}`, { fix: 'give them different "dest_dir"s' });
        saved.add(to);
        makeFolder(folder, path.dirname(to));
        await fs.promises.cp(from, path.join(folder, to), { verbatimSymlinks: true, preserveTimestamps: true });
      }
    }
    return saved.size;
  });
}

/** A link that was saved earlier must not lead later files elsewhere. */
function makeFolder(root: string, relative: string): void {
  if (relative === "." || relative === "./") return;
  makeFolder(root, path.dirname(relative));
  const folder = path.resolve(root, relative);
  const found = fs.lstatSync(folder, { throwIfNoEntry: false });
  if (!found) fs.mkdirSync(folder);
  else if (!found.isDirectory()) throw new BkError(`${relative} would be saved both as a folder and as a file`);
}

export interface CloneRequest {
  readonly root: string;
  readonly commit: string;
  readonly depth?: number;
  readonly submodules: boolean;
}

/** Archives a fresh clone of the checkout's repository, at the run's commit and with the same origin. */
export function archiveClone(
  { root, commit, depth, submodules }: CloneRequest,
  archive: string,
  scratch: string,
): Promise<void> {
  return makeArchive(archive, scratch, async (folder) => {
    const [source, clone] = [new Git(root), new Git(folder)];
    const top = await source.ask(["rev-parse", "--show-toplevel"]);
    if (!top || !commit)
      throw new BkError("there is no commit to clone", { fix: "put the workspace in git, and commit it" });
    await clone.run(["init", "--quiet", "--template="]);
    await clone.run(["remote", "add", "--", "origin", (await source.ask(["remote", "get-url", "origin"])) ?? top]);
    const history = depth ? [`--depth=${depth}`] : ["--tags"];
    await clone.run(["fetch", "--quiet", "--update-shallow", ...history, "--", top, commit]);
    await clone.run(["checkout", "--quiet", commit]);
    if (submodules) await clone.run(["submodule", "--quiet", "update", "--init", "--recursive"]);
  });
}

/** The archives of `save_cache`, each beside a file that holds its key. */
export class Caches {
  constructor(private readonly folder: string) {}

  /** Saves, unless the key is taken: as in Agola, a cache never changes. */
  async save(key: string, write: (archive: string) => Promise<unknown>): Promise<boolean> {
    const file = path.join(this.folder, sha256(key));
    if (fs.existsSync(`${file}.key`)) return false;
    await write(`${file}.tar`);
    writeAtomically(`${file}.key`, key);
    return true;
  }

  /** The newest archive whose key starts with this. */
  find(prefix: string): { key: string; archive: string } | undefined {
    const names = fs.existsSync(this.folder) ? fs.readdirSync(this.folder).filter((name) => name.endsWith(".key")) : [];
    return names
      .map((name) => path.join(this.folder, name))
      .map((file) => ({
        key: String(readIfPresent(file)),
        archive: file.replace(/key$/, "tar"),
        time: fs.statSync(file).mtimeMs,
      }))
      .filter(({ key }) => key.startsWith(prefix))
      .sort((a, b) => b.time - a.time)[0];
  }
}
