import fs from "node:fs";
import path from "node:path";
import { BkError } from "../base/diagnostic.ts";
import { errorCode, isMissing, isSystemError } from "../base/files.ts";
import { didYouMean } from "../base/suggest.ts";
import type { Files } from "./host.ts";

function unlessMissing<T>(ask: () => T): T | undefined {
  try {
    return ask();
  } catch (error) {
    if (isMissing(error) || ["ELOOP", "ENAMETOOLONG", "ERR_INVALID_ARG_VALUE"].includes(errorCode(error)!))
      return undefined;
    throw error;
  }
}

/** The machine's own files, by absolute paths. Messages name them from `cwd`. */
export function diskFiles(cwd: string): Files {
  const inside = `${cwd}/`;
  const describe = (file: string) =>
    file.startsWith(inside) ? file.slice(inside.length) : path.relative(cwd, file) || ".";
  return {
    describe,
    realPath: (file) => unlessMissing(() => fs.realpathSync.native(file)) ?? file,
    kind(file) {
      const stat = unlessMissing(() => fs.statSync(file, { throwIfNoEntry: false }));
      return stat && (stat.isDirectory() ? "folder" : "file");
    },
    read(file) {
      try {
        const bytes = unlessMissing(() => fs.readFileSync(file));
        if (bytes) return bytes;
      } catch (error) {
        if (!isSystemError(error)) throw error;
        throw new BkError(
          `cannot read ${describe(file)}: ${errorCode(error) === "EISDIR" ? "it is a folder" : errorCode(error)}`,
        );
      }
      const siblings = unlessMissing(() => fs.readdirSync(path.dirname(file)));
      if (!siblings && !fs.existsSync(path.dirname(file))) return this.read(path.dirname(file));
      throw new BkError(`${describe(file)} does not exist`, { fix: didYouMean(path.basename(file), siblings ?? []) });
    },
  };
}
