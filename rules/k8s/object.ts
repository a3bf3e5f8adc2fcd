import { attr } from "../../src/graph/attributes.ts";
import { defineRule, type RuleContext } from "../../src/graph/rule.ts";
import type { Substitution } from "../../src/manifest/substitute.ts";
import { fill } from "./images.ts";
import type { JoinArgs } from "./join-runner.ts";
import { declareManifest, manifestAttributes, manifestOutputs, manifestTarget, unitsOf } from "./manifest-target.ts";
import { Manifests } from "./provider.ts";

const ALLOW_UNUSED = /^--?allow_unused_images(=true)?$/;

const attrs = {
  template: attr.label("YAML or JSON: documents, a List, an array, or objects nested in objects.", { mandatory: true }),
  substitutions: attr.stringDict(
    "Each key replaces {key} where the template has that, else its literal text. Values take stamps and make variables.",
  ),
  kind: attr.string("The kind that .describe reports on. By default, all."),
  ...manifestAttributes,
  resolver_args: attr.stringList("Only --allow_unused_images, another way to set that attribute."),
  resolver: attr.unsupported("bk resolves images itself; to change the objects, pass them through a genrule first"),
  stamp_srcs: attr.unsupported("print the stamps from workspace_status_command"),
};

function substitutionsOf(ctx: RuleContext<typeof attrs>): Substitution[] {
  if (ctx.attrs.substitutions.has("")) {
    throw ctx.error("a substitution has an empty key", { attribute: "substitutions", fix: "remove it" });
  }
  return Array.from(ctx.attrs.substitutions, ([key, value]) => [key, fill(ctx, value, "substitutions")]);
}

export const k8sObject = defineRule({
  name: "k8s_object",
  doc: "Renders a template to Kubernetes objects, with its images pinned by digest.",
  attrs,
  implicitOutputs: manifestOutputs,

  analyze(ctx) {
    const { template, kind, resolver_args } = ctx.attrs;
    const unknown = resolver_args.find((argument) => !ALLOW_UNUSED.test(argument));
    if (unknown !== undefined) {
      throw ctx.error(`bk has no resolver to give ${unknown} to`, {
        attribute: "resolver_args",
        fix: "remove it; to see the objects without a push, run the target's .show",
      });
    }
    return manifestTarget(ctx, {
      sources: template.files.length > 0 ? template.files : [ctx.singleFile(template, "template")],
      substitutions: substitutionsOf(ctx),
      unusedImages: resolver_args.length > 0 ? "allow" : "error",
      madeFrom: [template],
      describedKind: kind,
    });
  },
});

export const k8sObjects = defineRule({
  name: "k8s_objects",
  doc: "Gives several manifest targets one name. Each keeps its own cluster, namespace and deploy branch.",
  attrs: { objects: attr.labelList("The targets, in the order to apply them.", { mandatory: true }) },
  implicitOutputs: manifestOutputs,

  analyze(ctx) {
    const units = unitsOf(ctx, ctx.attrs.objects, "objects");
    const inputs = units.map(({ file }) => file);
    const output = declareManifest(ctx);
    const args: JoinArgs = { files: inputs.map(({ path }) => path), output: output.path };
    ctx.addAction({ kind: "join-manifests", args, inputs, outputs: [output] });
    return { files: [output], providers: [Manifests.of(units)] };
  },
});
