import type { Flaw } from "./flaw.ts";

// When Kubernetes began and ceased to serve its APIs, by minor version, after its Deprecated API Migration Guide.

/** The newest Kubernetes whose fields the kubernetes-models package knows. */
export const SCHEMA_VERSION = "1.33";

type Removal = readonly [apiVersions: string, kinds: string, removedIn: number, successor?: string];

const ANY = "*";
const FLOW_CONTROL = "flowcontrol.apiserver.k8s.io";

const graduated = (group: string, removedIn: number, kinds = ANY): Removal => [
  `${group}/v1beta1`,
  kinds,
  removedIn,
  `${group}/v1`,
];

/** The first that matches counts. */
const REMOVALS: readonly Removal[] = [
  ["extensions/v1beta1", "Ingress", 22, "networking.k8s.io/v1"],
  ["extensions/v1beta1", "NetworkPolicy", 16, "networking.k8s.io/v1"],
  ["extensions/v1beta1", "PodSecurityPolicy", 16],
  ["extensions/v1beta1 apps/v1beta1 apps/v1beta2", ANY, 16, "apps/v1"],
  graduated("admissionregistration.k8s.io", 22, "MutatingWebhookConfiguration ValidatingWebhookConfiguration"),
  graduated("apiextensions.k8s.io", 22),
  graduated("apiregistration.k8s.io", 22),
  graduated("authentication.k8s.io", 22, "TokenReview"),
  graduated("authorization.k8s.io", 22),
  graduated("certificates.k8s.io", 22, "CertificateSigningRequest"),
  graduated("coordination.k8s.io", 22, "Lease"),
  graduated("networking.k8s.io", 22, "Ingress IngressClass"),
  graduated("rbac.authorization.k8s.io", 22),
  graduated("scheduling.k8s.io", 22, "PriorityClass"),
  graduated("storage.k8s.io", 22, "CSIDriver CSINode StorageClass VolumeAttachment"),
  graduated("batch", 25),
  graduated("discovery.k8s.io", 25),
  graduated("events.k8s.io", 25),
  graduated("node.k8s.io", 25),
  graduated("policy", 25, "PodDisruptionBudget"),
  ["policy/v1beta1", "PodSecurityPolicy", 25],
  ["autoscaling/v2beta1", ANY, 25, "autoscaling/v2"],
  ["autoscaling/v2beta2", ANY, 26, "autoscaling/v2"],
  graduated(FLOW_CONTROL, 26),
  graduated("storage.k8s.io", 27, "CSIStorageCapacity"),
  [`${FLOW_CONTROL}/v1beta2`, ANY, 29, `${FLOW_CONTROL}/v1`],
  [`${FLOW_CONTROL}/v1beta3`, ANY, 32, `${FLOW_CONTROL}/v1`],
];

/** Successors that an older cluster lacks. */
const ARRIVALS: readonly (readonly [apiVersion: string, kinds: string, addedIn: number])[] = [
  ["networking.k8s.io/v1", "Ingress IngressClass", 19],
  ["node.k8s.io/v1", ANY, 20],
  ["batch/v1", "CronJob", 21],
  ["discovery.k8s.io/v1", ANY, 21],
  ["policy/v1", ANY, 21],
  ["autoscaling/v2", ANY, 23],
  ["storage.k8s.io/v1", "CSIStorageCapacity", 24],
  [`${FLOW_CONTROL}/v1`, ANY, 29],
];

/** The minor version of `1.29`, `v1.29` or `1.29.3`. */
export function minorVersion(text: string): number | undefined {
  const [, minor] = /^v?1\.(\d+)(\.\d+)?$/.exec(text) ?? [];
  return minor === undefined ? undefined : Number(minor);
}

/** Why Kubernetes 1.`minor` does not serve an API. */
export function checkLifetime(apiVersion: string, kind: string, minor: number): Flaw | undefined {
  const matches = ([apiVersions, kinds]: readonly [string, string, ...unknown[]]) =>
    apiVersions.split(" ").includes(apiVersion) && (kinds === ANY || kinds.split(" ").includes(kind));
  const path = ["apiVersion"];
  const [, , removedIn = Infinity, successor] = REMOVALS.find(matches) ?? [];
  if (removedIn <= minor) {
    const fix = successor ? `use ${successor}` : "use Pod Security Admission";
    return { path, message: `${apiVersion} ${kind} was removed in Kubernetes 1.${removedIn}`, fix };
  }
  const [, , addedIn = 0] = ARRIVALS.find(matches) ?? [];
  return addedIn > minor
    ? { path, message: `${apiVersion} ${kind} needs Kubernetes 1.${addedIn} or later` }
    : undefined;
}
