import { groupKind } from "../manifest/object.ts";
import { type Live, type Reference, referenceTo } from "./cluster.ts";
import type { LabelSelector } from "./selector.ts";

export interface Condition {
  readonly type: string;
  readonly status: string;
  readonly reason?: string;
  readonly message?: string;
}

interface Spec {
  readonly replicas?: number;
  readonly completions?: number;
  readonly paused?: boolean;
  readonly suspend?: boolean;
  readonly restartPolicy?: string;
  readonly selector?: LabelSelector;
  readonly updateStrategy?: { readonly type?: string; readonly rollingUpdate?: { readonly partition?: number } };
}

interface ContainerStatus {
  readonly name: string;
  readonly state?: Partial<Record<"waiting" | "terminated", { reason?: string; message?: string }>>;
}

type Count =
  | "observedGeneration"
  | "replicas"
  | "updatedReplicas"
  | "readyReplicas"
  | "availableReplicas"
  | "desiredNumberScheduled"
  | "updatedNumberScheduled"
  | "numberAvailable"
  | "succeeded";

interface Status extends Partial<Record<Count, number>> {
  readonly phase?: string;
  readonly conditions?: readonly Condition[] | null;
  readonly initContainerStatuses?: readonly ContainerStatus[];
  readonly containerStatuses?: readonly ContainerStatus[];
}

/** The fields, over all kinds, that tell how far an object has come. */
export type Watched = Live<Spec, Status>;

export interface Readiness {
  readonly state: "ready" | "waiting" | "failed";
  readonly detail: string;
}

const READY: Readiness = { state: "ready", detail: "ready" };
const waiting = (detail: string): Readiness => ({ state: "waiting", detail });
const failed = (detail: string): Readiness => ({ state: "failed", detail });

export const reasonOf = ({ reason, message }: Pick<Condition, "reason" | "message">) =>
  [reason, message].filter(Boolean).join(": ");

function condition({ conditions }: Status, type: string, status = "True"): Condition | undefined {
  return conditions?.find((candidate) => candidate.type === type && candidate.status === status);
}

function short(have: number | undefined, want: number, what: string): Readiness | undefined {
  return (have ?? 0) < want ? waiting(`${have ?? 0} of ${want} ${what}`) : undefined;
}

type Judge = (spec: Spec, status: Status) => Readiness;

function deployment({ replicas = 1, paused }: Spec, status: Status): Readiness {
  const progress = condition(status, "Progressing", "False");
  if (progress?.reason === "ProgressDeadlineExceeded") return failed(reasonOf(progress));
  const outdated = short(status.updatedReplicas, replicas, "replicas are up to date");
  if (outdated) return paused ? failed(`it is paused, and ${outdated.detail}`) : outdated;
  const old = (status.replicas ?? 0) - (status.updatedReplicas ?? 0);
  if (old > 0) return waiting(`${old} of its replicas are still old`);
  return short(status.availableReplicas, replicas, "replicas are available") ?? READY;
}

function statefulSet({ replicas = 1, updateStrategy }: Spec, status: Status): Readiness {
  const toUpdate = updateStrategy?.type === "OnDelete" ? 0 : replicas - (updateStrategy?.rollingUpdate?.partition ?? 0);
  const outdated = short(status.updatedReplicas, toUpdate, "replicas are up to date");
  return outdated ?? short(status.readyReplicas, replicas, "replicas are ready") ?? READY;
}

function daemonSet({ updateStrategy }: Spec, status: Status): Readiness {
  const wanted = status.desiredNumberScheduled ?? 0;
  const toUpdate = updateStrategy?.type === "OnDelete" ? 0 : wanted;
  const outdated = short(status.updatedNumberScheduled, toUpdate, "pods are up to date");
  return outdated ?? short(status.numberAvailable, wanted, "pods are available") ?? READY;
}

const replicaSet: Judge = ({ replicas = 1 }, status) =>
  short(status.availableReplicas, replicas, "replicas are available") ?? READY;

function job({ completions = 1, suspend }: Spec, status: Status): Readiness {
  const failure = condition(status, "Failed");
  if (failure) return failed(reasonOf(failure));
  if (suspend || condition(status, "Complete")) return READY;
  return waiting(`${status.succeeded ?? 0} of ${completions} completions`);
}

function pod({ restartPolicy = "Always" }: Spec, status: Status): Readiness {
  const { phase = "Pending", initContainerStatuses = [], containerStatuses = [] } = status;
  // A pod that is not restarted is a job: running is not yet success.
  if (phase === "Succeeded" || (restartPolicy === "Always" && condition(status, "Ready"))) return READY;
  const troubles = [...initContainerStatuses, ...containerStatuses].flatMap(({ name, state }) => {
    const trouble = state?.waiting ?? state?.terminated;
    return trouble && trouble.reason !== "Completed" ? `${name}: ${reasonOf(trouble)}` : [];
  });
  return (phase === "Failed" ? failed : waiting)([phase, ...troubles].join("; "));
}

function definition(_: Spec, status: Status): Readiness {
  const clash = condition(status, "NamesAccepted", "False");
  if (clash) return failed(reasonOf(clash));
  return condition(status, "Established") ? READY : waiting("not yet established");
}

/** For kinds whose status means nothing until their controller has seen the newest spec. */
const ROLLOUTS = new Map<string, Judge>([
  ["Deployment.apps", deployment],
  ["StatefulSet.apps", statefulSet],
  ["DaemonSet.apps", daemonSet],
  ["ReplicaSet.apps", replicaSet],
  ["ReplicationController", replicaSet],
]);
const OTHERS = new Map<string, Judge>([
  ["Job.batch", job],
  ["Pod", pod],
  ["CustomResourceDefinition.apiextensions.k8s.io", definition],
]);

export function isWorkload(reference: Reference): boolean {
  return ROLLOUTS.has(groupKind(reference)) || ["Job.batch", "Pod"].includes(groupKind(reference));
}

export function readinessOf(live: Watched | undefined): Readiness {
  if (!live) return failed("it no longer exists");
  const { metadata, spec = {}, status = {} } = live;
  if (metadata.deletionTimestamp) return failed("it is being deleted");
  const kind = groupKind(referenceTo(live));
  if (ROLLOUTS.has(kind) && (status.observedGeneration ?? 0) < (metadata.generation ?? 0)) {
    return waiting("its controller has not seen the change yet");
  }
  return (ROLLOUTS.get(kind) ?? OTHERS.get(kind))?.(spec, status) ?? READY;
}
