import { type RuleSet, uniqueFiles, type Verb } from "../../src/graph/rule.ts";
import { Manifests } from "../k8s/provider.ts";
import { pushInputs } from "../oci/providers.ts";

const gitopsVerb: Verb = {
  name: "gitops",
  doc: "Pushes the images, then writes the target's GitOps file under the workspace, or under --deployment_root.",
  of(target) {
    const units = target.get(Manifests);
    if (!units) return undefined;
    const pushes = units.flatMap((unit) => unit.pushes);
    return {
      inputs: uniqueFiles(
        units.map(({ file }) => file),
        pushes.map(({ image }) => image.digest),
        pushInputs(pushes),
      ),
      run: async (context) => (await import("./write-files.ts")).writeGitOpsFiles(units, context),
    };
  },
};

export const gitops: RuleSet = { callables: [], verbs: [gitopsVerb] };
