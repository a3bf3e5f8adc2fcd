import { splitWords } from "../../src/base/text.ts";
import { attr } from "../../src/graph/attributes.ts";
import { defineRule, type RuleContext, type Target } from "../../src/graph/rule.ts";
import { type Destination, destinationAttributes, destinationOf } from "../cluster/destination.ts";
import { clusterRunnable, verbNames } from "../cluster/verbs.ts";
import { writingGitOpsFiles } from "../gitops/index.ts";
import { releaseAttributes, releaseOf } from "../gitops/release.ts";
import { fill } from "../k8s/images.ts";
import { unitsOf } from "../k8s/manifest-target.ts";
import { Manifests, type Unit } from "../k8s/provider.ts";
import { pushing, showing } from "../k8s/verbs.ts";
import { withoutPrefixes } from "./deploy.ts";
import type { ExpandArgs } from "./expand-runner.ts";

// The rules from which rules_gitops builds its verbs. They send other targets' objects to a destination of their own.

const srcs = attr.labelList("Manifest targets.", { mandatory: true });

/** The targets' units, with `{{NAMESPACE}}` filled in for the destination. */
function redirect(ctx: RuleContext, targets: readonly Target[], attribute: string, destination: Destination): Unit[] {
  const { namespace } = destination;
  return unitsOf(ctx, targets, attribute).map((unit) => {
    // A protected target stays so, whichever rule sends it.
    const isProtected = destination.protected || unit.destination.protected;
    const moved = { ...unit, place: ctx.place, destination: { ...destination, protected: isProtected } };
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
      return { ...unit, label: ctx.label, release: releaseOf(ctx, withoutPrefixes(name, ctx.attrs.strip_prefixes)) };
    });
    return {
      files: units.map(({ file }) => file),
      providers: [Manifests.of(units)],
      runnable: writingGitOpsFiles(units),
    };
  },
});

export const kubectl = defineRule({
  name: "kubectl",
  doc: "rules_gitops' rule: `bk run` does one of the cluster verbs with the objects of manifest targets.",
  attrs: {
    srcs,
    command: attr.string("The verb, and any flags for it.", { fallback: "apply" }),
    push: attr.bool("Whether a verb that writes pushes the images first.", { fallback: true }),
    ...destinationAttributes,
  },

  analyze(ctx) {
    const [word, ...flags] = splitWords(ctx.expand(ctx.attrs.command, { attribute: "command" }));
    const verb = verbNames.find((name) => name === word);
    if (!verb) {
      throw ctx.error(`bk has no verb "${word ?? ""}"`, { attribute: "command", fix: `use ${verbNames.join(", ")}` });
    }
    const units = redirect(ctx, ctx.attrs.srcs, "srcs", { ...destinationOf(ctx), prefersOwnUser: true });
    const sent = ctx.attrs.push ? units : units.map((unit) => ({ ...unit, pushes: [] }));
    const runnable = clusterRunnable(verb, String(ctx.label), sent);
    return {
      files: units.map(({ file }) => file),
      runnable: { ...runnable, run: (context) => runnable.run({ ...context, args: [...flags, ...context.args] }) },
    };
  },
});
