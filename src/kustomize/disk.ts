import fs from "node:fs";
import path from "node:path";
import { BkError } from "../base/diagnostic.ts";
import { errorCode, isMissing, isSystemError, readWithinLimit } from "../base/files.ts";
import { didYouMean } from "../base/suggest.ts";
import type { Files } from "./host.ts";

interface Entry {
  readonly real: string;
  readonly kind: ReturnType<Files["kind"]>;
}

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
  // System calls are most of the cost of a small file, so each path is looked at once.
  const entries = new Map<string, Entry>();
  function look(file: string): Entry {
    let entry = entries.get(file);
    if (entry) return entry;
    const slash = file.lastIndexOf("/");
    let stat = unlessMissing(() => fs.lstatSync(file, { throwIfNoEntry: false }));
    let real = slash > 0 ? look(file.slice(0, slash)).real.replace(/\/$/, "") + file.slice(slash) : file;
    if (stat?.isSymbolicLink()) {
      stat = unlessMissing(() => fs.statSync(file));
      if (stat) real = fs.realpathSync(file);
    }
    entry = { real, kind: stat && (stat.isDirectory() ? "folder" : "file") };
    entries.set(file, entry);
    return entry;
  }
  return {
    describe,
    realPath: (file) => look(file).real,
    kind: (file) => look(file).kind,
    read(file) {
      try {
        const bytes = unlessMissing(() => readWithinLimit(file, describe(file)));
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
