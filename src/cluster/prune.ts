import { BkError } from "../base/diagnostic.ts";
import { groupKind, identify, type KubeObject } from "../manifest/object.ts";
import { inApplyOrder } from "../manifest/order.ts";
import { fromJson } from "../yaml/data.ts";
import { type Cluster, describeReference, keyOf, type Live, type Reference, referenceTo } from "./cluster.ts";
import { type Entry, listInventories } from "./inventory.ts";
import type { Records } from "./records.ts";
import type { Shipment } from "./shipment.ts";

export interface PrunePlan {
  /** In the order to delete them. */
  readonly doomed: readonly Live[];
  /** Entries for objects that have gone, or are someone else's now. */
  readonly obsolete: readonly Reference[];
  /** What is left alone, and why. */
  readonly notes: readonly string[];
}

export const NOTHING_TO_PRUNE: PrunePlan = { doomed: [], obsolete: [], notes: [] };

export function emptyRender(source: string): BkError {
  return new BkError(`${source} renders no objects, so --prune would delete all that it ever applied`, {
    fix: "if that is intended, run its .delete at a revision that still has the objects",
  });
}

/** Deleting a Namespace or a CRD deletes all that it holds, whoever made that. */
async function reasonToSpare(cluster: Cluster, live: Live, going: ReadonlySet<string>): Promise<string | undefined> {
  const kind = groupKind(referenceTo(live));
  if (kind === "Namespace") return "it may hold the objects of others; delete it with kubectl if it should go";
  if (kind !== "CustomResourceDefinition.apiextensions.k8s.io") return undefined;
  const survivor = (await cluster.list(live.metadata.name, {})).find(({ metadata }) => !going.has(metadata.uid));
  return survivor && `${describeReference(referenceTo(survivor))} would go with it`;
}

function inDeleteOrder(objects: readonly Live[]): Live[] {
  const byKey = new Map(objects.map((live) => [keyOf(referenceTo(live)), live]));
  const ordered = inApplyOrder(objects.map((live) => fromJson(live) as KubeObject));
  return ordered.reverse().map((object) => byKey.get(keyOf(identify(object)))!);
}

/**
 * Finds what the target applied earlier and no longer renders. `wanted` holds the uids of all that it still renders:
 * unlike names, they stay the same when a kind moves to another API group.
 */
export async function planPrune(
  { cluster, parts, items }: Shipment,
  records: Records,
  wanted: ReadonlySet<string>,
): Promise<PrunePlan> {
  const rendered = new Set(items.map(({ key }) => key));
  const entries = records.inventories.flatMap((inventory) => inventory.entries);
  const dropped = entries.filter((entry) => !wanted.has(entry.uid) && !rendered.has(keyOf(entry)));
  const hollow = parts.find(
    ({ source, objects }) => objects.length === 0 && dropped.some((entry) => entry.source === source),
  );
  if (hollow) throw emptyRender(hollow.source);

  const notes: string[] = [];
  /** The other targets that count an object as theirs, by its uid. */
  const claims = new Map<string, string>();
  const visited = [...new Set([...records.namespaces, ...dropped.flatMap(({ namespace }) => namespace ?? [])])];
  for (const { target, namespace, entries: theirs } of await listInventories(cluster, visited)) {
    const isNear = records.namespaces.includes(namespace);
    if (target === records.target && isNear) continue;
    if (target === records.target) {
      notes.push(`${target} was also applied to the namespace ${namespace}; --prune_from ${namespace} prunes that too`);
    }
    // A claim on behalf of a part of this very render is out of date: that part has just said what it wants.
    const isStale = ({ source }: Entry) => isNear && parts.some((part) => part.source === source);
    for (const entry of theirs) if (!isStale(entry)) claims.set(entry.uid, `${target} (in ${namespace})`);
  }

  const live = await cluster.get(dropped);
  const obsolete: Reference[] = [];
  const candidates = new Map<string, Live>();
  for (const entry of dropped) {
    const found = live.get(keyOf(entry));
    const claimant = claims.get(entry.uid);
    if (found?.metadata.uid === entry.uid && claimant === undefined) {
      candidates.set(entry.uid, found);
    } else if (cluster.served(entry) || cluster.discoveryGaps.length === 0) {
      obsolete.push(entry);
      const reason = found?.metadata.uid === entry.uid ? `${claimant} applied it too` : "someone else has made it anew";
      if (found) notes.push(`keeping ${describeReference(entry)}: ${reason}`);
    }
  }

  const doomed: Live[] = [];
  for (const candidate of inDeleteOrder([...candidates.values()])) {
    const reason = await reasonToSpare(cluster, candidate, new Set(candidates.keys()));
    if (reason) notes.push(`keeping ${describeReference(referenceTo(candidate))}: ${reason}`);
    else doomed.push(candidate);
  }
  return { doomed, obsolete, notes };
}
