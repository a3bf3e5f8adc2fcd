import { type DataMap, digString } from "../yaml/data.ts";
import { groupKind, identify, isCustomResourceDefinition, type KubeObject } from "./object.ts";

const CLUSTER_SCOPED_BY_GROUP = {
  "": "ComponentStatus Namespace Node PersistentVolume",
  "admissionregistration.k8s.io":
    "MutatingAdmissionPolicy MutatingAdmissionPolicyBinding MutatingWebhookConfiguration ValidatingAdmissionPolicy ValidatingAdmissionPolicyBinding ValidatingWebhookConfiguration",
  "apiextensions.k8s.io": "CustomResourceDefinition",
  "apiregistration.k8s.io": "APIService",
  "certificates.k8s.io": "CertificateSigningRequest ClusterTrustBundle",
  extensions: "PodSecurityPolicy",
  "flowcontrol.apiserver.k8s.io": "FlowSchema PriorityLevelConfiguration",
  "networking.k8s.io": "IngressClass IPAddress ServiceCIDR",
  "node.k8s.io": "RuntimeClass",
  policy: "PodSecurityPolicy",
  "rbac.authorization.k8s.io": "ClusterRole ClusterRoleBinding",
  "resource.k8s.io": "DeviceClass DeviceTaintRule ResourceSlice",
  "scheduling.k8s.io": "PriorityClass",
  "storage.k8s.io": "CSIDriver CSINode StorageClass VolumeAttachment VolumeAttributesClass",
  "storagemigration.k8s.io": "StorageVersionMigration",
};

const BUILT_IN = Object.entries(CLUSTER_SCOPED_BY_GROUP).flatMap(([group, kinds]) =>
  kinds.split(" ").map((kind) => groupKind({ group, kind })),
);

/** The `groupKind` that a CRD defines. */
export function kindDefinedBy(crd: KubeObject): string {
  return `${digString(crd, "spec", "names", "kind")}.${digString(crd, "spec", "group")}`;
}

/**
 * Tells whether an object lives outside namespaces. It knows Kubernetes' own kinds, those that the CRDs among
 * `objects` define, and the `declared` ones, each a `Kind` or a `Kind.group`. Any other kind counts as namespaced.
 */
export function clusterScopeOf(
  objects: readonly KubeObject[],
  declared: readonly string[] = [],
): (object: KubeObject) => boolean {
  const defined = objects
    .filter((object) => isCustomResourceDefinition(object) && digString(object, "spec", "scope") === "Cluster")
    .map(kindDefinedBy);
  const known = new Set([...BUILT_IN, ...defined, ...declared]);
  return (object) => {
    const identity = identify(object);
    return known.has(groupKind(identity)) || declared.includes(identity.kind);
  };
}

/** Puts the namespaced objects that name no namespace into this one. Tanka's annotation overrules what the kind says. */
export function defaultNamespace(
  objects: readonly KubeObject[],
  namespace: string,
  declared?: readonly string[],
): void {
  const isClusterScoped = clusterScopeOf(objects, declared);
  for (const object of objects) {
    const stated = digString(object, "metadata", "annotations", "tanka.dev/namespaced");
    // A SOPS document is signed as it stands.
    if (
      identify(object).namespace ||
      object.has("sops") ||
      (stated === undefined ? isClusterScoped(object) : stated !== "true")
    )
      continue;
    (object.get("metadata") as DataMap).set("namespace", namespace);
  }
}
