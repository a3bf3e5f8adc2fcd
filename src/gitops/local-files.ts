import fs from "node:fs";
import path from "node:path";
import { BkError } from "../base/diagnostic.ts";
import { linkLeadsOut, writeAtomically } from "../base/files.ts";
import { statIfPresent } from "../base/stat-cache.ts";
import { mayBeGenerated } from "./header.ts";
import type { Snapshot } from "./model.ts";

// A folder on this machine in the part of the GitOps repository: for `.gitops`, and for a dry run that is offline.

function filesUnder(root: string, folder: string): string[] {
  if (!statIfPresent(path.join(root, folder))?.isDirectory()) return [];
  return fs.readdirSync(path.join(root, folder), { withFileTypes: true }).flatMap((entry) => {
    const inner = path.posix.join(folder, entry.name);
    if (entry.isDirectory())
      return [".git", "node_modules", "bk-bin"].includes(entry.name) ? [] : filesUnder(root, inner);
    return entry.isFile() ? [inner] : [];
  });
}

export function readLocalFiles(root: string, folders: readonly string[]): Snapshot {
  const paths = new Set([...new Set(folders)].flatMap((folder) => filesUnder(root, folder)));
  const read = (file: string) => [file, fs.readFileSync(path.join(root, file), "utf8")] as const;
  return { paths, files: new Map([...paths].filter(mayBeGenerated).map(read)), branches: new Map() };
}

/** Writes all the files, or none if a link would lead one out of the root. */
export function writeLocalFiles(root: string, files: ReadonlyMap<string, string>): void {
  for (const file of files.keys()) {
    if (!linkLeadsOut(root, path.dirname(file))) continue;
    throw new BkError(`cannot write ${file}: a link leads it out of ${root}`, {
      fix: "name the real folder with --deployment_root",
    });
  }
  for (const [file, text] of files) writeAtomically(path.join(root, file), text);
}
