import { isDeepStrictEqual } from "node:util";
import type { Terminal } from "../base/terminal.ts";
import { groupKind, type KubeObject } from "../manifest/object.ts";
import { dig, digString, toJsonText } from "../yaml/data.ts";
import { type Cluster, keyOf, type Live, type Reference } from "./cluster.ts";
import { kubectlFailure, outputOf } from "./kubectl.ts";
import type { Item } from "./shipment.ts";

export type WriteVerb = "apply" | "create" | "replace";
export type LiveObjects = ReadonlyMap<string, Live>;

export const LAST_APPLIED = "kubectl.kubernetes.io/last-applied-configuration";
const MOST_ANNOTATION_BYTES = 262_144;
/** For the annotation's own key, and those that controllers add. */
const HEADROOM_BYTES = 1024;

/** Whether client-side apply, which keeps a copy of the object in an annotation, would overflow the annotations. */
function isTooLargeToAnnotate(object: KubeObject): boolean {
  // Go writes each of these characters as a six-byte escape.
  const copy = toJsonText(object).replace(/[<>&\u2028\u2029]/g, "\\u0000");
  const own = toJsonText(dig(object, "metadata", "annotations") ?? null);
  return Buffer.byteLength(copy + own) + HEADROOM_BYTES > MOST_ANNOTATION_BYTES;
}

/** Client-side apply could not remove a field from such an object, so one that has shrunk again stays server-side. */
function wasAppliedServerSide({ metadata: { annotations, managedFields = [] } }: Live): boolean {
  const isOurs = managedFields.some(({ manager, operation }) => manager === "kubectl" && operation === "Apply");
  return isOurs && annotations?.[LAST_APPLIED] === undefined;
}

/** An object that was applied client-side, and has since grown too large for that. */
export function hasOutgrown({ object }: Item, live: Live | undefined): boolean {
  return live?.metadata.annotations?.[LAST_APPLIED] !== undefined && isTooLargeToAnnotate(object);
}

function flagsFor(verb: string, { object, part }: Item, live: Live | undefined): readonly string[] {
  if (verb !== "apply") return part.flags;
  if (part.serverSide) return ["--server-side", ...part.flags];
  if (!isTooLargeToAnnotate(object) && !(live && wasAppliedServerSide(live))) return part.flags;
  // It stands in for client-side apply, which overwrites other managers' values too.
  return ["--server-side", "--force-conflicts", ...part.flags];
}

/** How kubectl names an object in its output, which has no namespaces. */
const shownName = (reference: Reference) => `${groupKind(reference).toLowerCase()}/${reference.name}`;

export interface Batch {
  readonly flags: readonly string[];
  readonly items: Item[];
}

/** Runs of objects for one call of kubectl each. No name comes twice in a run, so its output can be read exactly. */
export function inBatches(verb: string, items: readonly Item[], live: LiveObjects): Batch[] {
  const batches: Batch[] = [];
  const names = new Set<string>();
  for (const item of items) {
    const flags = flagsFor(verb, item, live.get(item.key));
    if (names.has(shownName(item)) || !isDeepStrictEqual(batches.at(-1)?.flags, flags)) {
      batches.push({ flags, items: [] });
      names.clear();
    }
    batches.at(-1)!.items.push(item);
    names.add(shownName(item));
  }
  return batches;
}

export function inputOf(items: readonly Item[]): string {
  return items.map(({ object }) => toJsonText(object)).join("\n");
}

const SHORTEST_SECRET = 4;

/** The server and its webhooks quote the values that they refuse. */
export function withoutSecrets(complaints: readonly string[], items: readonly Item[]): string[] {
  const secrets = items
    .filter((item) => groupKind(item) === "Secret")
    .flatMap(({ object }) => [object.get("data"), object.get("stringData")])
    .flatMap((values) => (values instanceof Map ? [...values.values()].map(String) : []))
    .filter((value) => value.length >= SHORTEST_SECRET);
  return complaints.map((line) => secrets.reduce((text, secret) => text.replaceAll(secret, "***"), line));
}

/** Sends objects to one cluster, and keeps count of those that arrived. */
export class Sender {
  readonly done = new Set<Item>();
  /** The same as the cluster knows them: one that had only a `generateName` has its name. */
  readonly arrived: Item[] = [];
  /** Those of a call that was interrupted, or that failed with its output in a format that the user chose. */
  readonly uncertain = new Set<Item>();

  constructor(
    private readonly cluster: Cluster,
    private readonly terminal: Terminal,
  ) {}

  async send(verb: WriteVerb, items: readonly Item[], live: LiveObjects, dryRun?: string): Promise<void> {
    if (verb === "apply" && !dryRun) {
      for (const item of items)
        if (hasOutgrown(item, live.get(item.key))) await this.handOver(item, live.get(item.key)!);
    }
    for (const batch of inBatches(verb, items, live)) {
      const args = [verb, "--filename=-", ...batch.flags, ...(dryRun ? [`--dry-run=${dryRun}`] : [])];
      for (const item of batch.items) this.uncertain.add(item);
      const { ok, stdout, complaints } = await this.cluster.kubectl.run(args, { input: inputOf(batch.items) });
      this.uncertain.clear();
      this.terminal.out(stdout);
      const notes = withoutSecrets(complaints, batch.items);
      this.count(batch, stdout, ok);
      if (!ok) throw kubectlFailure(`kubectl ${verb} failed on ${this.cluster.connection.server}`, notes);
      for (const note of notes) this.terminal.info(note);
    }
  }

  private count({ items, flags }: Batch, stdout: string, allArrived: boolean): void {
    const shown = new Set(stdout.split("\n").map((line) => line.split(" ")[0]!));
    const hasOwnFormat = flags.some((flag) => /^(-o|--output\b)/.test(flag));
    const named = new Set(items.map(shownName));
    for (const item of items) {
      const prefix = shownName(item) + digString(item.object, "metadata", "generateName");
      const line = item.name ? shownName(item) : [...shown].find((each) => each.startsWith(prefix) && !named.has(each));
      if (allArrived || (line && shown.has(line))) {
        const name = item.name || line?.slice(line.indexOf("/") + 1);
        this.done.add(item);
        if (name) this.arrived.push({ ...item, name, key: keyOf({ ...item, name }) });
      } else if (hasOwnFormat) {
        this.uncertain.add(item);
      }
    }
  }

  /**
   * Moves an object from client-side to server-side apply. Applying its old content hands its fields over, so that
   * those dropped since will go; then the annotation goes, which older servers would keep up to date until it bursts.
   */
  private async handOver(item: Item, { metadata }: Live): Promise<void> {
    const { kubectl } = this.cluster;
    const purpose = `move ${item.kind}/${item.name} to server-side apply`;
    const apply = ["apply", "--filename=-", "--server-side", "--force-conflicts"];
    await outputOf(kubectl, purpose, apply, { input: metadata.annotations![LAST_APPLIED] });
    const input = this.cluster.stubs([item]);
    await outputOf(kubectl, purpose, ["annotate", "--filename=-", `${LAST_APPLIED}-`], { input });
  }
}
