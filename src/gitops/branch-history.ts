import type { Git } from "../git/git.ts";
import { type BlobChange, diffTree } from "../git/objects.ts";
import { printable } from "../manifest/diff-render.ts";
import { isGenerated, sourceIn } from "./commit-message.ts";
import type { DeployBranch } from "./model.ts";

/** A deploy branch, with blob ids in place of texts. Finding it out takes commits and trees alone. */
export interface BranchHistory extends Omit<DeployBranch, "changes" | "pending"> {
  readonly changes: readonly BlobChange[];
  readonly pending: readonly BlobChange[];
}

interface Commit {
  readonly id: string;
  readonly parents: readonly string[];
  readonly author: string;
  readonly message: string;
}

async function commitsIn(git: Git, range: string): Promise<Commit[]> {
  const listing = await git.run(["rev-list", "--topo-order", "--format=%P%n%an%n%B%x00", range, "--"]);
  return Array.from(
    listing.matchAll(/commit (\w+)\n([^\n]*)\n([^\n]*)\n([^\0]*)\0/g),
    ([, id, parents, author, message]) => ({
      id: id!,
      parents: parents!.split(" ").filter(Boolean),
      author: author!,
      message: message!,
    }),
  );
}

/** A squash or a rebase takes the changes and leaves the commits, so look for each file's content in the base's past. */
async function notInBase(git: Git, changes: readonly BlobChange[], tip: string, base: string): Promise<BlobChange[]> {
  // Paths go after the range on standard input, since there may be more than a command line takes.
  const paths = changes.map(({ path }) => `:(literal)${path}`).filter((path) => !path.includes("\n"));
  const touching = await git.run(["rev-list", "--full-history", "--stdin"], {
    input: [base, `^${tip}`, "--", ...paths, ""].join("\n"),
  });
  const seen = touching ? await diffTree(git, ["--stdin"], `${touching}\n`) : [];
  const versions = new Set(seen.map(({ path, after }) => `${after} ${path}`));
  return changes.filter(({ path, after }) => !versions.has(`${after} ${path}`));
}

export async function readBranch(git: Git, name: string, tip: string, base: string): Promise<BranchHistory> {
  const commits = await commitsIn(git, `${base}..${tip}`);
  if (commits.length === 0) return { name, tip, changes: [], pending: [], foreignCommits: [] };
  const foreign: Commit[] = [];
  let ownChanges: BlobChange[] = [];
  for (const commit of commits) {
    ownChanges = await diffTree(git, [commit.id]);
    // A merge with no changes of its own is what a server's "update branch" button makes.
    const isPlainMerge = commit.parents.length > 1 && ownChanges.length === 0;
    if (!isPlainMerge && !isGenerated(commit.message, ownChanges)) foreign.push(commit);
  }

  const isOneStep = commits.length === 1 && commits[0]!.parents.length === 1;
  const fork = isOneStep ? commits[0]!.parents[0] : await git.ask(["merge-base", base, tip]);
  const changes = isOneStep ? ownChanges : await diffTree(git, [fork ?? base, tip]);
  const pending = fork === base || changes.length === 0 ? changes : await notInBase(git, changes, tip, base);
  const isMerged = changes.length > 0 && pending.length === 0;
  const describe = ({ id, author, message }: Commit) =>
    printable(`${id.slice(0, 12)} ${author}: ${message.split("\n")[0]}`);
  return {
    name,
    tip,
    changes,
    pending,
    foreignCommits: isMerged ? [] : foreign.map(describe),
    source: commits.map(({ message }) => sourceIn(message)).find(Boolean),
  };
}
