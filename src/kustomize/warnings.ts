// Faults in a finished build that kustomize lets through without a word.
import { clusterScopeOf } from "../manifest/scope.ts";
import { type DataMap, fromJson } from "../yaml/data.ts";
import { field, Mapping, type Node, Scalar, Sequence } from "../yaml/nodes.ts";
import type { Build } from "./folder.ts";
import { placeOf, textOf } from "./objects/edit.ts";
import { apiVersionOf, CLUSTER, describeId } from "./objects/identity.ts";
import type { Resource } from "./objects/resource.ts";
import { append, type ResourceSet } from "./objects/resource-set.ts";

/** Calls `found` for each string that is one of `names`, with the map that holds it and the keys that lead to it. */
function findNames(
  node: Node,
  names: ReadonlyMap<string, unknown>,
  outerKey: string,
  found: (name: Scalar, holder: Mapping, key: string, outerKey: string) => void,
): void {
  if (node instanceof Sequence) for (const item of node.items) findNames(item, names, outerKey, found);
  if (!(node instanceof Mapping)) return;
  node.entries.forEach((value, key) => {
    if (!(value instanceof Scalar)) findNames(value, names, key, found);
    else if (value.text.length < 254 && names.has(value.text)) found(value, node, key, outerKey);
  });
}

/** A field counts as a reference if its key says so: `secretName`, `configMapRef.name`, or `name` beside a `kind`. */
export function warnOfStaleReferences(resources: ResourceSet, build: Build): void {
  const hashed = new Map<string, Resource[]>();
  const { all } = resources;
  for (const resource of all) {
    if (resource.notes.needsHash) for (const { name } of resource.notes.earlier) append(hashed, name, resource);
  }
  for (const { root, id } of hashed.size > 0 ? all : []) {
    if (id.kind === "CustomResourceDefinition" || id.kind === "ConfigMap" || id.kind === "Secret") continue;
    findNames(root, hashed, "", (name, holder, key, outerKey) => {
      const hint = key === "name" ? `${outerKey} ${textOf(field(holder, "kind"))}` : key;
      const [, word] = /(secret|configmap)s?(?:name|ref|keyref)?(?: |$)/i.exec(hint) ?? [];
      const kind = word?.toLowerCase() === "secret" ? "Secret" : "ConfigMap";
      const meant = word && outerKey !== "labels" && hashed.get(name.text)!.find((other) => other.id.kind === kind);
      const isThere = ({ id: other }: Resource) =>
        other.name === name.text && other.kind === kind && (id.scope === CLUSTER || other.scope === id.scope);
      if (!meant || resources.named(name.text).some(isThere)) return;
      build.warn({
        message: `${describeId(id)} still refers to "${name.text}", which is now ${describeId(meant.id)}`,
        place: placeOf(name),
        fix:
          id.scope !== CLUSTER && meant.id.scope !== id.scope
            ? "put both in one namespace, since kustomize renames references only within one"
            : "list this field under nameReference in a file under configurations, or set disableNameSuffixHash",
      });
    });
  }
}

/** What tells the scope of an object, or of the kind that it defines. */
function outline({ root, id }: Resource): DataMap {
  const spec = field(root, "spec");
  const [group, scope, kind] = [field(spec, "group"), field(spec, "scope"), field(field(spec, "names"), "kind")].map(
    textOf,
  );
  return fromJson({ apiVersion: apiVersionOf(id), kind: id.kind, spec: { group, scope, names: { kind } } }) as DataMap;
}

export function warnOfNeedlessNamespaces(resources: readonly Resource[], build: Build): void {
  const moved = resources.filter(({ id, namespacedBy }) => namespacedBy && id.namespace);
  if (moved.length === 0) return;
  const isClusterScoped = clusterScopeOf(
    resources.filter(({ id }) => id.kind === "CustomResourceDefinition").map(outline),
  );
  for (const resource of new Map(moved.map((one) => [one.id.kind, one])).values()) {
    const { id, namespacedBy } = resource;
    if (!isClusterScoped(outline(resource))) continue;
    build.warn({
      message: `${id.kind}/${id.name} gets a namespace, though its kind has none`,
      place: placeOf(namespacedBy!),
      fix: "remove /metadata/namespace with an entry of patchesJson6902, or list it in a kustomization with no namespace",
    });
  }
}
