import { runProcess } from "../../src/base/process.ts";
import { attr } from "../../src/graph/attributes.ts";
import { defineMacro, defineRule } from "../../src/graph/rule.ts";
import { formatPackage } from "../../src/workspace/label.ts";
import { filegroup } from "../core/files.ts";
import { k8sObject } from "../k8s/object.ts";
import { kubectl } from "./delivery.ts";

// The macros with which BenchSci's rules_kustomize reaches a cluster.

export const apply = defineMacro({
  name: "apply",
  doc: "rules_kustomize's macro: `bk run NAME` has the server try the objects, NAME.run applies them, and NAME.diff compares.",
  attrs: {
    src: attr.label("A file of objects, or a target that makes one.", { mandatory: true }),
    cfg: attr.label("A kubeconfig file. If it has several contexts, pass -- --context NAME.", { mandatory: true }),
    namespace: attr.string("The namespace of the objects that name none."),
  },
  positional: ["name", "src", "cfg", "namespace", "tags"],

  expand({ label: { name }, attrs: { src, cfg: kubeconfig, namespace }, declare }) {
    const srcs = [declare(k8sObject, `${name}.objects`, { template: src, kubeconfig, namespace })];
    const commands = { "": "apply --dry-run=server", ".run": "apply", ".diff": "diff" };
    for (const [suffix, command] of Object.entries(commands)) {
      declare(kubectl, name + suffix, { srcs, command, kubeconfig, namespace });
    }
  },
});

const configuredKubectl = defineRule({
  name: "kubeconfig_kubectl",
  doc: "Runs kubectl with a kubeconfig file.",
  attrs: { kubeconfig: attr.label("The file.", { mandatory: true }) },

  analyze(ctx) {
    const file = ctx.singleFile(ctx.attrs.kubeconfig, "kubeconfig");
    return {
      files: [],
      runnable: {
        inputs: [file],
        async run({ args, files, workspace }) {
          const words = [`--kubeconfig=${files.locate(file.path)}`, ...args];
          return (await runProcess(await workspace.tool("kubectl"), words, { inherit: true })).exitCode;
        },
      },
    };
  },
});

export const kubeconfig = defineMacro({
  name: "kubeconfig",
  doc: "rules_kustomize's macro: offers kubeconfig.yaml to the packages below as :kubeconfig, and :kubectl runs with it.",
  attrs: {},

  expand({ label, declare }) {
    const group = {
      srcs: [label.sibling("kubeconfig.yaml")],
      visibility: [`${formatPackage(label.pkg)}:__subpackages__`],
    };
    declare(configuredKubectl, "kubectl", { kubeconfig: declare(filegroup, label.name, group) });
  },
});
