import type { RuleSet } from "../../src/graph/rule.ts";
import { apply, kubeconfig } from "./apply.ts";
import { gitops, kubectl, pushAll, show } from "./delivery.ts";
import { k8sDeploy } from "./deploy.ts";
import { expandTemplate } from "./expand-template.ts";
import { externalImage, k8sContainerPush } from "./image-pushes.ts";
import { kustomization } from "./kustomization.ts";
import { kustomize } from "./kustomize.ts";

const RULES_GITOPS = ["com_adobe_rules_gitops", "rules_gitops"];
const RULES_KUSTOMIZE = ["com_benchsci_rules_kustomize", "rules_kustomize"];

export const kustomizeRules: RuleSet = {
  callables: [
    kustomize,
    k8sDeploy,
    k8sContainerPush,
    externalImage,
    kubectl,
    gitops,
    show,
    pushAll,
    kustomization,
    apply,
  ],
  homes: [...RULES_GITOPS, ...RULES_KUSTOMIZE],

  load({ repository }): ReturnType<NonNullable<RuleSet["load"]>> {
    // Skylib has another rule of this name.
    if (RULES_GITOPS.includes(repository)) return { expand_template: expandTemplate };
    if (!RULES_KUSTOMIZE.includes(repository)) return undefined;
    return { kubeconfig: { callable: kubeconfig, defaults: { name: "kubeconfig" } } };
  },
};
