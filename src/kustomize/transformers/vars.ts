import { BkError } from "../../base/diagnostic.ts";
import { formatFloat } from "../../yaml/go-style.ts";
import { type Edit, Mapping, type Node, Scalar } from "../../yaml/nodes.ts";
import type { Tag } from "../../yaml/scalars.ts";
import { type FieldSpec, visitFields } from "../config/field-specs.ts";
import type { Variable } from "../config/fields.ts";
import type { Build } from "../folder.ts";
import { errorAt, historyOf, isNull, setText } from "../objects/edit.ts";
import { describeId, isOfType, sameType, splitApiVersion } from "../objects/identity.ts";
import { findOne, splitDottedPath } from "../objects/paths.ts";
import type { Resource } from "../objects/resource.ts";
import { listResources, type ResourceSet } from "../objects/resource-set.ts";

export function declareVar(declared: Map<string, Variable>, variable: Variable): void {
  if (declared.has(variable.name))
    throw errorAt(variable.at, `the var ${variable.name} is declared twice`, "use replacements");
  declared.set(variable.name, variable);
}

/** A var is tied to its object where it is declared, and read only when the build ends. */
export function bindVar(resources: ResourceSet, { name, objref, at }: Variable): void {
  const [group, version] = splitApiVersion(objref.apiVersion);
  const type = { kind: objref.kind, group: group || objref.group, version: version || objref.version };
  const found = resources.named(
    objref.name,
    (id) => sameType(id, type) && (!objref.namespace || id.scope === objref.namespace),
  );
  if (found.length > 1)
    throw new BkError(`the var ${name} matches more than one object`, { place: at.place, notes: listResources(found) });
  found[0]?.vars.push(name);
}

interface Value {
  readonly at: Node;
  readonly tag: Tag;
  /** As a field's whole value, and as part of one. */
  readonly whole: string;
  readonly part: string;
  readonly copied: Edit | undefined;
}

/** A map or a list is no value, and leaves `$(NAME)` as it is. */
function readValue({ fieldref, at }: Variable, { root, id }: Resource): Value | undefined {
  const path = fieldref.fieldPath || "metadata.name";
  const steps = splitDottedPath(path).flatMap((step) => /^(.*)\[(\d+)\]$/.exec(step)?.slice(1) ?? [step]);
  const node = findOne(root, steps, { cause: { at } });
  if (!node) throw errorAt(at, `${describeId(id)} has nothing at ${path}`);
  if (!(node instanceof Scalar)) return undefined;
  const { text, tag } = node;
  const value = { at, copied: historyOf(node), tag: "str" as const, whole: text, part: text };
  if (tag === "bool") return { ...value, tag, whole: text.toLowerCase(), part: text.toLowerCase() };
  if (tag !== "int" && tag !== "float") return value;
  if (!(tag === "int" ? /^[-+]?\d+$/ : /^[-+]?\.?\d[\d.eE+-]*$/).test(text))
    throw errorAt(node, `a var cannot read the number ${text}`, "write it in decimal");
  const whole = String(tag === "int" ? BigInt(text) : Number(text));
  return { ...value, tag, whole, part: tag === "int" ? whole : formatFloat(Number(text)) };
}

const isText = (node: Node): node is Scalar => node instanceof Scalar && (node.tag === "str" || node.tag === undefined);

export function resolveVars(
  resources: ResourceSet,
  declared: ReadonlyMap<string, Variable>,
  specs: readonly FieldSpec[],
  build: Build,
): void {
  const owners = new Map(resources.all.flatMap((resource) => resource.vars.map((name) => [name, resource] as const)));
  const values = new Map<string, Value | undefined>();
  for (const [name, variable] of declared) {
    const owner = owners.get(name);
    if (!owner)
      throw new BkError(`the var ${name} matches no object`, {
        place: variable.at.place,
        notes: resources.suggest(variable.objref),
      });
    values.set(name, readValue(variable, owner));
  }
  const unused = new Map(declared);
  const expand = (node: Scalar) => {
    node.style = "plain";
    node.tag = "str";
    const { text } = node;
    const used: Value[] = [];
    const expanded = text.replace(/\$(?:\$|\(([^)]*)\))/g, (found, name?: string) => {
      const value = name === undefined ? undefined : values.get(name);
      if (!value) return name === undefined ? "$" : found;
      unused.delete(name!);
      used.push(value);
      if (found === text) node.tag = value.tag;
      return found === text ? value.whole : value.part;
    });
    for (const { at, copied } of used) setText(node, expanded, node.tag, { how: "vars", at, copied });
    node.text = expanded;
  };
  const visit = (node: Node) => {
    if (isNull(node)) return;
    const items = node instanceof Scalar ? [node] : node instanceof Mapping ? node.entries.values() : node.items;
    for (const item of items) {
      if (isText(item)) expand(item);
      else if (!(node instanceof Scalar || node instanceof Mapping))
        throw errorAt(item, "with vars in use, this item must be a string", "put it in quotes");
    }
  };
  for (const resource of resources.all) {
    const cause = { how: "vars", at: resource.root };
    for (const spec of specs) if (isOfType(resource.id, spec)) visitFields(resource.root, spec, { cause, visit });
    resources.changed(resource);
  }
  for (const [name, { at }] of unused) build.warn({ message: `the var ${name} is never replaced`, place: at.place });
}
