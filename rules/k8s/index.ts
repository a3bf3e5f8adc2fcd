import type { Preset, RuleSet } from "../../src/graph/rule.ts";
import type { Settings } from "../../src/workspace/settings.ts";
import { k8sObject, k8sObjects } from "./object.ts";
import { resolve, show } from "./verbs.ts";

function defaultsNamed(name: string, { k8s_defaults: all = {} }: Settings): Preset["defaults"] | undefined {
  if (!Array.isArray(all)) return Object.entries(all).find(([key]) => key === name)?.[1];
  const { name: found, ...defaults } = all.find((entry) => entry.name === name) ?? {};
  return found && defaults;
}

export const k8s: RuleSet = {
  callables: [k8sObject, k8sObjects],
  verbs: [show, resolve],
  homes: ["io_bazel_rules_k8s", "rules_k8s"],

  load({ repository, path }, file, settings) {
    const defaults = path === "" && file === "defaults.bzl" ? defaultsNamed(repository, settings) : undefined;
    return defaults && { [repository]: { callable: k8sObject, defaults } };
  },
};
