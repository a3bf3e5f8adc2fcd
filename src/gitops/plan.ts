import { BkError, type Diagnostic } from "../base/diagnostic.ts";
import { compareText } from "../base/text.ts";
import { branchProblem } from "../git/names.ts";
import { digestPathOf, type Header, manifestPathOf, readHeader } from "./header.ts";
import type { Claim, Deliverable, DeployBranch, FileChange, Proposal, Snapshot } from "./model.ts";
import { checkOwners } from "./ownership.ts";
import { withDeployedImages } from "./promotion.ts";
import { filesFor, type Stamps } from "./stamps.ts";

/** What one run wants the GitOps repository to hold. */
export interface Intent {
  readonly deliverables: readonly Deliverable[];
  /** Every target that the run has seen, those of other release branches too. */
  readonly claims: readonly Claim[];
  /** Whether the run would have seen this owner if it still existed. Never so on a run over a subset. */
  covers(owner: Header): boolean;
  branchOf(deployBranch: string): string;
  readonly stamps?: Stamps;
}

export interface Plan {
  readonly proposals: readonly Proposal[];
  readonly warnings: readonly Diagnostic[];
}

/** By path: the text that a file should have, or undefined for one that should go. */
type Wishes = Map<string, string | undefined>;

/** A target's file as its deploy branch proposes it, else as the base has it. */
export function latestVersion(path: string, branch: string, { files, branches }: Snapshot): string | undefined {
  return branches.get(branch)?.pending.find((change) => change.path === path)?.after ?? files.get(path);
}

/** Whose file a change is. A digest belongs to the owner of the file beside it. */
function ownerOf({ path }: FileChange, among: readonly FileChange[], { files }: Snapshot): Header | undefined {
  const manifest = manifestPathOf(path);
  const change = among.find((other) => other.path === manifest);
  return readHeader(manifest, change ? (change.after ?? change.before) : files.get(manifest));
}

function renderTarget(target: Deliverable, intent: Intent, snapshot: Snapshot, warnings: Diagnostic[]): Wishes {
  const { header, place } = target;
  const [merged, latest] = [
    snapshot.files.get(header.path),
    latestVersion(header.path, intent.branchOf(header.deploy_branch!), snapshot),
  ];
  const body = target.keepsImages ? withDeployedImages(target, latest) : target.text;
  if (body === undefined) {
    const message = `${header.target} is left as it is: it has an image that has never been promoted`;
    warnings.push({ message, place, fix: `bk promote FROM ${header.target}` });
    const kept = [header.path, digestPathOf(header.path)];
    return new Map(kept.map((path) => [path, latestVersion(path, intent.branchOf(header.deploy_branch!), snapshot)]));
  }
  const files = filesFor(header, body, intent.stamps, [merged, latest]);
  if (merged !== undefined && !readHeader(header.path, merged)) {
    warnings.push({ message: `${header.target} takes over ${header.path}, which bk did not write`, place });
    if (!intent.stamps) files.delete(digestPathOf(header.path));
  }
  return files;
}

/** By `deploy_branch`: the targets' files, and the deletion of those that have lost their target. */
function gatherWishes(intent: Intent, snapshot: Snapshot, warnings: Diagnostic[]): Map<string, Wishes> {
  const groups = new Map<string, Wishes>();
  const wish = (deployBranch: string, files: Iterable<[string, string | undefined]>) => {
    const wishes = groups.get(deployBranch) ?? new Map();
    for (const [path, text] of files) wishes.set(path, text);
    groups.set(deployBranch, wishes);
  };
  for (const target of intent.deliverables)
    wish(target.header.deploy_branch!, renderTarget(target, intent, snapshot, warnings));

  const claimed = new Set(intent.claims.map(({ header }) => header.path));
  const homes = new Map(intent.deliverables.map(({ header }) => [header.target, header.deploy_branch]));
  for (const [path, text] of snapshot.files) {
    const owner = readHeader(path, text);
    if (!owner?.deploy_branch || claimed.has(path) || !intent.covers(owner)) continue;
    // A file that has moved goes in the same pull request as its successor, so its objects are never absent.
    wish(homes.get(owner.target) ?? owner.deploy_branch, [
      [path, undefined],
      [digestPathOf(path), undefined],
    ]);
  }

  // A branch that has lost its last target must have its proposal withdrawn.
  for (const { name, changes } of snapshot.branches.values()) {
    for (const { path, before, after } of changes) {
      const owner = readHeader(path, after ?? before);
      if (owner?.deploy_branch && intent.covers(owner) && intent.branchOf(owner.deploy_branch) === name)
        wish(owner.deploy_branch, []);
    }
  }
  return groups;
}

/** Whether merging the branch as it is would make just these changes, and without a conflict. */
function isUpToDate(existing: DeployBranch | undefined, changes: readonly FileChange[], snapshot: Snapshot): boolean {
  if (!existing) return changes.length === 0;
  const isAnothers = (change: FileChange) =>
    existing.foreignCommits.length > 0 && !ownerOf(change, existing.changes, snapshot);
  const effective = existing.changes.filter(
    (change) => change.after !== snapshot.files.get(change.path) && !isAnothers(change),
  );
  const isWanted = ({ path, before, after }: FileChange) =>
    changes.some((change) => change.path === path && change.before === before && change.after === after);
  return effective.length === changes.length && effective.every(isWanted);
}

function propose(deployBranch: string, wishes: Wishes, intent: Intent, snapshot: Snapshot): Proposal {
  const branch = intent.branchOf(deployBranch);
  const problem = branchProblem(branch);
  if (problem) throw new BkError(`${JSON.stringify(branch)} cannot be a branch: ${problem}`);
  const existing = snapshot.branches.get(branch);
  // What other runs have proposed on the same branch stays: those of other targets, releases or workspaces.
  const carried = (existing?.pending ?? []).filter((change) => {
    const owner = ownerOf(change, existing!.changes, snapshot);
    return owner && !intent.covers(owner);
  });
  const wanted: Wishes = new Map([...carried.map(({ path, after }) => [path, after] as const), ...wishes]);
  const changes = Array.from(wanted, ([path, after]) => ({ path, before: snapshot.files.get(path), after }))
    .filter(({ before, after }) => before !== after)
    .sort((a, b) => compareText(a.path, b.path));
  const targets = [...new Set(changes.flatMap((change) => ownerOf(change, changes, snapshot)?.target ?? []))].sort(
    compareText,
  );
  return { branch, deployBranch, targets, changes, existing, needsPush: !isUpToDate(existing, changes, snapshot) };
}

/** Works out each deploy branch afresh from the base, so that it always merges cleanly. It has no effects. */
export function planBranches(intent: Intent, snapshot: Snapshot): Plan {
  checkOwners(intent.deliverables, snapshot, intent.covers);
  const warnings: Diagnostic[] = [];
  const groups = [...gatherWishes(intent, snapshot, warnings)].sort(([a], [b]) => compareText(a, b));
  return {
    proposals: groups.map(([deployBranch, wishes]) => propose(deployBranch, wishes, intent, snapshot)),
    warnings,
  };
}
