import { UsageError } from "../base/diagnostic.ts";

export function revisionAndPatterns(command: string, [revision, ...patterns]: readonly string[]) {
  if (revision === undefined || revision.startsWith("//")) {
    throw new UsageError(`bk ${command} needs a git revision first`, {
      fix: `for uncommitted changes: bk ${command} HEAD`,
    });
  }
  return { revision, patterns: patterns.length > 0 ? patterns : ["//..."] };
}
