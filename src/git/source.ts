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

/**
 * The full ref that CI says it is building. A pull request's branch name is its author's choice, or that of the branch
 * it is aimed at. Neither may release, so a pull request whose number is not known has the ref "".
 */
export function refInCi(env: Environment): string | undefined {
  const isOnGitHub = /^pull_request/.test(env.GITHUB_EVENT_NAME ?? "");
  if (env.GITHUB_REF?.startsWith("refs/pull/")) return env.GITHUB_REF;
  const requests = [env.CHANGE_ID, env.BUILDKITE_PULL_REQUEST, env.CIRCLE_PULL_REQUEST, env.DRONE_PULL_REQUEST];
  const request = [...requests, env.CI_MERGE_REQUEST_IID].find((text) => text && text !== "false");
  const number = request?.match(/\d+$/)?.[0];
  if (request || isOnGitHub) return number ? `refs/pull/${number}/head` : "";
  if (env.GITHUB_REF) return env.GITHUB_REF;
  const onGitHub = env.GITHUB_REF_TYPE === "tag" && env.GITHUB_REF_NAME;
  const tag = onGitHub || env.CI_COMMIT_TAG || env.TAG_NAME || env.BUILDKITE_TAG || env.CIRCLE_TAG || env.DRONE_TAG;
  if (tag) return `refs/tags/${tag}`;
  const named = env.GITHUB_REF_NAME || env.CI_COMMIT_BRANCH || env.BUILDKITE_BRANCH || env.CIRCLE_BRANCH;
  const branch =
    named || env.DRONE_BRANCH || env.BRANCH_NAME || env.GIT_BRANCH?.replace(/^(refs\/remotes\/)?origin\//, "");
  return branch ? `refs/heads/${branch}` : undefined;
}

/** From the variables of GitHub and Gitea Actions, GitLab, Buildkite, CircleCI, Drone or Jenkins, else from git. */
export async function describeSource(folder: string, env: Environment = process.env): Promise<Source> {
  const ask = (...args: string[]) => (findOnPath("git") ? new Git(folder).ask(args) : undefined);
  const ref = refInCi(env) ?? (await ask("symbolic-ref", "--quiet", "HEAD"));
  const commit = env.GITHUB_SHA || env.CI_COMMIT_SHA || env.CIRCLE_SHA1 || env.DRONE_COMMIT_SHA || env.GIT_COMMIT;
  const onGitHub =
    env.GITHUB_REPOSITORY && `${env.GITHUB_SERVER_URL || "https://github.com"}/${env.GITHUB_REPOSITORY}.git`;
  const onGitLab = env.CI_PROJECT_URL && `${env.CI_PROJECT_URL}.git`;
  const elsewhere = env.BUILDKITE_REPO || env.CIRCLE_REPOSITORY_URL || env.DRONE_GIT_HTTP_URL || env.GIT_URL;
  return {
    branch: /^refs\/heads\/(.+)/.exec(ref ?? "")?.[1],
    commit: commit || (await ask("rev-parse", "--quiet", "--verify", "HEAD")),
    repository: onGitHub || onGitLab || elsewhere || undefined,
  };
}

/** `Name <email>`: the user's, if git has been told who that is, else bk's. */
export async function committerIn(folder: string): Promise<string> {
  const identity = await new Git(folder, { "user.useConfigOnly": "true" }).ask(["var", "GIT_COMMITTER_IDENT"]);
  return identity?.replace(/ \d+ [+-]\d+$/, "") ?? "bk <bk@localhost>";
}
