import type { Artifact } from "../../src/exec/action.ts";
import { attr } from "../../src/graph/attributes.ts";
import { checked } from "../../src/graph/checked.ts";
import { filesOf, type RuleContext } from "../../src/graph/rule.ts";
import { Label } from "../../src/workspace/label.ts";
import { spellingsOf } from "../k8s/images.ts";
import type { PlaceholderStep } from "./placeholder-step.ts";

export const placeholderAttributes = {
  substitutions: attr.stringDict("Values for {{KEY}} and {{variables.KEY}}. They take stamps."),
  start_tag: attr.string("What stands before a key.", { fallback: "{{" }),
  end_tag: attr.string("What stands after a key.", { fallback: "}}" }),
  deps: attr.labelList("Files whose text {{imports.LABEL}} gives."),
  deps_aliases: attr.stringDict("Short names for labels in deps, for {{imports.NAME}}."),
};

type Context = RuleContext<typeof placeholderAttributes>;

function importsOf(ctx: Context): [name: string, file: string][] {
  const written = ctx.labelsOf("deps");
  const files = new Map(ctx.attrs.deps.map((dep, i) => [String(written[i]), ctx.singleFile(dep, "deps").path]));
  const aliased = Array.from(ctx.attrs.deps_aliases, ([alias, text]): [string, string] => {
    const file = files.get(String(checked(ctx, "deps_aliases", () => Label.parse(text, ctx.label.pkg))));
    if (file !== undefined) return [alias, file];
    throw ctx.error(`${text} is not in deps`, { attribute: "deps_aliases", fix: `add "${text}" to deps` });
  });
  const byLabel = written.flatMap((label) =>
    spellingsOf(label, ctx.label).map((name): [string, string] => [name, files.get(String(label))!]),
  );
  return [...byLabel, ...aliased];
}

/** `automatic` holds the values that the rule supplies itself. */
export function planPlaceholderStep(
  ctx: Context,
  automatic: Readonly<Record<string, string | undefined>> = {},
): { step: PlaceholderStep; inputs: Artifact[] } {
  const { substitutions, start_tag: start, end_tag: end, deps } = ctx.attrs;
  if (!start || !end) throw ctx.error("a tag cannot be empty", { attribute: start ? "end_tag" : "start_tag" });
  const supplied = Object.entries(automatic).filter((entry): entry is [string, string] => entry[1] !== undefined);
  const [reserved] = supplied.find(([key]) => substitutions.has(key)) ?? [];
  if (reserved) {
    const fix = `remove it: it comes from the attribute "${reserved.toLowerCase()}"`;
    throw ctx.error(`${reserved} cannot be in substitutions`, { attribute: "substitutions", fix });
  }
  const declared = Array.from(substitutions, ([key, value]) => [key, ctx.stamp(value, "substitutions")] as const);
  return {
    step: { start, end, variables: [...declared, ...supplied], imports: importsOf(ctx) },
    inputs: filesOf(deps),
  };
}
