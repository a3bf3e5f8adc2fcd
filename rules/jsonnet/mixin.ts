import { isRecord } from "../../src/base/json.ts";
import { attr } from "../../src/graph/attributes.ts";
import { defineRule } from "../../src/graph/rule.ts";
import { manifestAttributes, manifestOutputs, manifestTarget } from "../k8s/manifest-target.ts";
import mixinCode from "./mixin.libsonnet?raw";
import { programAttributes, programOf } from "./program.ts";
import type { ToJsonArgs } from "./to-json-runner.ts";

export const monitoringMixin = defineRule({
  name: "monitoring_mixin",
  doc: "The alerts, recording rules and dashboards of a monitoring mixin, as Kubernetes objects or as plain files.",
  attrs: {
    src: attr.label("The mixin, usually mixin.libsonnet.", { mandatory: true }),
    config: attr.json("A dict to add to the mixin's _config."),
    format: attr.choice(
      ["objects", "files"],
      "PrometheusRule and ConfigMap objects, or a folder of rule files and dashboards.",
      {
        fallback: "objects",
      },
    ),
    labels: attr.stringDict("Labels for the objects, such as those that a Prometheus selects rules by."),
    ...programAttributes,
    ...manifestAttributes,
  },
  implicitOutputs: (name, { format }) => (format === "objects" ? manifestOutputs(name) : []),

  analyze(ctx) {
    const { src, config = {}, format, labels } = ctx.attrs;
    if (!isRecord(config)) throw ctx.error('"config" must be a dict', { attribute: "config" });
    const { program: plain, inputs } = programOf(ctx, ctx.singleFile(src, "src"));
    const parameters = [ctx.label.name, config, Object.fromEntries(labels)].map((value) => JSON.stringify(value));
    const program = { ...plain, through: { name: "<mixin>", code: `(${mixinCode})(${parameters}).${format}` } };

    if (format === "objects") {
      const objects = ctx.declareFile(`${ctx.label.name}.objects.json`);
      ctx.addAction({
        kind: "jsonnet",
        args: { program, files: [objects.path] } satisfies ToJsonArgs,
        inputs,
        outputs: [objects],
      });
      return manifestTarget(ctx, { sources: [objects] });
    }
    const forObjects = ["labels", ...Object.keys(manifestAttributes)] as (keyof typeof ctx.attrs)[];
    const attribute = forObjects.find((name) => ctx.isSet(name));
    if (attribute) throw ctx.error(`"${attribute}" is for objects, but the format is "files"`, { attribute });
    const folder = ctx.declareDirectory(ctx.label.name);
    const args: ToJsonArgs = {
      program: { ...program, settings: { ...plain.settings, stringOutput: true } },
      folder: folder.path,
    };
    ctx.addAction({ kind: "jsonnet", args, inputs, outputs: [folder] });
    return { files: [folder] };
  },
});
