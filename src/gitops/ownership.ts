import { BkError, formatPlace } from "../base/diagnostic.ts";
import { describeObject } from "../manifest/object.ts";
import { readObjects } from "../manifest/read.ts";
import { holdsPlaintextSecret } from "../manifest/secrets.ts";
import { digestPathOf, type Header, readHeader } from "./header.ts";
import type { Claim, Deliverable, Snapshot } from "./model.ts";

// What must hold before anything is written or pushed.

const MOVE_ONE = "give one of them another name, namespace, cluster or gitops_path";

/** Refuses a target that shares its path with any other. */
export function checkPaths(chosen: readonly Claim[], all: readonly Claim[]): void {
  const claimants = new Map<string, Claim[]>();
  for (const claim of all) claimants.set(claim.header.path, [...(claimants.get(claim.header.path) ?? []), claim]);
  for (const claim of chosen) {
    const { target, path } = claim.header;
    const rival = claimants.get(path)?.find((other) => other !== claim);
    if (!rival) continue;
    throw new BkError(`${target} and ${rival.header.target} would both write ${path}`, {
      place: claim.place,
      notes: [`${rival.header.target} is declared at ${formatPlace(rival.place)}`],
      fix: MOVE_ONE,
    });
  }
}

export function refusePlaintextSecrets({ header, place, text }: Deliverable): void {
  if (!text.includes("Secret")) return;
  const names = readObjects(text, header.path).filter(holdsPlaintextSecret).map(describeObject);
  if (names.length === 0) return;
  throw new BkError(`${header.target} would put a plaintext Secret in git: ${names.join(", ")}`, {
    place,
    fix: "encrypt it with SOPS, make it a SealedSecret, or set allow_plaintext_secrets = True on the target",
  });
}

function describeOwner({ target, workspace, release_branch_prefix: prefix }: Header): string {
  return target + (workspace ? ` of the workspace ${workspace}` : "") + (prefix ? ` on ${prefix}` : "");
}

/** Refuses targets whose places are taken, in the base or in a deploy branch. `isGone` tells an owner that has left. */
export function checkOwners(claims: readonly Claim[], snapshot: Snapshot, isGone: (owner: Header) => boolean): void {
  const proposed = [...snapshot.branches.values()].flatMap(({ name, pending }) =>
    pending.map(({ path, after }) => ({ path, text: after, where: `the branch ${name}` })),
  );
  const merged = Array.from(snapshot.files, ([path, text]) => ({ path, text, where: "the GitOps repository" }));
  const byPath = new Map(claims.map((claim) => [claim.header.path, claim]));
  for (const { path, text, where } of [...merged, ...proposed]) {
    const claim = byPath.get(path);
    const owner = claim && readHeader(path, text);
    if (!owner || isGone(owner)) continue;
    const { target, workspace } = claim.header;
    if (owner.target === target && (owner.workspace ?? workspace) === workspace) continue;
    throw new BkError(`${describeOwner(claim.header)} would write ${path}, which ${describeOwner(owner)} wrote`, {
      place: claim.place,
      fix: `${MOVE_ONE}; or, to hand the file over, remove its "# bk:" line in ${where}`,
    });
  }

  // Git would replace a file that stands where a folder must be, and the other way round, without a word.
  const folders = new Set([...snapshot.paths].flatMap(foldersOf));
  for (const { header, place } of claims) {
    const obstacle =
      [header.path, digestPathOf(header.path)].find((path) => folders.has(path)) ??
      foldersOf(header.path).find((folder) => snapshot.paths.has(folder) || byPath.has(folder));
    if (obstacle === undefined) continue;
    throw new BkError(`${header.target} cannot write ${header.path}: ${obstacle} is in the way`, {
      place,
      fix: "move that, or give the target another name, namespace, cluster or gitops_path",
    });
  }
}

function foldersOf(path: string): string[] {
  return Array.from(path.matchAll(/\//g), ({ index }) => path.slice(0, index));
}
