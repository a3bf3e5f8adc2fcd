import { groupKind, identify, type KubeObject } from "./object.ts";

/** What must exist, and be established, before the server accepts what lives in it or is of its kind. */
const FOUNDATIONS = ["Namespace", "CustomResourceDefinition.apiextensions.k8s.io"];

/** What pods and claims refer to, or are admitted by. */
const PREREQUISITES = [
  "PriorityClass.scheduling.k8s.io",
  "RuntimeClass.node.k8s.io",
  "StorageClass.storage.k8s.io",
  "ResourceQuota",
  "LimitRange",
  "NetworkPolicy.networking.k8s.io",
  "PodSecurityPolicy.policy",
  "ServiceAccount",
  "ClusterRole.rbac.authorization.k8s.io",
  "Role.rbac.authorization.k8s.io",
  "ClusterRoleBinding.rbac.authorization.k8s.io",
  "RoleBinding.rbac.authorization.k8s.io",
  "Secret",
  "ConfigMap",
  "PersistentVolume",
  "PersistentVolumeClaim",
  "Service",
];

/** These send requests to a service, which fail until it runs. */
const INTERCEPTORS = [
  "APIService.apiregistration.k8s.io",
  "MutatingWebhookConfiguration.admissionregistration.k8s.io",
  "ValidatingWebhookConfiguration.admissionregistration.k8s.io",
];

const OTHERS = "*";
const RANKS = new Map([...FOUNDATIONS, ...PREREQUISITES, OTHERS, ...INTERCEPTORS].map((kind, rank) => [kind, rank]));

export function isFoundation(object: KubeObject): boolean {
  return FOUNDATIONS.includes(groupKind(identify(object)));
}

/** Objects of equal rank keep their order. Delete in the reverse. */
export function inApplyOrder(objects: readonly KubeObject[]): KubeObject[] {
  const rank = (object: KubeObject) => RANKS.get(groupKind(identify(object))) ?? RANKS.get(OTHERS)!;
  return objects.toSorted((a, b) => rank(a) - rank(b));
}
