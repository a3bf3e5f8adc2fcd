import { summariseChanges } from "../manifest/diff-render.ts";
import { describeReference } from "./cluster.ts";
import { kubectlFailure } from "./kubectl.ts";
import { predict } from "./predict.ts";
import { type Request, showDiff, survey } from "./preview.ts";
import { inBatches } from "./send.ts";
import { describeDestination } from "./shipment.ts";

/** `.diff`: shows what `.apply` would change, and tells whether that is anything. */
export async function diff(request: Request): Promise<boolean> {
  const { label, terminal } = request;
  let differs = false;
  const rejections: string[] = [];
  for (const each of await survey(request)) {
    terminal.info(`Comparing ${label} with ${describeDestination(each)}`);
    const prediction = await predict("apply", each, each.live);
    const changes = showDiff(prediction, each.pruning.doomed, terminal);
    terminal.info(summariseChanges(changes));
    differs ||= changes.length > 0;
    rejections.push(...prediction.rejections);
  }
  if (rejections.length === 0) return differs;
  throw kubectlFailure(
    "the server refuses a trial apply; those objects were compared with their last apply",
    rejections,
  );
}

/** `.describe`: tells whether every object is there. */
export async function describe({ label, shipments, terminal }: Request): Promise<boolean> {
  let isWhole = true;
  for (const shipment of shipments) {
    const { cluster, items } = shipment;
    terminal.info(`Describing ${label} on ${describeDestination(shipment)}`);
    const live = await cluster.get(items);
    const present = items.filter(({ key }) => live.has(key));
    for (const batch of inBatches("describe", present, live)) {
      const input = cluster.stubs(batch.items);
      const { ok, stdout, complaints } = await cluster.kubectl.run(["describe", "--filename=-", ...batch.flags], {
        input,
      });
      terminal.out(stdout);
      if (!ok) throw kubectlFailure(`kubectl describe failed on ${cluster.connection.server}`, complaints);
    }
    for (const item of items.filter(({ key, name }) => name !== "" && !live.has(key))) {
      terminal.error({ message: `${describeReference(item)} is not in the cluster` });
      isWhole = false;
    }
  }
  return isWhole;
}
