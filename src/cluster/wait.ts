import { setTimeout as sleep } from "node:timers/promises";
import { BkError } from "../base/diagnostic.ts";
import { formatDuration } from "../base/duration.ts";
import { interrupted } from "../base/interrupt.ts";
import type { Terminal } from "../base/terminal.ts";
import { compareText } from "../base/text.ts";
import { type Cluster, describeReference, keyOf, type Live, type Reference } from "./cluster.ts";
import { readinessOf, reasonOf, type Watched } from "./readiness.ts";
import { formatSelector } from "./selector.ts";

const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 2000;
const MOST_FAILED_POLLS = 3;
const MOST_OBJECTS_EXPLAINED = 5;
const MOST_PODS_SHOWN = 3;
const MOST_EVENTS_SHOWN = 10;

/** A time limit that several waits share. */
export class Deadline {
  private readonly end: number;

  constructor(readonly milliseconds: number) {
    this.end = Date.now() + milliseconds;
  }

  /** Asks, less and less often, until the answer is yes or the time is up. A long wait outlives a dropped request. */
  async poll(isDone: () => Promise<boolean>): Promise<boolean> {
    for (let pause = FIRST_PAUSE_MS, failures = 0; ; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
      try {
        if (await isDone()) return true;
        failures = 0;
      } catch (error) {
        if (!(error instanceof BkError) || ++failures === MOST_FAILED_POLLS || Date.now() >= this.end) throw error;
      }
      if (Date.now() >= this.end) return false;
      await sleep(Math.min(pause, this.end - Date.now()), undefined, { signal: interrupted });
    }
  }

  toString(): string {
    return formatDuration(this.milliseconds);
  }
}

interface Event extends Live {
  readonly involvedObject: { readonly kind: string; readonly name: string; readonly uid?: string };
  readonly type?: string;
  readonly reason?: string;
  readonly message?: string;
  readonly lastTimestamp?: string | null;
  readonly eventTime?: string | null;
}

/** The object's ReplicaSets and pods. */
async function dependantsOf(cluster: Cluster, { metadata, spec }: Watched): Promise<Watched[]> {
  const selector = formatSelector(spec?.selector ?? {});
  if (!selector) return [];
  const owners = new Set([metadata.uid]);
  const found = await cluster.list<Watched>("replicasets.apps,pods", { namespace: metadata.namespace, selector });
  return found.filter(
    ({ metadata }) => metadata.ownerReferences?.some(({ uid }) => owners.has(uid)) && owners.add(metadata.uid),
  );
}

async function explain(cluster: Cluster, live: Watched): Promise<string[]> {
  const lines = (live.status?.conditions ?? []).map((each) => `${each.type}=${each.status} ${reasonOf(each)}`);
  const { namespace } = live.metadata;
  if (namespace === undefined) return lines;
  try {
    const dependants = await dependantsOf(cluster, live);
    const unready = dependants.filter((each) => each.kind === "Pod" && readinessOf(each).state !== "ready");
    const pods = unready.slice(0, MOST_PODS_SHOWN);
    lines.push(...pods.map((pod) => `Pod/${pod.metadata.name}: ${readinessOf(pod).detail}`));
    const subjects = [live, ...dependants.filter(({ kind }) => kind !== "Pod"), ...pods];
    const timeOf = (event: Event) => event.lastTimestamp ?? event.eventTime ?? "";
    const events = (await cluster.list<Event>("events", { namespace }))
      .filter(({ involvedObject }) => subjects.some(({ metadata }) => metadata.uid === involvedObject.uid))
      .sort((a, b) => compareText(timeOf(a), timeOf(b)))
      .slice(-MOST_EVENTS_SHOWN)
      .map((event) => `  ${event.type} ${event.involvedObject.kind}/${event.involvedObject.name} ${reasonOf(event)}`);
    return [...lines, ...(events.length > 0 ? ["events:", ...events] : ["no events"])];
  } catch (error) {
    if (!(error instanceof BkError)) throw error;
    return [...lines, error.message, ...(error.diagnostic.notes ?? [])];
  }
}

/** Follows objects until all are ready. One that fails, or outlasts the deadline, is shown with its pods and events. */
export async function awaitReady(
  cluster: Cluster,
  references: readonly Reference[],
  deadline: Deadline,
  onProgress: Terminal["info"] = () => {},
): Promise<void> {
  let pending = references.map((reference) => ({ reference, live: undefined as Watched | undefined, detail: "" }));
  const failures = () => pending.filter(({ live }) => readinessOf(live).state === "failed");
  const hasEnded = await deadline.poll(async () => {
    const found = await cluster.get<Watched>(pending.map(({ reference }) => reference));
    pending = pending.flatMap(({ reference, detail: earlier }) => {
      const live = found.get(keyOf(reference));
      const { state, detail } = readinessOf(live);
      if (detail !== earlier && state !== "failed") onProgress(`${describeReference(reference)}: ${detail}`);
      return state === "ready" ? [] : { reference, live, detail };
    });
    return pending.length === 0 || failures().length > 0;
  });
  if (pending.length === 0) return;

  const culprits = hasEnded ? failures() : pending;
  const notes: string[] = [];
  for (const [i, { reference, live, detail }] of culprits.entries()) {
    const lines = live && i < MOST_OBJECTS_EXPLAINED ? await explain(cluster, live) : [];
    notes.push(`${describeReference(reference)}: ${detail}`, ...lines.map((line) => `  ${line}`));
  }
  const [{ kind, name }, others] = [culprits[0]!.reference, culprits.length - 1];
  const subject = `${kind}/${name}${others > 0 ? ` and ${others} more` : ""}`;
  throw new BkError(hasEnded ? `${subject} failed` : `${subject} did not become ready within ${deadline}`, { notes });
}
