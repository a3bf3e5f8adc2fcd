import { BkError } from "../base/diagnostic.ts";
import { interrupted, withCleanup } from "../base/interrupt.ts";
import { plural } from "../base/text.ts";
import { describeObject, groupKind } from "../manifest/object.ts";
import { isFoundation } from "../manifest/order.ts";
import { predict } from "./predict.ts";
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
import { isWorkload } from "./readiness.ts";
import { prune } from "./remove.ts";
import { type LiveObjects, Sender, type WriteVerb } from "./send.ts";
import { checkKinds, describeDestination, type Item, kindsDefinedBy, type Shipment } from "./shipment.ts";
import { stating, tally } from "./standing.ts";
import { awaitReady, Deadline } from "./wait.ts";

export interface DeployRequest extends Request {
  readonly verb: WriteVerb;
  readonly wait?: boolean;
  readonly timeoutMs: number;
  pushImages(): Promise<void>;
}

const WORDS = {
  apply: { doing: "Applying", done: "applied" },
  create: { doing: "Creating", done: "created" },
  replace: { doing: "Replacing", done: "replaced" },
} as const;

function checkObjects({ verb, shipments }: DeployRequest): void {
  const items = shipments.flatMap((shipment) => shipment.items);
  for (const shipment of shipments) checkKinds(shipment, kindsDefinedBy(items));
  const nameless = items.find(({ name }) => name === "");
  if (nameless && verb !== "create") {
    throw new BkError(
      `${describeObject(nameless.object)} has only a generateName, so it cannot be ${WORDS[verb].done}`,
      {
        fix: "give it a name, or use the target's .create",
      },
    );
  }
}

async function approve(request: DeployRequest, each: Survey): Promise<void> {
  const { verb, label, terminal, dryRun } = request;
  const { doomed } = each.pruning;
  terminal.info(`${WORDS[verb].doing} ${label} on ${describeDestination(each)}${dryRun ? " (dry run)" : ""}`);
  if (isProtected(each) && needsConsent(request)) {
    const prediction = await predict(verb, each, each.live);
    if (showDiff(prediction, doomed, terminal).length === 0) terminal.info("No object would change.");
    const notes = prediction.rejections;
    if (notes.length > 0) terminal.warn({ message: "the server refuses a trial of this change", notes });
    return askConsent(request, `${label} is protected`, `${label} is protected. Make these changes?`);
  }
  listDoomed(each, terminal);
  if (doomed.length > 0 && needsConsent(request)) {
    const count = plural(doomed.length, "object");
    await askConsent(request, `--prune would delete ${count}`, `Apply, and delete ${count}?`);
  }
}

/** Sends Namespaces and CRDs, waits until the server is ready for what they hold, then sends the rest. */
export async function sendInOrder(
  verb: WriteVerb,
  { cluster, items }: Shipment,
  live: LiveObjects,
  sender: Sender,
  deadline: Deadline,
): Promise<void> {
  const foundations = items.filter(({ object }) => isFoundation(object));
  const rest = items.filter(({ object }) => !isFoundation(object));
  await sender.send(verb, foundations, live);
  await awaitReady(
    cluster,
    foundations.filter(({ name }) => name !== ""),
    deadline,
  );
  // A new kind takes a moment more to be listed, and kubectl goes by that list.
  const areListed = () => rest.every((item) => cluster.served(item));
  if (!areListed()) await deadline.poll(() => cluster.discover().then(areListed));
  await sender.send(verb, rest, live);
}

/** The server cannot try an object whose namespace or kind this very run would make. */
async function rehearse({ verb, dryRun, terminal }: DeployRequest, each: Survey, sender: Sender): Promise<void> {
  const { cluster, items, live } = each;
  const newNamespaces = items.filter((item) => groupKind(item) === "Namespace" && !live.has(item.key));
  const isUntriable = (item: Item) =>
    !cluster.served(item) || newNamespaces.some(({ name }) => name === item.namespace);
  await sender.send(
    verb,
    items.filter((item) => !isUntriable(item)),
    live,
    dryRun,
  );
  for (const item of items.filter(isUntriable)) {
    const lacking = cluster.served(item) ? "namespace" : "kind";
    terminal.out(`${describeObject(item.object)} would be created (not tried: its ${lacking} does not exist yet)\n`);
  }
}

function standingOf(verb: WriteVerb, items: readonly Item[], senders: readonly Sender[]): string[] {
  const { done } = WORDS[verb];
  const names = (some: readonly Item[]) => some.map(({ object }) => describeObject(object));
  const sent = senders.flatMap((sender) => [...sender.done]);
  const uncertain = senders.flatMap((sender) => [...sender.uncertain]);
  const reached = new Set([...sent, ...uncertain]);
  if (reached.size === 0) return [`nothing was ${done}`];
  return [
    ...tally(done, names(sent)),
    ...tally(`perhaps ${done}`, names(uncertain)),
    ...tally(`not ${done}`, names(items.filter((item) => !reached.has(item)))),
  ];
}

async function carryOut(request: DeployRequest, surveys: readonly Survey[], senders: readonly Sender[]): Promise<void> {
  const { verb, wait, timeoutMs, terminal } = request;
  for (const [i, each] of surveys.entries()) {
    const sender = senders[i]!;
    const record = () => each.records.add(sender.arrived);
    await sendInOrder(verb, each, each.live, sender, new Deadline(timeoutMs)).finally(record);
  }
  if (!wait) return;
  const deadline = new Deadline(timeoutMs);
  for (const [i, { cluster }] of surveys.entries()) {
    await awaitReady(cluster, senders[i]!.arrived.filter(isWorkload), deadline, (line) => terminal.info(line));
  }
}

/** `.apply`, `.create` and `.replace`. Every cluster is checked, and every question asked, before the first change. */
export async function deploy(request: DeployRequest): Promise<void> {
  const { verb, label, shipments, terminal, dryRun } = request;
  const items = shipments.flatMap((shipment) => shipment.items);
  const senders = shipments.map(({ cluster }) => new Sender(cluster, terminal));
  const unpruned = request.prune ? ["nothing was pruned"] : [];
  const standing = () => (dryRun ? ["this was a dry run"] : [...standingOf(verb, items, senders), ...unpruned]);

  const surveys = await stating(standing, async () => {
    checkObjects(request);
    const surveys = await survey(request);
    if (items.length === 0) terminal.warn({ message: `${label} has no objects to ${verb}` });
    for (const each of surveys) await approve(request, each);
    if (dryRun) {
      for (const [i, each] of surveys.entries()) await rehearse(request, each, senders[i]!);
      return [];
    }
    await request.pushImages();
    await withCleanup(() =>
      carryOut(request, surveys, senders).finally(() => {
        if (interrupted.aborted) for (const line of standing()) terminal.info(line);
      }),
    );
    return surveys;
  });
  // Last, so that old objects outlive a rollout that fails.
  await stating(
    () => standingOf(verb, items, senders),
    async () => {
      for (const each of surveys) await prune(each, terminal);
    },
  );
}
