import { branchProblem, repositoryPathProblem } from "../../src/git/names.ts";
import { attr } from "../../src/graph/attributes.ts";
import type { RuleContext } from "../../src/graph/rule.ts";

/** How a target's manifests get into the GitOps repository. Plain data. */
export interface Release {
  /** Without one, `bk gitops` passes the target by; `.gitops` still writes its file. */
  readonly deployBranch?: string;
  readonly releaseBranchPrefix?: string;
  readonly gitopsPath?: string;
  /** Its name in `<gitops_path>/<namespace>/<cluster>/`. */
  readonly fileName: string;
  readonly allowPlaintextSecrets: boolean;
  readonly imagesByPromotion: boolean;
  /** It belongs to whoever builds it, so it has no file at all. */
  readonly isPersonal?: boolean;
}

export const releaseAttributes = {
  deploy_branch: attr.string("Targets that share this name get one pull request, from deploy/<name>.", {
    aliases: ["deployment_branch"],
  }),
  release_branch_prefix: attr.string(
    'The source branch that releases this target, such as "release/team" for release/team-20200101. By default, main or master.',
  ),
  gitops_path: attr.string("The folder of the GitOps repository that holds <namespace>/<cluster>/<name>.yaml."),
  allow_plaintext_secrets: attr.bool("Let Secrets that are not encrypted be committed to the GitOps repository."),
  images_by_promotion: attr.bool("Only bk promote changes this target's image digests; bk gitops keeps those in git."),
};

/** `cloud/` and `./cloud` are `cloud`. The repository's root is `""`. */
export function tidyFolder(folder: string): string {
  return folder.replace(/^(\.\/)+|^\.$|(?<=[^/])\/$/g, "");
}

export function releaseOf(ctx: RuleContext<typeof releaseAttributes>, fileName = `${ctx.label.name}.yaml`): Release {
  const { attrs } = ctx;
  const checked = (attribute: string, text: string | undefined, problemOf: (text: string) => string | undefined) => {
    const value = text && ctx.expand(text, { attribute });
    const problem = value && problemOf(value);
    if (problem) throw ctx.error(`${attribute} cannot be ${JSON.stringify(value)}: ${problem}`, { attribute });
    return value;
  };
  return {
    deployBranch: checked("deploy_branch", attrs.deploy_branch, branchProblem) || undefined,
    releaseBranchPrefix:
      checked("release_branch_prefix", attrs.release_branch_prefix, (prefix) =>
        branchProblem(prefix.replace(/\/$/, "")),
      ) || undefined,
    gitopsPath: checked("gitops_path", attrs.gitops_path && tidyFolder(attrs.gitops_path), repositoryPathProblem),
    fileName,
    allowPlaintextSecrets: attrs.allow_plaintext_secrets,
    imagesByPromotion: attrs.images_by_promotion,
  };
}
