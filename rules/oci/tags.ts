import type { FileTree } from "../../src/exec/file-tree.ts";
import { checked } from "../../src/graph/checked.ts";
import type { RuleContext, Target } from "../../src/graph/rule.ts";
import type { TagSource } from "./providers.ts";

/** From an attribute that lists tags, or names a file of them. Those that are listed are stamped and checked now. */
export function tagSources(
  ctx: Pick<RuleContext, "singleFile" | "stamp" | "error">,
  attribute: string,
  value: readonly string[] | Target = [],
  check: (tag: string) => unknown,
): TagSource[] {
  if ("label" in value) return [ctx.singleFile(value, attribute)];
  const tags = value.map((tag) => ctx.stamp(tag, attribute));
  checked(ctx, attribute, () => tags.map(check));
  return tags;
}

export function readTags(files: FileTree, sources: readonly TagSource[]): string[] {
  return sources.flatMap((source) =>
    typeof source === "string" ? source : (files.text(source.path).match(/\S+/g) ?? []),
  );
}
