import { compareText } from "../../base/text.ts";

/** A type of object. As a filter, an empty part matches anything. */
export interface Gvk {
  readonly group: string;
  readonly version: string;
  readonly kind: string;
}

export interface Id extends Gvk {
  readonly name: string;
  /** As written, so possibly empty. */
  readonly namespace: string;
  /** The namespace that counts when ids are compared: `default` for none, and `CLUSTER` for a kind that has none. */
  readonly scope: string;
}

/** Selectors can match this, so it is spelt as kustomize spells it. */
export const CLUSTER = "_non_namespaceable_";

export function splitApiVersion(apiVersion: string): [group: string, version: string] {
  const slash = apiVersion.indexOf("/");
  return [apiVersion.slice(0, Math.max(slash, 0)), apiVersion.slice(slash + 1)];
}

export const apiVersionOf = ({ group, version }: Gvk): string => (group ? `${group}/${version}` : version);

export function isOfType(gvk: Gvk, { group, version, kind }: Gvk): boolean {
  return (!kind || kind === gvk.kind) && (!group || group === gvk.group) && (!version || version === gvk.version);
}

export const sameType = (a: Gvk, b: Gvk): boolean =>
  a.kind === b.kind && a.group === b.group && a.version === b.version;

export const sameId = (a: Id, b: Id): boolean => a.name === b.name && a.scope === b.scope && sameType(a, b);

/** `Deployment/web`, or `Deployment/web in namespace shop`. */
export function describeId({ kind, name, namespace }: Pick<Id, "kind" | "name" | "namespace">): string {
  return `${kind}/${name}${namespace && ` in namespace ${namespace}`}`;
}

export interface KindOrder {
  readonly orderFirst: readonly string[];
  readonly orderLast: readonly string[];
}

const DEFAULT_KIND_ORDER: KindOrder = {
  orderFirst: `Namespace ResourceQuota StorageClass CustomResourceDefinition ServiceAccount PodSecurityPolicy Role
    ClusterRole RoleBinding ClusterRoleBinding ConfigMap Secret Endpoints Service LimitRange PriorityClass
    PersistentVolume PersistentVolumeClaim Deployment StatefulSet CronJob PodDisruptionBudget`.split(/\s+/),
  orderLast: ["MutatingWebhookConfiguration", "ValidatingWebhookConfiguration"],
};

/** Orders types by their kinds' places in the lists, and then by name. */
export function typeComparer({ orderFirst, orderLast }: KindOrder): (a: Gvk, b: Gvk) => number {
  const ranks = new Map([
    ...orderFirst.map((kind, i) => [kind, i - orderFirst.length] as const),
    ...orderLast.map((kind, i) => [kind, i + 1] as const),
  ]);
  const name = ({ group, version, kind }: Gvk) => `${group || "~G"}_${version || "~V"}_${kind || "~K"}`;
  return (a, b) =>
    sameType(a, b) ? 0 : (ranks.get(a.kind) ?? 0) - (ranks.get(b.kind) ?? 0) || compareText(name(a), name(b));
}

export const compareTypes = typeComparer(DEFAULT_KIND_ORDER);
