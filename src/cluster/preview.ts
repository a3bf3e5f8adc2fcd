import { BkError } from "../base/diagnostic.ts";
import type { Terminal } from "../base/terminal.ts";
import { diffObjects, type ObjectChange } from "../manifest/diff.ts";
import { renderText } from "../manifest/diff-render.ts";
import type { KubeObject } from "../manifest/object.ts";
import { describeReference, type Live, referenceTo } from "./cluster.ts";
import { comparable } from "./predict.ts";
import { emptyRender, NOTHING_TO_PRUNE, type PrunePlan, planPrune } from "./prune.ts";
import { Records } from "./records.ts";
import type { LiveObjects } from "./send.ts";
import type { Shipment } from "./shipment.ts";

// What every verb learns and shows before it changes anything.

export interface Request {
  /** As the user knows it. */
  readonly label: string;
  /** The same after the workspace's name: what its inventories are filed under. */
  readonly target: string;
  readonly shipments: readonly Shipment[];
  readonly terminal: Terminal;
  readonly dryRun?: "client" | "server";
  /** Answers every question with yes. */
  readonly yes?: boolean;
  readonly prune?: boolean;
  /** Further namespaces whose inventories count for a prune. */
  readonly pruneFrom?: readonly string[];
}

/** A shipment, with what its cluster holds now. */
export interface Survey extends Shipment {
  readonly live: LiveObjects;
  readonly records: Records;
  readonly pruning: PrunePlan;
}

export async function survey({
  target,
  shipments,
  terminal,
  prune = false,
  pruneFrom = [],
}: Request): Promise<Survey[]> {
  if (prune && shipments.every(({ items }) => items.length === 0)) throw emptyRender(target);
  const surveys: Survey[] = [];
  for (const shipment of shipments) {
    const [live, records] = await Promise.all([
      shipment.cluster.get(shipment.items),
      Records.read(target, shipment, { required: prune, alsoIn: pruneFrom }, terminal),
    ]);
    surveys.push({ ...shipment, live, records, pruning: NOTHING_TO_PRUNE });
  }
  if (!prune) return surveys;

  // Two shipments may reach one cluster by different ways, and so share an inventory.
  const spokenFor = new Set(surveys.flatMap(({ live }) => Array.from(live.values(), ({ metadata }) => metadata.uid)));
  for (const [i, each] of surveys.entries()) {
    const pruning = await planPrune(each, each.records, spokenFor);
    for (const { metadata } of pruning.doomed) spokenFor.add(metadata.uid);
    for (const note of pruning.notes) terminal.info(note);
    surveys[i] = { ...each, pruning };
  }
  return surveys;
}

/** Prints the change from one set of objects to another, in which those that are `going` are removed. */
export function showDiff(
  { before = [], after = [] }: { before?: readonly KubeObject[]; after?: readonly KubeObject[] },
  going: readonly Live[],
  terminal: Terminal,
): ObjectChange[] {
  const changes = diffObjects([...before, ...going.map(comparable)], after);
  terminal.out(renderText(changes, (style, text) => terminal.paint(style, text, "stdout")));
  return changes;
}

export function listDoomed({ pruning: { doomed } }: Survey, terminal: Terminal): void {
  if (doomed.length > 0) terminal.info("To be pruned:");
  for (const live of doomed) terminal.info(`  ${describeReference(referenceTo(live))}`);
}

export function isProtected({ parts }: Shipment): boolean {
  return parts.some((part) => part.isProtected);
}

export const needsConsent = ({ yes, dryRun }: Request) => !yes && !dryRun;

/** Throws unless a person agrees. `reason` says why bk asks. */
export async function askConsent({ terminal }: Request, reason: string, question: string): Promise<void> {
  if (!terminal.interactive) {
    throw new BkError(`${reason}, and there is no terminal on which to ask`, { fix: "to go ahead, pass -- --yes" });
  }
  if (!(await terminal.confirm(question))) throw new BkError("cancelled");
}
