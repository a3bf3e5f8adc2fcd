import { type DataMap, digString } from "../yaml/data.ts";

/** A Kubernetes object. Once read, it has an `apiVersion`, a `kind`, and a name or a `generateName`. */
export type KubeObject = DataMap;

export interface Identity {
  /** Empty for the core group. */
  readonly group: string;
  readonly version: string;
  readonly kind: string;
  readonly namespace?: string;
  /** Empty for an object that the server names from its `generateName`. */
  readonly name: string;
}

export function identify(object: KubeObject): Identity {
  const apiVersion = digString(object, "apiVersion") ?? "";
  const slash = apiVersion.indexOf("/");
  return {
    group: apiVersion.slice(0, Math.max(slash, 0)),
    version: apiVersion.slice(slash + 1),
    kind: digString(object, "kind") ?? "",
    namespace: digString(object, "metadata", "namespace") || undefined,
    name: digString(object, "metadata", "name") ?? "",
  };
}

/** Equal for two objects that are one to the API server, which serves each under every version of its group. */
export function identityKey({ group, kind, namespace = "", name }: Identity): string {
  return JSON.stringify([group, kind, namespace, name]);
}

/** `Deployment.apps`, or `Service` in the core group. */
export function groupKind({ group, kind }: Pick<Identity, "group" | "kind">): string {
  return group ? `${kind}.${group}` : kind;
}

/** `Deployment/web`, for messages. */
export function describeObject(object: KubeObject): string {
  const { kind, name } = identify(object);
  return `${kind}/${name || digString(object, "metadata", "generateName")}`;
}

export function isCustomResourceDefinition(object: KubeObject): boolean {
  return groupKind(identify(object)) === "CustomResourceDefinition.apiextensions.k8s.io";
}
