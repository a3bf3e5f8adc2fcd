import { expect, test } from "vitest";
import { readinessOf } from "../../src/cluster/readiness.ts";

const VERSIONS = { Job: "batch/v1", Pod: "v1", CustomResourceDefinition: "apiextensions.k8s.io/v1" };
const is = (type, status = "True", reason = undefined) => ({ conditions: [{ type, status, reason }] });
const replicas = (all, updatedReplicas, ready) => ({
  replicas: all,
  updatedReplicas,
  availableReplicas: ready,
  readyReplicas: ready,
});
const partition = (from) => ({ replicas: 3, updateStrategy: { rollingUpdate: { partition: from } } });
const stalled = is("Progressing", "False", "ProgressDeadlineExceeded");

test.each([
  ["Deployment", {}, replicas(1, 1, 1), "ready: ready"],
  ["Deployment", { replicas: 0 }, {}, "ready: ready"],
  ["Deployment", {}, { ...stalled, observedGeneration: 1 }, "waiting: its controller has not seen the change yet"],
  ["Deployment", { replicas: 3 }, replicas(4, 1, 3), "waiting: 1 of 3 replicas are up to date"],
  ["Deployment", {}, replicas(2, 1, 1), "waiting: 1 of its replicas are still old"],
  ["Deployment", { replicas: 2 }, replicas(2, 2, 1), "waiting: 1 of 2 replicas are available"],
  ["Deployment", {}, stalled, "failed: ProgressDeadlineExceeded"],
  ["Deployment", { paused: true }, replicas(1, 0, 1), "failed: it is paused, and 0 of 1 replicas are up to date"],
  ["StatefulSet", partition(2), replicas(3, 1, 3), "ready: ready"],
  ["StatefulSet", partition(0), replicas(3, 1, 3), "waiting: 1 of 3 replicas are up to date"],
  ["StatefulSet", { updateStrategy: { type: "OnDelete" } }, replicas(1, 0, 0), "waiting: 0 of 1 replicas are ready"],
  ["DaemonSet", {}, { desiredNumberScheduled: 2, updatedNumberScheduled: 2 }, "waiting: 0 of 2 pods are available"],
  ["DaemonSet", {}, { desiredNumberScheduled: 2, numberAvailable: 2 }, "waiting: 0 of 2 pods are up to date"],
  ["Job", { completions: 2 }, { succeeded: 1 }, "waiting: 1 of 2 completions"],
  ["Job", {}, is("Complete"), "ready: ready"],
  ["Job", {}, is("Failed", "True", "DeadlineExceeded"), "failed: DeadlineExceeded"],
  ["Pod", {}, { phase: "Running", ...is("Ready") }, "ready: ready"],
  ["Pod", { restartPolicy: "Never" }, { phase: "Running", ...is("Ready") }, "waiting: Running"],
  ["Pod", {}, { phase: "Failed" }, "failed: Failed"],
  ["CustomResourceDefinition", {}, { conditions: null }, "waiting: not yet established"],
  ["CustomResourceDefinition", {}, is("NamesAccepted", "False", "KindConflict"), "failed: KindConflict"],
])("a %s with %j and %j is %s", (kind, spec, status, expected) => {
  const apiVersion = VERSIONS[kind] ?? "apps/v1";
  const live = { apiVersion, kind, metadata: { generation: 2 }, spec, status: { observedGeneration: 2, ...status } };
  const { state, detail } = readinessOf(live);
  expect(`${state}: ${detail}`).toBe(expected);
});

test("an object that has gone, or is going, has failed", () => {
  const going = { apiVersion: "v1", kind: "Namespace", metadata: { deletionTimestamp: "now" } };
  expect([undefined, going].map((live) => readinessOf(live).state)).toEqual(["failed", "failed"]);
});
