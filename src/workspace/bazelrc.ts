import path from "node:path";
import { BkError, UsageError } from "../base/diagnostic.ts";
import { readOptional } from "../base/files.ts";
import { didYouMean } from "../base/suggest.ts";
import { decodeSource, splitWords } from "../base/text.ts";

const HONOURED = ["define", "action_env", "workspace_status_command"] as const;

/** The flags of .bazelrc that bk honours. The others are Bazel's own business. */
export type RcFlags = Record<(typeof HONOURED)[number], string[]>;

/** The lines of a file and of those it imports, as words. */
function readLines(root: string, file: string, importers: readonly string[]): string[][] | undefined {
  const content = readOptional(file);
  const shown = path.relative(root, file);
  if (importers.includes(file)) throw new BkError(`${shown} imports itself`, { fix: "remove one of the imports" });
  if (!content) return undefined;
  const lines = decodeSource(content, shown)
    .replaceAll("\\\n", "")
    .split("\n")
    .map((line) => splitWords(line.replace(/(^|\s)#[^'"]*$|^\s*#.*/, "")));
  return lines.flatMap((words) => {
    const [keyword, name = ""] = words;
    if (keyword !== "import" && keyword !== "try-import") return [words];
    const imported = readLines(root, path.resolve(root, name.replace("%workspace%", root)), [...importers, file]);
    if (imported || keyword === "try-import") return imported ?? [];
    throw new BkError(`${name} does not exist`, { place: { file: shown }, fix: "use try-import for an optional file" });
  });
}

/** What .bazelrc sets for a command, and for the configurations chosen with `--config`. */
export function readBazelrc(root: string, command: string, configs: readonly string[]): RcFlags {
  const lines = readLines(root, path.join(root, ".bazelrc"), []) ?? [];
  const flags: RcFlags = { define: [], action_env: [], workspace_status_command: [] };

  function apply(suffix: string, enclosing: readonly string[]): void {
    if (enclosing.includes(suffix)) throw new BkError(`--config${suffix.replace(":", "=")} in .bazelrc uses itself`);
    for (const section of new Set(["common", "build", command])) {
      const words = lines.filter(([head]) => head === section + suffix).flatMap((line) => line.slice(1));
      words.forEach((word, i) => {
        const [, name, value = words[i + 1] ?? ""] = /^--(\w+)(?:=(.*))?$/s.exec(word) ?? [];
        if (name === "config") apply(`:${value}`, [...enclosing, suffix]);
        else if (HONOURED.includes(name as keyof RcFlags)) flags[name as keyof RcFlags].push(value);
      });
    }
  }

  apply("", []);
  const known = lines.flatMap(([head = ""]) => head.split(":").slice(1));
  for (const config of configs) {
    if (!known.includes(config)) {
      throw new UsageError(`.bazelrc has no configuration "${config}"`, {
        fix: didYouMean(config, known) ?? `add a line such as: build:${config} --define key=value`,
      });
    }
    apply(`:${config}`, []);
  }
  return flags;
}
