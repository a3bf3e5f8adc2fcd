import type { Artifact } from "../../src/exec/action.ts";
import { attr } from "../../src/graph/attributes.ts";
import { checked } from "../../src/graph/checked.ts";
import { defineRule, type RuleContext } from "../../src/graph/rule.ts";
import { Label, ROOT_PACKAGE } from "../../src/workspace/label.ts";
import type { BazelTarget } from "./client.ts";
import { analyzeTaken, describe, type Taken, takeInto } from "./take.ts";

const MOST_FILES_SHOWN = 10;

function takeAs(ctx: RuleContext, output: Artifact, { files, invocation }: BazelTarget, isOnlyOutput: boolean): Taken {
  const name = ctx.nameOf(output);
  const isOnly = isOnlyOutput && files.length === 1;
  const matches = files.filter(
    ({ shortPath, isFolder }) => !isFolder && (isOnly || `/${shortPath}`.endsWith(`/${name}`)),
  );
  if (matches.length === 1) return { ...matches[0]!, output };
  throw ctx.error(`Bazel's ${invocation.target} has ${matches.length || "no"} files that end in ${name}`, {
    attribute: "outs",
    notes: files
      .slice(0, MOST_FILES_SHOWN)
      .map(({ shortPath, isFolder }) => `it has ${shortPath}${isFolder ? "/" : ""}`),
    fix: 'name one file, or leave "outs" out to take everything, folders too',
  });
}

export const bazelOutput = defineRule({
  name: "bazel_output",
  doc: "Has Bazel build a target, and takes its files. If that is one image archive or layout, it is an image too.",
  attrs: {
    target: attr.string("The label as Bazel knows it.", { mandatory: true }),
    outs: attr.outputList(
      "The files to take, by the ends of their paths; a target's only file may have any name. By default all, into NAME/.",
    ),
    workspace: attr.string("The folder of Bazel's workspace, from the root of this one.", { fallback: "" }),
    flags: attr.stringList('Options for bazel build, such as "--compilation_mode=opt".', { aliases: ["args"] }),
  },

  analyze(ctx) {
    const { outs, workspace: folder, flags } = ctx.attrs;
    const label = checked(ctx, "target", () => Label.parse(ctx.attrs.target, folder ? ROOT_PACKAGE : ctx.label.pkg));
    if (!folder && String(label) === String(ctx.label)) {
      throw ctx.error(`${label} is this bazel_output itself`, { attribute: "target", fix: "give it another name" });
    }
    const stray = flags.find((flag) => !/^--?\w/.test(flag));
    if (stray !== undefined) {
      throw ctx.error(`"${stray}" is not an option`, { attribute: "flags", fix: 'write each as "--name=value"' });
    }
    const target = describe(ctx, { target: String(label), folder, flags });
    const taken =
      outs.length > 0
        ? outs.map((output) => takeAs(ctx, output, target, outs.length === 1))
        : target.files.map((file) => takeInto(ctx, `${ctx.label.name}/`, file, label));
    return analyzeTaken(ctx, target, taken);
  },
});
