import { BkError, type Place } from "../../src/base/diagnostic.ts";
import type { FileTree } from "../../src/exec/file-tree.ts";
import type { Loader } from "../../src/graph/loader.ts";
import { edgesOf, type Node } from "../../src/graph/node.ts";
import { readObjects } from "../../src/manifest/read.ts";
import { tagsIn } from "../../src/manifest/tags.ts";
import { lockKey } from "../../src/oci/reference.ts";
import { ociPull, pulledReference } from "../oci/pull.ts";
import type { Unit } from "./provider.ts";

// Finds the tags that `bk lock` has to pin.

/** By `lockKey`: where a target that names it is declared. */
export type TagUses = ReadonlyMap<string, Place>;

/** Those of each `oci_pull` with no digest, among the nodes and all that they depend on. */
export function pulledTags(loader: Loader, roots: readonly Node[]): TagUses {
  const uses = new Map<string, Place>();
  const reached = new Set(roots);
  for (const node of reached) {
    try {
      for (const { label } of edgesOf(node)) reached.add(loader.node(label));
      if (node.type !== "rule" || node.rule.name !== ociPull.name) continue;
      const reference = pulledReference(node.attrs as object);
      if (!reference.digest) uses.set(lockKey(reference), node.place);
    } catch (error) {
      throw error instanceof BkError ? error.within({ place: node.place }) : error;
    }
  }
  return uses;
}

/** A base that goes nowhere by itself is left out: its images are often placeholders that overlays replace. */
export function unitsToLock(units: readonly Unit[]): Unit[] {
  const bases = new Set(units.flatMap(({ madeFrom }) => madeFrom.map(String)));
  return units.filter(({ label, tags, release, destination: { cluster, context, server } }) => {
    const standsAlone = tags.isRequired || release.deployBranch || cluster || context || server;
    return !tags.resolvesWhenRun && (standsAlone || !bases.has(String(label)));
  });
}

/** `files` must have been built under `WITHOUT_LOCK`. */
export function manifestTags(units: readonly Unit[], files: FileTree): TagUses {
  return new Map(
    units.flatMap(({ file, tags, place }) =>
      tagsIn(readObjects(files.text(file.path), file.path), tags).map((key) => [key, place]),
    ),
  );
}
