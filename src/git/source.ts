import { findOnPath } from "../base/programs.ts";
import { Git } from "./git.ts";

/** Where the sources come from, as far as is known. */
export interface Source {
  /** Absent on a detached head, and when CI builds a tag or a pull request. */
  readonly branch?: string;
  readonly commit?: string;
  /** The address to clone, which only CI gives. */
  readonly repository?: string;
}

type Environment = Readonly<Record<string, string | undefined>>;

/** A pull request's branch name is its author's choice, or that of the branch it is aimed at: neither may release. */
function isPullRequest(env: Environment): boolean {
  const numbers = [env.CHANGE_ID, env.BUILDKITE_PULL_REQUEST, env.CIRCLE_PULL_REQUEST, env.DRONE_PULL_REQUEST];
  const isOnGitHub = /^pull_request/.test(env.GITHUB_EVENT_NAME ?? "") || /^refs\/pull\//.test(env.GITHUB_REF ?? "");
  return isOnGitHub || [...numbers, env.CI_MERGE_REQUEST_IID].some((number) => number && number !== "false");
}

function branchInCi(env: Environment): string | undefined {
  if (env.GITHUB_REF) return /^refs\/heads\/(.+)/.exec(env.GITHUB_REF)?.[1];
  if (env.GITHUB_REF_TYPE === "tag" || env.TAG_NAME || env.BUILDKITE_TAG || env.DRONE_TAG) return undefined;
  const named = env.GITHUB_REF_NAME || env.CI_COMMIT_BRANCH || env.BUILDKITE_BRANCH || env.CIRCLE_BRANCH;
  return named || env.DRONE_BRANCH || env.BRANCH_NAME || env.GIT_BRANCH?.replace(/^(refs\/remotes\/)?origin\//, "");
}

/** From the variables of GitHub and Gitea Actions, GitLab, Buildkite, CircleCI, Drone or Jenkins, else from git. */
export async function describeSource(folder: string, env: Environment = process.env): Promise<Source> {
  const ask = (...args: string[]) => (findOnPath("git") ? new Git(folder).ask(args) : undefined);
  const checkedOut = async () => (await ask("symbolic-ref", "--quiet", "HEAD"))?.replace(/^refs\/heads\//, "");
  const commit = env.GITHUB_SHA || env.CI_COMMIT_SHA || env.CIRCLE_SHA1 || env.DRONE_COMMIT_SHA || env.GIT_COMMIT;
  const onGitHub =
    env.GITHUB_REPOSITORY && `${env.GITHUB_SERVER_URL || "https://github.com"}/${env.GITHUB_REPOSITORY}.git`;
  const onGitLab = env.CI_PROJECT_URL && `${env.CI_PROJECT_URL}.git`;
  const elsewhere = env.BUILDKITE_REPO || env.CIRCLE_REPOSITORY_URL || env.DRONE_GIT_HTTP_URL || env.GIT_URL;
  return {
    branch: isPullRequest(env) ? undefined : branchInCi(env) || (await checkedOut()),
    commit: commit || (await ask("rev-parse", "--quiet", "--verify", "HEAD")),
    repository: onGitHub || onGitLab || elsewhere || undefined,
  };
}

/** `Name <email>`: the user's, if git has been told who that is, else bk's. */
export async function committerIn(folder: string): Promise<string> {
  const identity = await new Git(folder, { "user.useConfigOnly": "true" }).ask(["var", "GIT_COMMITTER_IDENT"]);
  return identity?.replace(/ \d+ [+-]\d+$/, "") ?? "bk <bk@localhost>";
}
