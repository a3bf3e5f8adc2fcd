import { BkError } from "../../src/base/diagnostic.ts";
import type { Artifact } from "../../src/exec/action.ts";
import type { FileTree } from "../../src/exec/file-tree.ts";
import { repositoryPathProblem } from "../../src/git/names.ts";
import type { Claim, Deliverable } from "../../src/gitops/model.ts";
import { DEFAULT_GITOPS_PATH, type Options } from "../../src/gitops/options.ts";
import { refusePlaintextSecrets } from "../../src/gitops/ownership.ts";
import { joinPath } from "../../src/workspace/label.ts";
import type { Unit } from "../k8s/provider.ts";
import { readDigest } from "../oci/providers.ts";
import { tidyFolder } from "./release.ts";

/** A manifest target, with its place in the GitOps repository. */
export interface GitOpsTarget extends Claim {
  readonly unit: Unit;
  /** Its `gitops_path`. */
  readonly folder: string;
}

export function defaultFolder(options: Options): string {
  const folder = tidyFolder(options.gitops_path ?? DEFAULT_GITOPS_PATH);
  const problem = folder && repositoryPathProblem(folder);
  if (problem)
    throw new BkError(`gitops_path cannot be ${JSON.stringify(folder)}: ${problem}`, {
      fix: "give a folder inside the repository",
    });
  return folder;
}

export function placeUnit(unit: Unit, options: Options, workspace: string | undefined): GitOpsTarget {
  const { label, place, release, destination } = unit;
  const folder = release.gitopsPath ?? defaultFolder(options);
  const path = joinPath(folder, destination.namespace ?? "", destination.cluster ?? "", release.fileName);
  const problem = repositoryPathProblem(path);
  if (problem) {
    throw new BkError(`${label} cannot be written to ${JSON.stringify(path)}: ${problem}`, {
      place,
      fix: "the path is <gitops_path>/<namespace>/<cluster>/<name>.yaml: correct one of those",
    });
  }
  const { deployBranch: deploy_branch, releaseBranchPrefix: release_branch_prefix } = release;
  return {
    unit,
    place,
    folder,
    header: { target: String(label), deploy_branch, release_branch_prefix, workspace, path },
  };
}

/** What must be built for `readDeliverable`. */
export function deliverableInputs({ file, pushes }: Unit): Artifact[] {
  return [file, ...pushes.map(({ image }) => image.digest)];
}

/** A target's manifests, if they are fit for git. */
export function readDeliverable({ unit, header, place }: GitOpsTarget, files: FileTree): Deliverable {
  const text = files.read(unit.file.path).toString();
  const images = unit.pushes
    .map(({ image, repository }) => ({
      id: image.digest.path,
      repository,
      digest: readDigest(files, image.digest.path),
    }))
    .filter(({ digest }) => text.includes(digest));
  const deliverable = { header, place, text, images, keepsImages: unit.release.imagesByPromotion };
  if (!unit.release.allowPlaintextSecrets) refusePlaintextSecrets(deliverable);
  return deliverable;
}

/** The images that go to their registries from this build. Those that come by promotion are there already. */
export function ownPushes({ pushes, release }: Unit): Unit["pushes"] {
  return release.imagesByPromotion ? [] : pushes;
}
