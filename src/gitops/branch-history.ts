import pLimit from "p-limit";
import type { Git } from "../git/git.ts";
import { type BlobChange, changesOf } from "../git/objects.ts";
import { printable } from "../manifest/diff-render.ts";
import { isGenerated, sourceIn } from "./commit-message.ts";
import type { DeployBranch } from "./model.ts";

/** A deploy branch, with blob ids in place of texts. Finding it out takes commits and trees alone. */
export interface BranchHistory extends Omit<DeployBranch, "changes" | "pending"> {
  readonly changes: readonly BlobChange[];
  readonly pending: readonly BlobChange[];
}

export interface Base {
  readonly commit: string;
  /** Blob ids, by path. */
  readonly files: ReadonlyMap<string, string>;
}

interface Commit {
  readonly id: string;
  readonly parents: readonly string[];
  readonly author: string;
  readonly message: string;
  readonly changes: readonly BlobChange[];
}

const GIT_PROCESSES = 4;

/** The commits that the tips have and the base lacks, by id. */
async function commitsAhead(git: Git, tips: readonly string[], base: Base): Promise<Map<string, Commit>> {
  if (tips.length === 0) return new Map();
  const input = [...tips, `^${base.commit}`, ""].join("\n");
  const listing = await git.run(["rev-list", "--format=%P%n%an%n%B%x00", "--stdin"], { input });
  const entries = [...listing.matchAll(/commit (\w+)\n([^\n]*)\n([^\n]*)\n([^\0]*)\0/g)];
  const changes = await changesOf(
    git,
    entries.map(([, id]) => id!),
  );
  const toCommit = ([, id = "", parents = "", author = "", message = ""]: RegExpMatchArray): Commit => ({
    id,
    parents: parents.split(" ").filter(Boolean),
    author,
    message,
    changes: changes.get(id) ?? [],
  });
  return new Map(entries.map(toCommit).map((commit) => [commit.id, commit]));
}

/** Nearest first. */
function ancestry(tip: string, commits: ReadonlyMap<string, Commit>): Commit[] {
  const ids = new Set([tip]);
  for (const id of ids) for (const parent of commits.get(id)?.parents ?? []) ids.add(parent);
  return [...ids].flatMap((id) => commits.get(id) ?? []);
}

/** A squash or a rebase takes the changes and leaves the commits, so look for each file's content in the base's past. */
async function notInBase(git: Git, changes: readonly BlobChange[], tip: string, base: Base): Promise<BlobChange[]> {
  const differing = changes.filter(({ path, after }) => base.files.get(path) !== after);
  if (differing.length === 0) return [];
  // Paths go after the range on standard input, since there may be more than a command line takes.
  const paths = differing.map(({ path }) => `:(literal)${path}`).filter((path) => !path.includes("\n"));
  const input = [base.commit, `^${tip}`, "--", ...paths, ""].join("\n");
  const touching = await git.run(["rev-list", "--full-history", "--stdin"], { input });
  const seen = await changesOf(git, touching.split("\n").filter(Boolean));
  const versions = new Set([...seen.values()].flat().map(({ path, after }) => `${after} ${path}`));
  return differing.filter(({ path, after }) => !versions.has(`${after} ${path}`));
}

/** A merge with no changes of its own is what a server's "update branch" button makes. */
function isForeign({ parents, message, changes }: Commit): boolean {
  return !(parents.length > 1 && changes.length === 0) && !isGenerated(message, changes);
}

function describeCommit({ id, author, message }: Commit): string {
  return printable(`${id.slice(0, 12)} ${author}: ${message.split("\n")[0]}`);
}

async function readBranch(git: Git, name: string, tip: string, commits: Commit[], base: Base): Promise<BranchHistory> {
  const [last, ...earlier] = commits;
  if (!last) return { name, tip, changes: [], pending: [], foreignCommits: [] };
  const isOneStep = earlier.length === 0 && last.parents.length === 1;
  const fork = isOneStep ? last.parents[0] : await git.ask(["merge-base", base.commit, tip]);
  const changes = isOneStep ? last.changes : (await changesOf(git, [`${tip} ${fork ?? base.commit}`])).get(tip)!;
  const pending = fork === base.commit ? changes : await notInBase(git, changes, tip, base);
  const foreign = commits.filter(isForeign);
  // A commit that takes a change back is not in `changes`, and a squash before it does not have it.
  const latest = new Map(
    commits.toReversed().flatMap((commit) => commit.changes.map((change) => [change.path, change])),
  );
  const touched = foreign.flatMap((commit) => commit.changes.map(({ path }) => latest.get(path)!));
  const isMerged =
    changes.length > 0 && pending.length === 0 && (await notInBase(git, touched, tip, base)).length === 0;
  return {
    name,
    tip,
    changes,
    pending,
    foreignCommits: isMerged ? [] : foreign.map(describeCommit),
    source: commits.map(({ message }) => sourceIn(message)).find(Boolean),
  };
}

/** `tips` gives each branch's commit, by its name. */
export async function readBranches(git: Git, tips: ReadonlyMap<string, string>, base: Base): Promise<BranchHistory[]> {
  const commits = await commitsAhead(git, [...tips.values()], base);
  return pLimit(GIT_PROCESSES).map(tips, ([name, tip]) => readBranch(git, name, tip, ancestry(tip, commits), base));
}
