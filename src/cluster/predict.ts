import { isDeepStrictEqual } from "node:util";
import { groupKind, type KubeObject } from "../manifest/object.ts";
import { isFoundation } from "../manifest/order.ts";
import { type DataMap, digString, fromJson } from "../yaml/data.ts";
import { type Cluster, keyOf, type Live, objectsIn, referenceTo } from "./cluster.ts";
import {
  type Batch,
  hasOutgrown,
  inBatches,
  inputOf,
  LAST_APPLIED,
  type LiveObjects,
  type WriteVerb,
  withoutSecrets,
} from "./send.ts";
import { type Item, kindsDefinedBy, type Shipment } from "./shipment.ts";

/** The objects as they are and as they would be, without what the server keeps for itself. */
export interface Prediction {
  readonly before: KubeObject[];
  readonly after: KubeObject[];
  /** What the server said against the change. */
  readonly rejections: string[];
}

const BOOKKEEPING = ["managedFields", "resourceVersion", "uid", "generation", "creationTimestamp", "selfLink"];

export function comparable(given: Live | KubeObject): KubeObject {
  const object = (given instanceof Map ? structuredClone(given) : fromJson(given)) as KubeObject;
  object.delete("status");
  const metadata = object.get("metadata") as DataMap;
  for (const key of BOOKKEEPING) metadata.delete(key);
  const annotations = metadata.get("annotations");
  if (annotations instanceof Map) annotations.delete(LAST_APPLIED);
  if (!(annotations instanceof Map) || annotations.size === 0) metadata.delete("annotations");
  return object;
}

/** What was last asked of the server, which unlike what it holds has none of its defaults. */
function lastApplied(live: Live): Live {
  try {
    const applied = JSON.parse(live.metadata.annotations?.[LAST_APPLIED] ?? "");
    const { name, namespace } = live.metadata;
    return { ...applied, metadata: { ...applied.metadata, name, ...(namespace && { namespace }) } };
  } catch {
    return live;
  }
}

/** Has the server try a batch. kubectl prints no result if one object fails, so a failed batch is tried in halves. */
async function rehearse(
  cluster: Cluster,
  verb: WriteVerb,
  { flags, items }: Batch,
  rejections: string[],
): Promise<Live[]> {
  // To force is to delete and make anew, which cannot be rehearsed.
  const kept = flags.filter((flag) => !/^--force(=|$)/.test(flag));
  const args = [verb, "--filename=-", ...kept, "--dry-run=server", "--output=json"];
  const { ok, stdout, complaints } = await cluster.kubectl.run(args, { input: inputOf(items) });
  // apply prints one list; create and replace print one object after another.
  if (ok) return stdout.split(/^(?=\{$)/m).flatMap((output) => objectsIn(output));
  if (items.length === 1) {
    rejections.push(...withoutSecrets(complaints, items));
    return [];
  }
  const results: Live[] = [];
  const middle = items.length >> 1;
  for (const half of [items.slice(0, middle), items.slice(middle)]) {
    results.push(...(await rehearse(cluster, verb, { flags, items: half }, rejections)));
  }
  return results;
}

/**
 * Works out what a verb would change. For an object that exists the server says, so its defaults and webhooks count.
 * A new one is shown as rendered, which needs neither its namespace nor its kind to exist.
 */
export async function predict(verb: WriteVerb, { cluster, items }: Shipment, live: LiveObjects): Promise<Prediction> {
  const prediction: Prediction = { before: [], after: [], rejections: [] };
  const changed: Item[] = [];

  async function compare(some: readonly Item[]): Promise<void> {
    // The server would judge these by a schema that is about to be replaced.
    const redefined = kindsDefinedBy(changed);
    const existing = some.filter(
      (item) => live.has(item.key) && !redefined.has(groupKind(item)) && !hasOutgrown(item, live.get(item.key)),
    );
    const results = new Map<string, Live>();
    for (const batch of inBatches(verb, existing, live)) {
      for (const result of await rehearse(cluster, verb, batch, prediction.rejections)) {
        results.set(keyOf(referenceTo(result)), result);
      }
    }
    const inOwnVersion = await cluster.get(
      existing
        .map((item) => ({ ...item, apiVersion: digString(item.object, "apiVersion") }))
        .filter(({ key, apiVersion }) => results.has(key) && live.get(key)!.apiVersion !== apiVersion),
    );
    for (const item of some) {
      const [found, result] = [inOwnVersion.get(item.key) ?? live.get(item.key), results.get(item.key)];
      const before = found && comparable(result ? found : lastApplied(found));
      const after = comparable(result ?? item.object);
      if (isDeepStrictEqual(before, after)) continue;
      changed.push(item);
      if (before) prediction.before.push(before);
      prediction.after.push(after);
    }
  }

  await compare(items.filter(({ object }) => isFoundation(object)));
  await compare(items.filter(({ object }) => !isFoundation(object)));
  return prediction;
}
