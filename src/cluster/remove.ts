import type { Terminal } from "../base/terminal.ts";
import { plural } from "../base/text.ts";
import { isFoundation } from "../manifest/order.ts";
import { type Cluster, describeReference, keyOf, type Reference, referenceTo } from "./cluster.ts";
import { kubectlFailure } from "./kubectl.ts";
import {
  askConsent,
  isProtected,
  listDoomed,
  needsConsent,
  type Request,
  type Survey,
  showDiff,
  survey,
} from "./preview.ts";
import { inBatches } from "./send.ts";
import { describeDestination, type Item } from "./shipment.ts";
import { stating, tally } from "./standing.ts";

/** kubectl deletes them in order, and waits until they have gone. */
async function deleteAll(
  cluster: Cluster,
  references: readonly Reference[],
  flags: readonly string[],
  terminal: Terminal,
) {
  if (references.length === 0) return;
  const args = ["delete", "--filename=-", "--ignore-not-found", ...flags];
  const { ok, stdout, complaints } = await cluster.kubectl.run(args, { input: cluster.stubs(references) });
  terminal.out(stdout);
  if (!ok) throw kubectlFailure(`kubectl delete failed on ${cluster.connection.server}`, complaints);
}

/** Deletes what a survey found to prune, unless it has been made anew since. */
export async function prune({ cluster, pruning, records }: Survey, terminal: Terminal): Promise<void> {
  const references = pruning.doomed.map(referenceTo);
  const now = await cluster.get(references);
  const unchanged = references.filter(
    (each, i) => now.get(keyOf(each))?.metadata.uid === pruning.doomed[i]!.metadata.uid,
  );
  // A claim that a departing pod still mounts would keep kubectl waiting.
  await deleteAll(cluster, unchanged, ["--wait=false"], terminal);
  await records.forget([...references, ...pruning.obsolete]);
}

const present = ({ items, live }: Survey) => items.filter(({ key }) => live.has(key)).reverse();

async function approve(request: Request, each: Survey): Promise<void> {
  const { label, terminal, dryRun } = request;
  terminal.info(`Deleting ${label} from ${describeDestination(each)}${dryRun ? " (dry run)" : ""}`);
  const { discoveryGaps: notes } = each.cluster;
  if (notes.length > 0) terminal.warn({ message: "objects of kinds that the server failed to list will stay", notes });
  const going = [...each.pruning.doomed, ...present(each).map(({ key }) => each.live.get(key)!)];
  if (going.length === 0) return terminal.info("None of its objects is there.");
  const question = `Delete ${plural(going.length, "object")}?`;
  if (isProtected(each) && needsConsent(request)) {
    showDiff({}, going, terminal);
    return askConsent(request, `${label} is protected`, `${label} is protected. ${question}`);
  }
  listDoomed(each, terminal);
  if (each.pruning.doomed.length > 0 && needsConsent(request)) {
    await askConsent(request, "--prune would delete objects that the target no longer has", question);
  }
}

/** A custom object's finalizer needs its CRD, and often an operator in the namespace, so those two go last. */
async function removeFrom(each: Survey, { terminal, dryRun }: Request): Promise<void> {
  const { cluster, records, live } = each;
  const remove = async (items: readonly Item[]) => {
    for (const batch of inBatches("delete", items, live)) {
      await deleteAll(cluster, batch.items, [...batch.flags, ...(dryRun ? [`--dry-run=${dryRun}`] : [])], terminal);
    }
  };
  if (!dryRun) await prune(each, terminal);
  await remove(present(each).filter(({ object }) => !isFoundation(object)));
  await remove(present(each).filter(({ object }) => isFoundation(object)));
  if (!dryRun) await records.forget(each.items);
}

/** Asks the clusters, since kubectl reports an object as deleted before its finalizers have let it go. */
async function standingOf(surveys: readonly Survey[]): Promise<string[]> {
  const [gone, left]: [string[], string[]] = [[], []];
  for (const each of surveys) {
    const now = await each.cluster.get(present(each));
    for (const item of present(each)) {
      const isGoing = now.get(item.key)?.metadata.deletionTimestamp;
      (now.has(item.key) ? left : gone).push(describeReference(item) + (isGoing ? " (held by a finalizer)" : ""));
    }
  }
  return [...tally("deleted", gone), ...tally("not deleted", left)];
}

/** `.delete`: the reverse of the order in which objects are applied. */
export async function remove(request: Request): Promise<void> {
  const surveys = await stating(
    () => ["nothing was deleted"],
    async () => {
      const surveys = (await survey(request)).reverse();
      for (const each of surveys) await approve(request, each);
      return surveys;
    },
  );
  await stating(
    () => standingOf(surveys).catch(() => ["the objects listed above were deleted; the others may remain"]),
    async () => {
      for (const each of surveys) await removeFrom(each, request);
    },
  );
}
