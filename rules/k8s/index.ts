import { BkError } from "../../src/base/diagnostic.ts";
import type { Preset, RuleSet } from "../../src/graph/rule.ts";
import { SETTINGS_FILE, type Settings } from "../../src/workspace/settings.ts";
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
    if (path !== "" || file !== "defaults.bzl") return undefined;
    const defaults = defaultsNamed(repository, settings);
    if (defaults) return { [repository]: { callable: k8sObject, defaults } };
    if (Object.hasOwn(settings.repositories ?? {}, repository)) return undefined;
    // Taken for a rule of Bazel's, it would have its deployments skipped.
    throw new BkError(`there is no repository @${repository}`, {
      fix: `add "${repository}" to "k8s_defaults" in ${SETTINGS_FILE}, or else to "repositories"`,
    });
  },
};
