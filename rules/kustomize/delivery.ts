import { attr } from "../../src/graph/attributes.ts";
import { defineRule, type RuleContext, type Target } from "../../src/graph/rule.ts";
import { type Destination, destinationAttributes } from "../cluster/destination.ts";
import { releaseAttributes, releaseOf } from "../gitops/release.ts";
import { fill } from "../k8s/images.ts";
import { unitsOf } from "../k8s/manifest-target.ts";
import { Manifests, type Unit } from "../k8s/provider.ts";
import { pushing, showing } from "../k8s/verbs.ts";
import { withoutPrefixes } from "./deploy.ts";
import type { ExpandArgs } from "./expand-runner.ts";

// The rules from which rules_gitops builds its verbs. They send other targets' objects to a destination of their own.

const srcs = attr.labelList("Manifest targets.", { mandatory: true });

/** The targets' units as this target's, with `{{NAMESPACE}}` filled in for the destination. */
function redirect(ctx: RuleContext, targets: readonly Target[], attribute: string, destination: Destination): Unit[] {
  const { namespace } = destination;
  return unitsOf(ctx, targets, attribute).map((unit) => {
    const moved = { ...unit, label: ctx.label, place: ctx.place, destination };
    if (!unit.relocatable || !namespace) return moved;
    const file = ctx.declareFile(`${ctx.label.name}.files/${unit.file.path}`);
    const step = { start: "{{", end: "}}", variables: [["NAMESPACE", namespace] as const], imports: [] };
    const args: ExpandArgs = { template: unit.relocatable.path, step, output: file.path, isQuiet: true };
    ctx.addAction({ kind: "expand-placeholders", args, inputs: [unit.relocatable], outputs: [file] });
    return { ...moved, file };
  });
}

export const show = defineRule({
  name: "show",
  doc: "rules_gitops' rule: `bk run` prints a manifest target's objects.",
  attrs: {
    src: attr.label("The manifest target.", { mandatory: true }),
    namespace: attr.string("The value of {{NAMESPACE}}. Takes stamps."),
  },

  analyze(ctx) {
    const namespace = fill(ctx, ctx.attrs.namespace ?? "", "namespace");
    const runnable = showing(redirect(ctx, [ctx.attrs.src], "src", { namespace }));
    return { files: runnable.inputs, runnable };
  },
});

export const pushAll = defineRule({
  name: "push_all",
  doc: "rules_gitops' rule: `bk run` pushes the images of manifest targets.",
  attrs: { srcs },

  analyze(ctx) {
    const runnable = pushing(unitsOf(ctx, ctx.attrs.srcs, "srcs").flatMap(({ pushes }) => pushes));
    return { files: runnable.inputs, runnable };
  },
});

export const gitops = defineRule({
  name: "gitops",
  doc: "rules_gitops' rule: releases manifest targets, a file for each. `bk run` does what .gitops does.",
  attrs: {
    srcs,
    strip_prefixes: attr.stringList("Removed, in order, from the start of each file's name."),
    cluster: destinationAttributes.cluster,
    namespace: destinationAttributes.namespace,
    ...releaseAttributes,
  },

  analyze(ctx) {
    const [cluster, namespace] = (["cluster", "namespace"] as const).map(
      (name) => fill(ctx, ctx.attrs[name] ?? "", name) || undefined,
    );
    const units = redirect(ctx, ctx.attrs.srcs, "srcs", { cluster, namespace }).map((unit) => {
      const name = unit.file.path.slice(unit.file.path.lastIndexOf("/") + 1);
      return { ...unit, release: releaseOf(ctx, withoutPrefixes(name, ctx.attrs.strip_prefixes)) };
    });
    return { files: units.map(({ file }) => file), providers: [Manifests.of(units)] };
  },
});
