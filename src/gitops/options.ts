import { type FlagValues, flag } from "../base/flags.ts";
import { MERGE_METHODS } from "./servers/server.ts";

const SERVER_KINDS = ["github", "gitlab", "bitbucket", "gitea", "none"] as const;
export type ServerKind = (typeof SERVER_KINDS)[number];

export const DEFAULT_GITOPS_PATH = "cloud";
export const DEFAULT_BRANCH_PREFIX = "deploy/";

/** These are also the keys of `gitops` in WORKSPACE.json. None has a fallback here, which would hide that setting. */
export const settingFlags = {
  git_repo: flag.string("URL", "The GitOps repository; by default, the one that CI is building"),
  git_mirror: flag.string("FOLDER", "A local mirror of it, to borrow objects from"),
  git_server: flag.choice(SERVER_KINDS, "Where to open pull requests; none only pushes branches"),
  gitops_path: flag.string("FOLDER", `The folder for targets that name none (default: ${DEFAULT_GITOPS_PATH})`),
  gitops_pr_into: flag.string("BRANCH", "The base of the pull requests; by default, the repository's default branch"),
  gitops_pr_title: flag.string("TEMPLATE", "Their title, in Handlebars"),
  gitops_pr_body: flag.string("TEMPLATE", "Their body, in Handlebars"),
  gitops_pr_body_file: flag.string("FILE", "A file of the workspace that holds that template"),
  gitops_pr_label: flag.list("NAME", "Give them a label"),
  gitops_pr_reviewer: flag.list("NAME", "Ask a user, or an ORG/TEAM, for a review"),
  gitops_pr_draft: flag.boolean("Open them as drafts"),
  gitops_pr_auto_merge: flag.choice(MERGE_METHODS, "Have them merged once their checks pass"),
  deployment_branch_prefix: flag.string("TEXT", `What deploy branches start with (default: ${DEFAULT_BRANCH_PREFIX})`),
  stamp: flag.boolean("Fill in {{GIT_REVISION}}, {{GIT_BRANCH}} and {{UTC_DATE}} in files that change"),
  github_repo_owner: flag.string("OWNER", "By default, from the repository's address"),
  github_repo: flag.string("NAME", "By default, from the repository's address"),
  github_enterprise_host: flag.string("HOST", "GitHub Enterprise Server; by default $GITHUB_API_URL, else github.com"),
  gitlab_host: flag.string("URL", "By default $CI_SERVER_URL, else the repository's host"),
  gitlab_repo: flag.string("GROUP/NAME", "By default, from the repository's address"),
  gitea_host: flag.string("URL", "Gitea or Forgejo; by default, the repository's host"),
  gitea_repo: flag.string("OWNER/NAME", "By default, from the repository's address"),
  bitbucket_api_pr_endpoint: flag.string("URL", "Ends in /projects/KEY/repos/NAME/pull-requests"),
  bitbucket_user: flag.string("NAME", "By default $BITBUCKET_USER; with none, the password is an access token"),
};

/** For `bk gitops` and `bk promote`. */
export const gitopsFlags = {
  dry_run: flag.boolean("Print the pull requests and push nothing. With no git_repo, compare with the workspace"),
  json: flag.boolean("List the pull requests as JSON"),
  release_branch: flag.string(
    "BRANCH",
    "The branch or release_branch_prefix to release; by default, the current branch",
  ),
  deployment_branch_suffix: flag.string("TEXT", "What deploy branches end with; by default, what follows the prefix"),
  branch_name: flag.string("BRANCH", "The source branch; by default, from CI or git"),
  git_commit: flag.string("COMMIT", "The source commit; by default, from CI or git"),
  workspace: flag.string("FOLDER", "The workspace, if not the one around the current folder"),
  gitops_tmpdir: flag.string("FOLDER", "Where to keep the clone while bk runs"),
  ...settingFlags,
  github_access_token: flag.string("TOKEN", "Better given as $GITHUB_TOKEN, which other users cannot list"),
  gitlab_access_token: flag.string("TOKEN", "Better given as $GITLAB_TOKEN"),
  gitea_access_token: flag.string("TOKEN", "Better given as $GITEA_TOKEN"),
  bitbucket_password: flag.string("PASSWORD", "Better given as $BITBUCKET_PASSWORD"),
};

/** Only what was given: no key is undefined, and no list is empty. */
export type Options = Partial<FlagValues<typeof gitopsFlags>>;

/** Flags over settings. An empty value counts as absent, as scripts pass unset variables, unless it can mean something. */
export function mergeOptions(settings: object = {}, flags: Options = {}): Options {
  const isGiven = ([name, value]: [string, unknown]) =>
    value === ""
      ? /^(deployment_branch_(prefix|suffix)|gitops_path)$/.test(name)
      : value !== undefined && !(Array.isArray(value) && value.length === 0);
  const [below, above] = [settings, flags].map(
    (layer): Options => Object.fromEntries(Object.entries(layer).filter(isGiven)),
  );
  const { gitops_pr_body_file, gitops_pr_body, ...others } = below!;
  return { ...(above!.gitops_pr_body || above!.gitops_pr_body_file ? others : below), ...above };
}

/** Whether the workspace's own files stand in for the GitOps repository, and no server is asked anything. */
export function isOffline({ dry_run, git_repo }: Options): boolean {
  return Boolean(dry_run) && git_repo === undefined;
}
