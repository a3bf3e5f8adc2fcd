import fs from "node:fs";
import path from "node:path";
import { readWithinLimit, staysInside } from "../base/files.ts";
import { statIfPresent } from "../base/stat-cache.ts";
import { compareText, decodeSource } from "../base/text.ts";
import { joinPath, pathProblem } from "../workspace/label.ts";
import { OUTPUT_FOLDER } from "../workspace/sources.ts";
import { parentOf } from "./build-file.ts";

const PASSED_OVER = [".git", "node_modules", OUTPUT_FOLDER];

/** What is in a folder that is about to become a workspace. Paths are relative to it. */
export class Survey {
  /** Sorted. Vendored code is left out: it is only ever a library. */
  readonly files: readonly string[];

  constructor(readonly root: string) {
    this.files = this.walk("");
  }

  named(...names: string[]): string[] {
    return this.files.filter((file) => names.includes(path.posix.basename(file)));
  }

  kind(relative: string): "file" | "folder" | undefined {
    const stats =
      staysInside(relative) && !pathProblem(relative) ? statIfPresent(path.join(this.root, relative)) : undefined;
    return stats && (stats.isDirectory() ? "folder" : "file");
  }

  text(file: string): string {
    return decodeSource(readWithinLimit(path.join(this.root, file), file), file);
  }

  /** A target is named after its folder, unless a file there has that name. */
  targetName(folder: string): string {
    const name = path.basename(path.join(this.root, folder)).replace(/[:\\]/g, "_");
    return name === "all" || this.kind(joinPath(folder, name)) === "file" ? `${name}_manifests` : name;
  }

  /** The nearest folder, from this one up, that holds a file of that name. */
  nearest(folder: string, name: string): string | undefined {
    return this.kind(joinPath(folder, name))
      ? folder
      : folder === ""
        ? undefined
        : this.nearest(parentOf(folder), name);
  }

  private walk(folder: string): string[] {
    const entries = fs
      .readdirSync(path.join(this.root, folder), { withFileTypes: true })
      .sort((a, b) => compareText(a.name, b.name));
    const isProject = entries.some(({ name }) => name === "jsonnetfile.json");
    return entries.flatMap((entry) => {
      const child = joinPath(folder, entry.name);
      if (PASSED_OVER.includes(entry.name) || (isProject && entry.name === "vendor") || pathProblem(child)) return [];
      return entry.isDirectory() ? this.walk(child) : this.kind(child) === "file" ? child : [];
    });
  }
}
