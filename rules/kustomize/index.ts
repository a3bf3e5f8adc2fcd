import type { RuleSet } from "../../src/graph/rule.ts";
import { pushAll, show } from "./delivery.ts";
import { k8sDeploy } from "./deploy.ts";
import { expandTemplate } from "./expand-template.ts";
import { externalImage, k8sContainerPush } from "./image-pushes.ts";
import { kustomization } from "./kustomization.ts";
import { kustomize } from "./kustomize.ts";

const RULES_GITOPS = ["com_adobe_rules_gitops", "rules_gitops"];

export const kustomizeRules: RuleSet = {
  callables: [kustomize, k8sDeploy, k8sContainerPush, externalImage, show, pushAll, kustomization],
  homes: [...RULES_GITOPS, "com_benchsci_rules_kustomize", "rules_kustomize"],
  // Skylib has another rule of this name.
  load: ({ repository }) => (RULES_GITOPS.includes(repository) ? { expand_template: expandTemplate } : undefined),
};
