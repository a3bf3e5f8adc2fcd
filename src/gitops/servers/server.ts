import type { Login } from "../../git/remote.ts";

export interface Content {
  readonly title: string;
  readonly body: string;
}

export interface Branches {
  readonly head: string;
  readonly base: string;
}

/** An open pull request. Its title is without any mark of a draft. */
export interface PullRequest extends Content {
  readonly number: number;
  readonly url: string;
  readonly isDraft: boolean;
}

export const MERGE_METHODS = ["merge", "squash", "rebase"] as const;
export type MergeMethod = (typeof MERGE_METHODS)[number];

/** One repository on a git server. Each implementation is handed back only the pull requests that it gave. */
export interface GitServer<P extends PullRequest = PullRequest> {
  readonly mostBodyBytes: number;
  /** With which git can push there. */
  readonly login: Login & { readonly host: string };
  /** The open pull request between two branches of this repository: never one from a fork. */
  find(branches: Branches): Promise<P | undefined>;
  create(branches: Branches, content: Content, isDraft: boolean): Promise<P>;
  /** A draft stays a draft. */
  update(pull: P, content: Content): Promise<P>;
  close(pull: P): Promise<void>;
  /** Absent where the server has no labels. */
  addLabels?(pull: P, labels: readonly string[]): Promise<P>;
  addReviewers(pull: P, reviewers: readonly string[]): Promise<P>;
  /** Has it merged once its checks pass. Asking again does no harm. */
  autoMerge(pull: P, method: MergeMethod): Promise<void>;
}
