import { BkError } from "../base/diagnostic.ts";
import { describeObject, groupKind } from "../manifest/object.ts";
import { toJsonText } from "../yaml/data.ts";
import { outputOf } from "./kubectl.ts";
import { askConsent, isProtected, needsConsent, type Request } from "./preview.ts";
import { describeDestination, type Item, type Shipment } from "./shipment.ts";
import { stating, tally } from "./standing.ts";

const EXPOSABLE = ["Deployment.apps", "ReplicaSet.apps", "ReplicationController", "Pod"];

/** The workloads for which the new Service would not take the name of one of the target's own. */
function exposable({ items }: Shipment): Item[] {
  const hasService = ({ name, namespace }: Item) =>
    items.some((other) => groupKind(other) === "Service" && other.name === name && other.namespace === namespace);
  const isRenamed = ({ part }: Item) => part.flags.some((flag) => /^--name(=|$)/.test(flag));
  return items.filter((item) => EXPOSABLE.includes(groupKind(item)) && (isRenamed(item) || !hasService(item)));
}

function run({ cluster }: Shipment, { object, namespace, part }: Item, extra: readonly string[]): Promise<string> {
  const args = ["expose", "--filename=-", `--namespace=${namespace}`, ...part.flags, ...extra];
  return outputOf(cluster.kubectl, `expose ${describeObject(object)}`, args, { input: toJsonText(object) });
}

/** `.expose`: makes a Service for each workload. These are not the target's objects, so no other verb touches them. */
export async function expose(request: Request): Promise<void> {
  const { label, terminal, dryRun } = request;
  const shipments = request.shipments.filter((shipment) => exposable(shipment).length > 0);
  if (shipments.length === 0) {
    throw new BkError(`${label} has no Deployment, ReplicaSet, ReplicationController or Pod that lacks a Service`, {
      fix: "for a second Service, pass -- --name NAME",
    });
  }
  const left = shipments.flatMap(exposable).map(({ object }) => describeObject(object));
  const done: string[] = [];
  await stating(
    () => [...tally("exposed", done), ...tally("not exposed", left)],
    async () => {
      for (const shipment of shipments) {
        terminal.info(`Exposing ${label} on ${describeDestination(shipment)}${dryRun ? " (dry run)" : ""}`);
        if (!isProtected(shipment) || !needsConsent(request)) continue;
        for (const item of exposable(shipment))
          terminal.out(await run(shipment, item, ["--dry-run=client", "--output=yaml"]));
        await askConsent(request, `${label} is protected`, `${label} is protected. Create these Services?`);
      }
      for (const shipment of shipments) {
        for (const item of exposable(shipment)) {
          terminal.out(await run(shipment, item, dryRun ? [`--dry-run=${dryRun}`] : []));
          done.push(left.shift()!);
        }
      }
    },
  );
}
