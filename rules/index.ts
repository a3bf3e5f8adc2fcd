import type { RuleSet } from "../src/graph/rule.ts";
import { bazel } from "./bazel/index.ts";
import { cluster } from "./cluster/index.ts";
import { core } from "./core/index.ts";
import { gitops } from "./gitops/index.ts";
import { helm } from "./helm/index.ts";
import { jsonnet } from "./jsonnet/index.ts";
import { k8s } from "./k8s/index.ts";
import { kustomizeRules } from "./kustomize/index.ts";
import { oci } from "./oci/index.ts";
import { pipelines } from "./pipeline/index.ts";
import { starlark } from "./starlark/index.ts";

/** Every built-in rule, macro and verb. */
export const ruleSets: readonly RuleSet[] = [
  core,
  jsonnet,
  k8s,
  gitops,
  cluster,
  oci,
  helm,
  kustomizeRules,
  starlark,
  bazel,
  pipelines,
];
