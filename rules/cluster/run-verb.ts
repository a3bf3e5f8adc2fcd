import { BkError, UsageError } from "../../src/base/diagnostic.ts";
import { parseDuration } from "../../src/base/duration.ts";
import { deploy } from "../../src/cluster/deploy.ts";
import { expose } from "../../src/cluster/expose.ts";
import { describe, diff } from "../../src/cluster/inspect.ts";
import type { Request } from "../../src/cluster/preview.ts";
import { remove } from "../../src/cluster/remove.ts";
import type { WriteVerb } from "../../src/cluster/send.ts";
import { type Item, isNamespaceName, type Shipment } from "../../src/cluster/shipment.ts";
import { stating } from "../../src/cluster/standing.ts";
import { pushImages, withResolvedTags } from "../k8s/verbs.ts";
import { type Order, qualified, shipmentsOf } from "./shipments.ts";

export type VerbName = WriteVerb | "delete" | "diff" | "describe" | "expose";

export interface Invocation extends Order {
  readonly name: VerbName;
  readonly label: string;
}

/** As with diff(1), 1 is taken: it means that there are differences. */
const DIFF_TROUBLE = 2;

function checkFlags({ flags: { prune, prune_from = [], selector, wait, dry_run } }: Invocation): void {
  if (prune && selector !== undefined)
    throw new UsageError("--prune needs all the objects, so it cannot go with --selector");
  if (prune_from.length > 0 && !prune) throw new UsageError("--prune_from needs --prune");
  const bad = prune_from.find((namespace) => !isNamespaceName(namespace));
  if (bad !== undefined) throw new UsageError(`--prune_from needs a namespace, not "${bad}"`);
  if (wait && dry_run) throw new UsageError("a dry run starts nothing to --wait for");
}

/** A misspelt `--dry-run` must come to light before any image is pushed. kubectl reads its flags even for help. */
async function checkPassedOn({ name }: Invocation, shipments: readonly Shipment[]): Promise<void> {
  const verb = name === "diff" ? "apply" : name;
  const flagSets = new Map(shipments.flatMap(({ parts }) => parts.map(({ flags }) => [flags.join("\0"), flags])));
  flagSets.delete("");
  for (const flags of flagSets.values()) {
    const { ok, complaints } = await shipments[0]!.cluster.kubectl.run([verb, "--help", ...flags]);
    if (ok) continue;
    throw new UsageError(`kubectl ${verb} refuses the flags: ${complaints[0]}`, {
      fix: `-- --help lists the flags of bk, and kubectl ${verb} --help the others`,
    });
  }
}

/** Only the verbs that write or compare objects look their tags up: a delete must work with the registry gone. */
async function asDelivered(invocation: Invocation): Promise<Invocation> {
  const { name, units, context } = invocation;
  if (name === "delete" || name === "describe" || name === "expose") return invocation;
  return { ...invocation, context: { ...context, files: await withResolvedTags(units, context) } };
}

async function requestFor(invocation: Invocation): Promise<Request> {
  const { name, label, flags, context } = invocation;
  checkFlags(invocation);
  const shipments = await stating(
    () => (name === "diff" || name === "describe" ? [] : ["nothing was changed"]),
    async () => shipmentsOf(await asDelivered(invocation)),
  );
  await checkPassedOn(invocation, shipments);
  if (flags.selector !== undefined && shipments.every(({ items }) => items.length === 0)) {
    throw new BkError(`no object of ${label} matches ${flags.selector}`);
  }
  const { dry_run: dryRun, yes, prune, prune_from: pruneFrom } = flags;
  return {
    label,
    target: qualified(label, context),
    shipments,
    terminal: context.terminal,
    dryRun,
    yes,
    prune,
    pruneFrom,
  };
}

/** Keeps, of a unit with a `kind`, the objects of that kind. It may be written in any case, or as a plural. */
function ofDescribedKinds(request: Request, { units, context, label }: Invocation): Request {
  const kinds = new Map(units.map((unit) => [qualified(String(unit.label), context), unit.describedKind]));
  const shipments = request.shipments.map((shipment) => {
    const isWanted = (item: Item) => {
      const wanted = kinds.get(item.part.source)?.toLowerCase().split(".")[0];
      return !wanted || [item.kind.toLowerCase(), ...(shipment.cluster.served(item)?.names ?? [])].includes(wanted);
    };
    return { ...shipment, items: shipment.items.filter(isWanted) };
  });
  if (shipments.some(({ items }) => items.length > 0)) return { ...request, shipments };
  throw new BkError(`${label} has no object to describe`, { fix: 'check the "kind" of the target' });
}

async function runDiff(invocation: Invocation): Promise<number> {
  try {
    return (await diff(await requestFor(invocation))) ? 1 : 0;
  } catch (error) {
    if (!(error instanceof BkError)) throw error;
    invocation.context.terminal.error(error.diagnostic);
    return DIFF_TROUBLE;
  }
}

/** Gives the exit code. */
export async function runVerb(invocation: Invocation): Promise<number> {
  const { name, units, flags, context } = invocation;
  if (name === "diff") return runDiff(invocation);
  const request = await requestFor(invocation);
  if (name === "describe") return (await describe(ofDescribedKinds(request, invocation))) ? 0 : 1;
  if (name === "delete") await remove(request);
  else if (name === "expose") await expose(request);
  else {
    const pushes = units.flatMap((unit) => unit.pushes);
    await deploy({
      ...request,
      verb: name,
      wait: flags.wait,
      timeoutMs: parseDuration(flags.timeout!)!,
      pushImages: () => pushImages(pushes, context, flags.push_parallelism),
    });
  }
  return 0;
}
