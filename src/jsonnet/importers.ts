import fs from "node:fs";
import path from "node:path";
import { BkError } from "../base/diagnostic.ts";
import { readWithinLimit } from "../base/files.ts";
import { statIfPresent } from "../base/stat-cache.ts";
import { didYouMean } from "../base/suggest.ts";
import type { Importer } from "./options.ts";

/** Where an import may be, in the order to look: beside the importing file, then in the last search path first. */
export function candidatesFor(wanted: string, folder: string | undefined, searchPaths: readonly string[]): string[] {
  if (folder === undefined || path.posix.isAbsolute(wanted)) return [wanted];
  return [...new Set([folder, ...searchPaths.toReversed()].map((root) => path.posix.join(root, wanted)))];
}

/** Imports from the file system, as the jsonnet command does with `-J`. */
export function fileImporter(searchPaths: readonly string[] = []): Importer {
  return (wanted, folder) => {
    const candidates = candidatesFor(wanted, folder, searchPaths);
    const found = candidates.find((candidate) => statIfPresent(candidate)?.isDirectory() === false);
    if (found !== undefined) return { path: found, read: () => readWithinLimit(found) };
    const neighbours = candidates
      .map(path.dirname)
      .flatMap((each) => (statIfPresent(each)?.isDirectory() ? fs.readdirSync(each) : []));
    const hint = didYouMean(path.basename(wanted), neighbours);
    if (folder === undefined) throw new BkError(`${wanted} does not exist`, { fix: hint });
    throw new BkError(
      `RUNTIME ERROR: couldn't open import "${wanted}": no match locally or in the Jsonnet library paths`,
      {
        notes: [`looked for ${candidates.join(", ")}`],
        fix: hint ?? "add its folder with -J",
      },
    );
  };
}
