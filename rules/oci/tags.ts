import type { FileTree } from "../../src/exec/file-tree.ts";
import type { TagSource } from "./providers.ts";

export function readTags(files: FileTree, sources: readonly TagSource[]): string[] {
  return sources.flatMap((source) =>
    typeof source === "string" ? source : (files.text(source.path).match(/\S+/g) ?? []),
  );
}
