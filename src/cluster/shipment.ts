import { isDeepStrictEqual } from "node:util";
import { BkError } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";
import { compareText } from "../base/text.ts";
import {
  describeObject,
  groupKind,
  type Identity,
  identify,
  isCustomResourceDefinition,
  type KubeObject,
} from "../manifest/object.ts";
import { inApplyOrder, isFoundation } from "../manifest/order.ts";
import { clusterScopeOf, kindDefinedBy } from "../manifest/scope.ts";
import type { DataMap } from "../yaml/data.ts";
import { type Cluster, keyOf } from "./cluster.ts";

/** What one target rendered. A target that chains others has several. */
export interface Part {
  /** The target's label, after the workspace's name. */
  readonly source: string;
  readonly objects: readonly KubeObject[];
  readonly namespace?: string;
  readonly isProtected?: boolean;
  readonly serverSide?: boolean;
  /** For kubectl's verb. */
  readonly flags: readonly string[];
}

/** An object whose namespace is settled. */
export interface Item extends Identity {
  readonly key: string;
  readonly object: KubeObject;
  readonly part: Part;
}

/** All that a target has for one cluster. */
export interface Shipment {
  readonly cluster: Cluster;
  readonly parts: readonly Part[];
  /** In apply order: every part's Namespaces and CRDs, then the rest of each part in turn. */
  readonly items: readonly Item[];
}

export function isNamespaceName(name: string): boolean {
  return /^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/.test(name);
}

export function defaultNamespaceOf(part: Part, { connection }: Cluster): string {
  return part.namespace ?? connection.namespace ?? "default";
}

export function withNamespace(object: KubeObject, namespace: string | undefined): KubeObject {
  const metadata: DataMap = new Map(object.get("metadata") as DataMap);
  if (namespace === undefined) metadata.delete("namespace");
  else metadata.set("namespace", namespace);
  return new Map(object).set("metadata", metadata);
}

/** The server has the last word on a kind that it serves; of the others, the CRDs among the objects tell. */
export function scopeOn(cluster: Cluster, objects: readonly KubeObject[]): (object: KubeObject) => boolean {
  const isClusterScoped = clusterScopeOf(objects);
  return (object) => cluster.served(identify(object))?.isNamespaced ?? !isClusterScoped(object);
}

function withoutRepeats(items: readonly Item[]): Item[] {
  const seen = new Map<string, Item>();
  return items.filter((item) => {
    const earlier = seen.get(item.key);
    if (!earlier && item.name) seen.set(item.key, item);
    if (!earlier || isDeepStrictEqual(earlier.object, item.object)) return !earlier;
    const sources = [...new Set([earlier.part.source, item.part.source])].join(" and ");
    throw new BkError(`${describeObject(item.object)} is defined in two different ways by ${sources}`, {
      fix: "rename or remove one of them",
    });
  });
}

export function ship(cluster: Cluster, parts: readonly Part[]): Shipment {
  const isNamespaced = scopeOn(
    cluster,
    parts.flatMap(({ objects }) => objects),
  );
  const items = parts.flatMap((part) =>
    inApplyOrder(part.objects).map((given): Item => {
      const namespace = isNamespaced(given)
        ? (identify(given).namespace ?? defaultNamespaceOf(part, cluster))
        : undefined;
      if (namespace !== undefined && !isNamespaceName(namespace)) {
        throw new BkError(
          `${describeObject(given)} of ${part.source} is in "${namespace}", which cannot be a namespace`,
          {
            fix: "use at most 63 lower-case letters, digits and hyphens",
          },
        );
      }
      const object = withNamespace(given, namespace);
      const identity = identify(object);
      return { ...identity, key: keyOf(identity), object, part };
    }),
  );
  const ordered = items.toSorted((a, b) => Number(isFoundation(b.object)) - Number(isFoundation(a.object)));
  return { cluster, parts, items: withoutRepeats(ordered) };
}

export function kindsDefinedBy(items: readonly Item[]): Set<string> {
  return new Set(items.flatMap(({ object }) => (isCustomResourceDefinition(object) ? kindDefinedBy(object) : [])));
}

/** Refuses a kind that the server could only reject, before anything has changed. */
export function checkKinds({ cluster, items }: Shipment, defined: ReadonlySet<string>): void {
  const stranger = items.find((item) => !cluster.served(item) && !defined.has(groupKind(item)));
  if (!stranger) return;
  const kind = groupKind(stranger);
  throw new BkError(
    `${cluster.connection.server} does not serve ${kind}, the kind of ${describeObject(stranger.object)}`,
    {
      notes: cluster.discoveryGaps,
      fix:
        didYouMean(kind, cluster.kindNames()) ?? "add its CustomResourceDefinition to the target, or apply that first",
    },
  );
}

export function namespacesOf(items: readonly Item[]): string[] {
  return [...new Set(items.flatMap(({ namespace }) => namespace ?? []))].sort(compareText);
}

/** `https://10.0.0.1 (context dev, user ann), namespace shop`. */
export function describeDestination({ cluster, items }: Shipment): string {
  const { server, context, cluster: name, user } = cluster.connection;
  const way = [context === undefined ? `cluster ${name}` : `context ${context}`, user && `user ${user}`];
  const namespaces = namespacesOf(items);
  const scope =
    namespaces.length === 0 ? "no namespace" : `namespace${namespaces[1] ? "s" : ""} ${namespaces.join(", ")}`;
  return `${server} (${way.filter(Boolean).join(", ")}), ${scope}`;
}
