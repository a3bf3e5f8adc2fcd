// The transformers of names, namespaces, labels and annotations.
import { compareText } from "../../base/text.ts";
import { field, Mapping, type Node, type Scalar } from "../../yaml/nodes.ts";
import { type FieldSpec, type FieldVisitor, fieldSpec, visitFields } from "../config/field-specs.ts";
import {
  bare,
  type Cause,
  expectList,
  expectMap,
  expectScalar,
  isNull,
  made,
  setField,
  setText,
  textOf,
} from "../objects/edit.ts";
import { apiVersionOf, CLUSTER, type Id, isOfType } from "../objects/identity.ts";
import type { Resource } from "../objects/resource.ts";
import type { ResourceSet } from "../objects/resource-set.ts";

const NAME = "metadata/name";
const OWN_NAMESPACE = fieldSpec({ group: "", version: "", kind: "" }, "metadata/namespace", true);

export const emptyText = (replaced?: Scalar): Scalar => bare(replaced?.text ?? "", "str");

/** Names that other things are derived from. */
function keepsItsName({ group, kind }: Id): boolean {
  return (
    kind === "CustomResourceDefinition" ||
    kind === "Namespace" ||
    (kind === "APIService" && group === "apiregistration.k8s.io")
  );
}

export function addAffix(
  resources: ResourceSet,
  how: "namePrefix" | "nameSuffix",
  affix: Scalar,
  specs: readonly FieldSpec[],
): void {
  const cause = { how, at: affix };
  const isPrefix = how === "namePrefix";
  const visit = (node: Node) => {
    const scalar = expectScalar(node, `a field that gets ${how}`);
    setText(scalar, isPrefix ? affix.text + scalar.text : scalar.text + affix.text, undefined, cause);
  };
  for (const resource of resources.all) {
    const { originalId } = resource;
    if (keepsItsName(originalId)) continue;
    for (const spec of specs) {
      if (!isOfType(originalId, spec)) continue;
      if (spec.path === NAME && affix.text) {
        resource.note()[isPrefix ? "prefixes" : "suffixes"].push(affix.text);
        resource.rememberId();
      }
      if (isOfType(resource.id, spec)) visitFields(resource.root, spec, { cause, create: emptyText, visit });
      resources.changed(resource);
    }
  }
}

export interface NamespaceOptions {
  readonly fieldSpecs: readonly FieldSpec[];
  readonly unsetOnly?: boolean;
  /** Which subjects of a role binding move too. The default is those named `default`. */
  readonly setRoleBindingSubjects?: "defaultOnly" | "allServiceAccounts" | "none";
}

const isBinding = (kind: string) => kind === "RoleBinding" || kind === "ClusterRoleBinding";

function moveSubjects(subjects: Node, mode: NamespaceOptions["setRoleBindingSubjects"], { visit }: FieldVisitor): void {
  const [key, value] = mode === "allServiceAccounts" ? ["kind", "ServiceAccount"] : ["name", "default"];
  for (const item of expectList(subjects, "subjects").items) {
    if (isNull(item)) continue;
    const { entries } = expectMap(item, "a subject");
    if (textOf(entries.get(key)) !== value) continue;
    if (!entries.has("namespace")) entries.set("namespace", emptyText());
    visit(entries.get("namespace")!);
  }
}

export function moveToNamespace(resource: Resource, namespace: string, cause: Cause, options: NamespaceOptions): void {
  const { root, id } = resource;
  const visit = (node: Node) => {
    if (options.unsetOnly && textOf(node)) return;
    setText(expectScalar(node, "a field that gets a namespace"), namespace, "str", cause);
  };
  const visitor = { cause, create: emptyText, visit };
  if (id.scope !== CLUSTER) {
    visitFields(root, OWN_NAMESPACE, visitor);
    resource.namespacedBy = cause.at;
  }
  const subjects =
    isBinding(id.kind) && options.setRoleBindingSubjects !== "none" ? field(root, "subjects") : undefined;
  if (!isNull(subjects)) moveSubjects(subjects!, options.setRoleBindingSubjects, visitor);
  for (const spec of options.fieldSpecs) {
    if (!isOfType(id, spec) || spec.path === OWN_NAMESPACE.path) continue;
    if (spec.path === NAME ? apiVersionOf(id) !== "v1" : spec.path === "subjects/namespace" && isBinding(spec.kind))
      continue;
    visitFields(root, spec, visitor);
  }
}

export function setNamespace(resources: ResourceSet, namespace: Scalar, options: NamespaceOptions): void {
  const cause = { how: "namespace", at: namespace };
  for (const resource of resources.all) {
    resource.rememberId();
    moveToNamespace(resource, namespace.text, cause, options);
    resources.changed(resource);
    resources.checkUnique(resource, namespace);
  }
}

/** Adds labels or annotations. Each value is one node in all its places in an object: see `setField`. */
export function addPairs(
  resources: ResourceSet,
  how: string,
  pairs: ReadonlyMap<string, Scalar>,
  specs: readonly FieldSpec[],
): void {
  const ordered = [...pairs].sort(([a], [b]) => compareText(a, b));
  const create = () => new Mapping();
  for (const resource of pairs.size > 0 ? resources.all : []) {
    const own = specs.filter((spec) => isOfType(resource.id, spec));
    for (const [key, at] of ordered) {
      const cause = { how, at };
      const value = made(bare(at.text, "str"), cause);
      const visit = (node: Node) => {
        if (!isNull(node)) setField(expectMap(node, `a field that gets ${how}`), key, value);
      };
      for (const spec of own) visitFields(resource.root, spec, { cause, create, visit });
    }
    resources.changed(resource);
  }
}
