import { BkError } from "../base/diagnostic.ts";
import { compareText } from "../base/text.ts";
import { joinPath } from "./label.ts";
import type { PackageTree } from "./package-tree.ts";

// Bazel's globs are not the shell's: there are no classes or braces, and they stop at package boundaries.

type Segment = "**" | ((name: string) => boolean);

function matchesWildcards(pattern: string, name: string): boolean {
  let [p, n, star, resume] = [0, 0, -1, 0];
  while (n < name.length) {
    if (pattern[p] === "*") [star, resume] = [p++, n];
    else if (pattern[p] === "?" || pattern[p] === name[n]) [p, n] = [p + 1, n + 1];
    else if (star === -1) return false;
    else [p, n] = [star + 1, ++resume];
  }
  return /^\**$/.test(pattern.slice(p));
}

function compile(pattern: string): Segment[] {
  const invalid = (why: string, fix: string) => new BkError(`invalid glob "${pattern}": ${why}`, { fix });
  return pattern.split("/").map((segment) => {
    if (segment === "**") return segment;
    if (["", ".", ".."].includes(segment)) {
      throw invalid('it has an empty, "." or ".." part', "a glob matches paths inside its own package");
    }
    if (segment.includes("**")) throw invalid('"**" must be a whole part of the path', 'write it as "**/*"');
    // A bare `*` takes hidden files too; `*.txt` does not.
    const takesHidden = segment === "*" || segment.startsWith(".");
    return (name) => (takesHidden || !name.startsWith(".")) && matchesWildcards(segment, name);
  });
}

/** The positions in a pattern that remain possible after a name is read. `**` may match nothing. */
function advance(segments: readonly Segment[], positions: ReadonlySet<number>, name?: string): Set<number> {
  const next = new Set<number>();
  for (const position of positions) {
    const segment = segments[position];
    if (name === undefined || segment === "**") next.add(position);
    else if (segment?.(name)) next.add(position + 1);
  }
  for (const position of next) if (segments[position] === "**") next.add(position + 1);
  return next;
}

function matchesPath(segments: readonly Segment[], path: string): boolean {
  const start = advance(segments, new Set([0]));
  return path
    .split("/")
    .reduce((positions, name) => advance(segments, positions, name), start)
    .has(segments.length);
}

export interface GlobRequest {
  readonly include: readonly string[];
  readonly exclude?: readonly string[];
  readonly withFolders?: boolean;
}

/** The matching paths inside a package's folder, relative to it, sorted. */
export function glob(tree: PackageTree, folder: string, { include, exclude = [], withFolders }: GlobRequest): string[] {
  const found = new Set<string>();
  function walk(segments: readonly Segment[], positions: ReadonlySet<number>, prefix: string): void {
    for (const [name, { kind }] of tree.ownEntries(joinPath(folder, prefix))) {
      const next = advance(segments, positions, name);
      const path = joinPath(prefix, name);
      if (next.has(segments.length) && (kind === "file" || withFolders)) found.add(path);
      if (kind === "folder" && [...next].some((position) => position < segments.length)) walk(segments, next, path);
    }
  }
  for (const segments of include.map(compile)) walk(segments, advance(segments, new Set([0])), "");
  const excluded = exclude.map(compile);
  return [...found].filter((path) => !excluded.some((segments) => matchesPath(segments, path))).sort(compareText);
}
