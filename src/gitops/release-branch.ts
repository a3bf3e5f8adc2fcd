/** What a source branch releases. */
export interface ReleaseBranch {
  /** The `release_branch_prefix` of its targets. */
  readonly prefix: string;
  /** What the rest of its name adds to the names of deploy branches. */
  readonly suffix: string;
}

export const DEFAULT_BRANCHES: readonly string[] = ["main", "master"];

/** Only a date or a version may follow a prefix: release/team-b is another team's branch, not one of release/team's. */
function suffixAfter(prefix: string, branch: string): string | undefined {
  if (!branch.startsWith(prefix) || DEFAULT_BRANCHES.includes(prefix)) return undefined;
  const rest = branch.slice(prefix.length);
  if (prefix.endsWith("/")) return `-${rest}`;
  return /^[-_./]v?\d/.test(rest) ? rest : undefined;
}

/** The longest of the known prefixes that the branch has. Failing that, the branch is a prefix of its own. */
export function releaseBranchOf(branch: string, prefixes: Iterable<string>): ReleaseBranch {
  for (const prefix of [...prefixes].sort((a, b) => b.length - a.length)) {
    const suffix = prefix === branch ? "" : suffixAfter(prefix, branch);
    // Git cannot have both deploy/x and deploy/x/1.
    if (suffix !== undefined) return { prefix, suffix: suffix.replaceAll("/", "-") };
  }
  return { prefix: branch, suffix: "" };
}

/** Whether it releases a target, or owns a file, with this `release_branch_prefix`. */
export function releases({ prefix }: ReleaseBranch, declared: string | undefined): boolean {
  return declared === undefined ? DEFAULT_BRANCHES.includes(prefix) : declared === prefix;
}
