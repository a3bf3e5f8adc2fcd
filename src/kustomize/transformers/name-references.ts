// When a build ends, every field that holds an earlier name of an object is given its last one.
import { BkError } from "../../base/diagnostic.ts";
import { field, Mapping, type Node, Scalar, Sequence } from "../../yaml/nodes.ts";
import { type FieldConfig, type FieldSpec, type NameReference, visitFields } from "../config/field-specs.ts";
import {
  bare,
  type Cause,
  errorAt,
  historyOf,
  isNull,
  made,
  placeOf,
  setField,
  setText,
  textOf,
} from "../objects/edit.ts";
import { CLUSTER, describeId, type Gvk, isOfType } from "../objects/identity.ts";
import type { Resource } from "../objects/resource.ts";
import { append, listResources, type ResourceSet } from "../objects/resource-set.ts";
import { closestKin } from "./lineage.ts";

interface Rule {
  readonly target: NameReference;
  readonly spec: FieldSpec;
}

const rulesByConfig = new WeakMap<FieldConfig, Map<string, Rule[]>>();

function rulesFor(config: FieldConfig, type: Gvk): Rule[] {
  if (!rulesByConfig.has(config)) rulesByConfig.set(config, new Map());
  const byType = rulesByConfig.get(config)!;
  const key = `${type.group} ${type.version} ${type.kind}`;
  if (!byType.has(key)) {
    const rules = config.nameReference.flatMap((target) =>
      target.fieldSpecs.filter((spec) => isOfType(type, spec)).map((spec) => ({ target, spec })),
    );
    byType.set(key, rules);
  }
  return byType.get(key)!;
}

/** The objects that have been renamed, by each earlier name and then by their present scope. */
class Renamed {
  readonly byName = new Map<string, Map<string, Resource[]>>();
  /** For each namespace that objects started in, one of them from each namespace that they ended in. */
  readonly byFirstScope = new Map<string, Map<string, Resource>>();
  /** The candidates that each search found, since many referrers make the same one. */
  readonly searches = new Map<string, Resource[]>();

  constructor(resources: readonly Resource[]) {
    for (const resource of resources) {
      const { id, originalId } = resource;
      for (const { name } of resource.notes.earlier) append(inner(this.byName, name), id.scope, resource);
      inner(this.byFirstScope, originalId.scope).set(`${id.scope} ${id.namespace}`, resource);
    }
  }
}

function inner<T>(maps: Map<string, Map<string, T>>, key: string): Map<string, T> {
  if (!maps.has(key)) maps.set(key, new Map());
  return maps.get(key)!;
}

/** The namespaces of the service accounts that a RoleBinding names, into which it can see. */
function subjectNamespaces({ root, id }: Resource): string[] {
  const subjects = id.kind === "RoleBinding" ? field(root, "subjects") : undefined;
  return (subjects instanceof Sequence ? subjects.items : []).flatMap((subject) => {
    const namespace = field(subject, "namespace");
    if (!namespace || textOf(field(subject, "kind")) !== "ServiceAccount") return [];
    if (isNull(namespace))
      throw errorAt(namespace, "this subject's namespace is blank", "fill it in, or remove the key");
    return [textOf(namespace)];
  });
}

/** The references of one object. */
class Referrer {
  private readonly visible: readonly string[];

  constructor(
    private readonly resource: Resource,
    private readonly renamed: Renamed,
  ) {
    this.visible = subjectNamespaces(resource);
  }

  private sees({ id }: Resource): boolean {
    const { scope } = this.resource.id;
    return scope === CLUSTER || id.scope === CLUSTER || id.scope === scope || this.visible.includes(id.namespace);
  }

