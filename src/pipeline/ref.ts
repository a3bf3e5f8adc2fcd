import type { Context } from "./model.ts";

/** The context for a full git ref, which is empty if there is none. */
export function contextOf(ref: string, commit: string, args: Context["args"] = {}): Context {
  const [, branch = "", tag = "", request = ""] = /^refs\/(?:heads\/(.+)|tags\/(.+)|pull\/(\d+)\/.+)$/s.exec(ref) ?? [];
  const type = branch ? "branch" : tag ? "tag" : request ? "pull_request" : "";
  return { ref_type: type, ref, branch, tag, commit_sha: commit, pull_request_id: request, args };
}

export function describeContext({ ref_type, branch, tag, pull_request_id, commit_sha }: Context): string {
  const subject = ref_type ? `${ref_type.replace("_", " ")} ${branch}${tag}${pull_request_id}` : "no branch or tag";
  return commit_sha ? `${subject} at ${commit_sha.slice(0, 12)}` : subject;
}
