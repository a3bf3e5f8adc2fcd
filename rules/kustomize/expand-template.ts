import { attr } from "../../src/graph/attributes.ts";
import { defineRule } from "../../src/graph/rule.ts";
import type { ExpandArgs } from "./expand-runner.ts";
import { placeholderAttributes, planPlaceholderStep } from "./placeholder-attributes.ts";

export const expandTemplate = defineRule({
  name: "expand_template",
  doc: "rules_gitops' rule: fills in the placeholders of any text file.",
  attrs: {
    template: attr.label("The file.", { mandatory: true }),
    out: attr.output("The file to make.", { mandatory: true }),
    executable: attr.bool("Make the output executable.", { fallback: true }),
    ...placeholderAttributes,
  },

  analyze(ctx) {
    const { out, executable } = ctx.attrs;
    const template = ctx.singleFile(ctx.attrs.template, "template");
    const { step, inputs } = planPlaceholderStep(ctx);
    const args: ExpandArgs = { template: template.path, step, output: out.path, executable };
    ctx.addAction({ kind: "expand-placeholders", args, inputs: [template, ...inputs], outputs: [out] });
    return { files: [out], executable: executable ? out : undefined };
  },
});