  private candidates(name: string, { target, spec }: Rule): Resource[] {
    const byScope = this.renamed.byName.get(name);
    if (!byScope) return [];
    const { id, root } = this.resource;
    const scopes =
      id.scope === CLUSTER
        ? byScope.keys()
        : new Set([id.scope, CLUSTER, ...this.visible.map((space) => space || "default")]);
    const roleRef = spec.path.endsWith("roleRef/name") ? field(root, "roleRef") : undefined;
    const [group, kind] = [field(roleRef, "apiGroup"), field(roleRef, "kind")];
    const role = group && kind && { group: textOf(group), version: "", kind: textOf(kind) };
    const key = JSON.stringify([name, target.group, target.version, target.kind, id.scope, this.visible, role]);
    const known = this.renamed.searches.get(key);
    if (known) return known;
    const was = ({ notes }: Resource, type: Gvk) => notes.earlier.some((earlier) => isOfType(earlier, type));
    const found: Resource[] = [];
    for (const scope of scopes) {
      const isNear = id.scope === CLUSTER || scope === CLUSTER || scope === id.scope;
      for (const other of byScope.get(scope) ?? []) {
        if (!was(other, target) || (role && !was(other, role))) continue;
        if (isNear || (other.id.kind === "ServiceAccount" && this.sees(other))) found.push(other);
      }
    }
    this.renamed.searches.set(key, found);
    return found;
  }

  private pick(candidates: readonly Resource[], reference: Node, needsNamespace: boolean): Resource | undefined {
    const left = closestKin(candidates, this.resource);
    const [first] = left;
    if (left.every(({ id }) => id.name === first!.id.name && (!needsNamespace || id.namespace === first!.id.namespace)))
      return first;
    throw new BkError(`this name in ${describeId(this.resource.id)} could mean more than one object`, {
      place: placeOf(reference),
      notes: listResources(left),
      fix: "give them different names in their bases",
    });
  }

  /** A reference with a namespace means the objects that started there, or failing those, the ones that are there now. */
  private inNamespace(candidates: Resource[], namespace: string): Resource[] {
    const starters = this.renamed.byFirstScope.get(namespace)?.values() ?? [];
    for (const starter of starters) {
      if (this.sees(starter)) return candidates.filter(({ originalId }) => originalId.scope === namespace);
    }
    return candidates.filter(({ id }) => id.scope === namespace);
  }

  resolve(node: Node, rule: Rule, isItem = false): void {
    if (isNull(node)) return;
    if (node instanceof Scalar) {
      const found = this.pick(this.candidates(node.text, rule), node, false);
      if (found && found.id.name !== node.text) setText(node, found.id.name, undefined, following(found, "name"));
    } else if (node instanceof Mapping) this.resolveMap(node, rule);
    else if (isItem) throw errorAt(node, `${rule.spec.path} must hold names, not lists`);
    else for (const item of node.items) this.resolve(item, rule, true);
  }

  private resolveMap(map: Mapping, rule: Rule): void {
    const [name, namespace] = [map.entries.get("name"), map.entries.get("namespace")];
    if (!name) throw errorAt(map, `${rule.spec.path} refers to a ${rule.target.kind}, but has no name here`);
    const candidates = this.candidates(textOf(name), rule);
    const found = this.pick(namespace ? this.inNamespace(candidates, textOf(namespace)) : candidates, name, true);
    if (!found || (found.id.name === textOf(name) && !found.id.namespace)) return;
    for (const key of ["name", "namespace"] as const) {
      const old = map.entries.get(key);
      if (found.id[key] && found.id[key] !== textOf(old))
        setField(map, key, made(bare(found.id[key], undefined), following(found, key)));
    }
  }
}

/** A reference changes because of the line that last changed what it refers to. */
function following({ metadata, root }: Resource, key: string): Cause {
  const copied = historyOf(field(metadata, key) ?? root);
  return { how: "name reference", at: copied?.at ?? root, copied };
}

export function resolveNameReferences(resources: ResourceSet, config: FieldConfig): void {
  const { all } = resources;
  const renamed = new Renamed(all);
  for (const resource of all) {
    const rules = rulesFor(config, resource.originalId);
    if (rules.length === 0) continue;
    const referrer = new Referrer(resource, renamed);
    const cause = { how: "name reference", at: resource.root };
    for (const rule of rules)
      visitFields(resource.root, rule.spec, { cause, visit: (node) => referrer.resolve(node, rule) });
    resources.changed(resource);
  }
}
