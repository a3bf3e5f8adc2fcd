import type { Options } from "./options.ts";
import { Refusal } from "./servers/api.ts";
import type { Branches, Content, GitServer, PullRequest } from "./servers/server.ts";

export interface Opened {
  readonly pull: PullRequest;
  readonly status: "created" | "updated" | "unchanged";
}

/** It stands in the body until labels and reviewers are on, so that a run that dies in between is finished later. */
export const UNFINISHED = "\n\n_bk has yet to add labels and reviewers._";

function says(pull: PullRequest, { title, body }: Content): boolean {
  return pull.title === title && pull.body.replaceAll("\r\n", "\n").trim() === body;
}

/** Makes sure that there is one open pull request between the branches, and that it says this. */
export async function openPullRequest(
  server: GitServer,
  branches: Branches,
  content: Content,
  options: Options,
): Promise<Opened> {
  const { gitops_pr_label: labels, gitops_pr_reviewer: reviewers, gitops_pr_auto_merge: mergeMethod } = options;
  const first = labels || reviewers ? { ...content, body: content.body + UNFINISHED } : content;
  let pull = await server.find(branches);
  const status = !pull ? "created" : says(pull, content) ? "unchanged" : "updated";
  try {
    pull ??= await server.create(branches, first, options.gitops_pr_draft ?? false);
  } catch (error) {
    // Another run got there first, or a reply was lost. The status does not tell that from other refusals.
    pull = error instanceof Refusal ? await server.find(branches) : undefined;
    if (!pull) throw error;
  }
  if (status !== "unchanged") {
    if (!says(pull, first)) pull = await server.update(pull, first);
    if (labels) pull = await server.addLabels!(pull, labels);
    if (reviewers) pull = await server.addReviewers(pull, reviewers);
    if (first !== content) pull = await server.update(pull, content);
  }
  // A person who turns it into a draft wants it held back.
  if (mergeMethod && !pull.isDraft) await server.autoMerge(pull, mergeMethod);
  return { pull, status };
}

/** Gives the pull request that it closed, if there was one. */
export async function closePullRequest(server: GitServer, branches: Branches): Promise<PullRequest | undefined> {
  const pull = await server.find(branches);
  if (pull) await server.close(pull);
  return pull;
}
