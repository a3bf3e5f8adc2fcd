import { sha256 } from "../base/hash.ts";
import type { BlobChange } from "../git/objects.ts";
import type { Source } from "../git/source.ts";
import { printable } from "../manifest/diff-render.ts";

// bk knows its own commits by a digest of what they change. Names and addresses would not do: a person may amend
// such a commit, which keeps its author, and a server may rebase it, which keeps nothing else.

const SEAL = "Bk-Changes-V1";
const RULES_GITOPS_MARK = "--- gitops targets begin ---";

function sealOf(changes: readonly BlobChange[]): string {
  return sha256(JSON.stringify(changes.map(({ path, after }) => `${after ?? "deleted"} ${path}`).sort()));
}

export function commitMessage(
  subject: string,
  targets: readonly string[],
  source: Source,
  changes: readonly BlobChange[],
): string {
  const trailers = Object.entries({
    "Source-Branch": source.branch,
    "Source-Commit": source.commit,
    [SEAL]: sealOf(changes),
  });
  const lines = [subject, "", ...targets, "", ...trailers.flatMap(([key, value]) => (value ? `${key}: ${value}` : []))];
  return lines.map((line) => `${printable(line)}\n`).join("");
}

function trailer(message: string, key: string): string | undefined {
  return message
    .split("\n")
    .findLast((line) => line.startsWith(`${key}: `))
    ?.slice(key.length + 2);
}

/** Whether a commit holds only what bk, or rules_gitops before it, can render again. */
export function isGenerated(message: string, changes: readonly BlobChange[]): boolean {
  return trailer(message, SEAL) === sealOf(changes) || message.includes(`\n${RULES_GITOPS_MARK}\n`);
}

export function sourceIn(message: string): Source | undefined {
  if (!trailer(message, SEAL)) return undefined;
  return { branch: trailer(message, "Source-Branch"), commit: trailer(message, "Source-Commit") };
}
