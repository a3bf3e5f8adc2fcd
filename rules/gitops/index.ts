import { type RuleSet, type Runnable, uniqueFiles, type Verb } from "../../src/graph/rule.ts";
import { Manifests, type Unit } from "../k8s/provider.ts";
import { pushInputs } from "../oci/providers.ts";

export function writingGitOpsFiles(units: readonly Unit[]): Runnable {
  const pushes = units.flatMap((unit) => unit.pushes);
  return {
    inputs: uniqueFiles(
      units.map(({ file }) => file),
      pushes.map(({ image }) => image.digest),
      pushInputs(pushes),
    ),
    run: async (context) => (await import("./write-files.ts")).writeGitOpsFiles(units, context),
  };
}

const gitopsVerb: Verb = {
  name: "gitops",
  doc: "Pushes the images, then writes the target's GitOps file under the workspace, or under --deployment_root.",
  of(target) {
    const units = target.get(Manifests)?.filter(({ release }) => !release.isPersonal);
    return units?.length ? writingGitOpsFiles(units) : undefined;
  },
};

export const gitops: RuleSet = { callables: [], verbs: [gitopsVerb] };
