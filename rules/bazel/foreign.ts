import type { Artifact } from "../../src/exec/action.ts";
import { COMPILER_SYMBOL } from "../../src/graph/foreign.ts";
import type { Analysis, RuleContext } from "../../src/graph/rule.ts";
import { addBuild, analyzeTaken, describe, takeInto } from "./take.ts";

/** rules_docker's rules, such as go_image, have their archive in a target of its own, NAME.tar. */
function dockerArchive(ctx: RuleContext): Artifact {
  const archive = describe(ctx, { target: `${ctx.label}.tar`, folder: "", flags: [] });
  const output = ctx.declareFile(`${ctx.label.name}.image.tar`);
  for (const { location } of archive.files) addBuild(ctx, archive, [{ location, output }]);
  return output;
}

/** Its own files keep their paths. Those that it passes on may be another target's too, so they go in NAME.bazel/. */
export function analyzeForeign(ctx: RuleContext, kind: string): Analysis {
  const { label } = ctx;
  const target = describe(ctx, { target: String(label), folder: "", flags: [] });
  const taken = target.files.map((file) => takeInto(ctx, file.isOwn ? "" : `${label.name}.bazel/`, file, label));
  return analyzeTaken(ctx, target, taken, COMPILER_SYMBOL.test(kind) ? dockerArchive(ctx) : undefined);
}
