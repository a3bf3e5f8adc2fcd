// A field spec names the fields of some types that a transformer changes.
import { Mapping, type Node, Scalar, Sequence } from "../../yaml/nodes.ts";
import { type Cause, errorAt, isNull, made, record, setField } from "../objects/edit.ts";
import { compareTypes, type Gvk, isOfType, sameType } from "../objects/identity.ts";
import { isListStep, splitPath } from "../objects/paths.ts";

export interface FieldSpec extends Gvk {
  /** Keys with `/` between them. Lists on the way are entered item by item; `key[]` is known to be one. */
  readonly path: string;
  readonly create: boolean;
  /** Where it was written, unless it is built in. */
  readonly at?: Node;
  /** The path, split when it is first followed. */
  steps: readonly Step[] | undefined;
}

interface Step {
  readonly key: string;
  readonly isList: boolean;
  readonly isValid: boolean;
}

export function fieldSpec({ group, version, kind }: Gvk, path: string, create = false, at?: Node): FieldSpec {
  return { group, version, kind, path, create, at, steps: undefined };
}

/** The fields that hold the name of an object of this type. */
export interface NameReference extends Gvk {
  readonly fieldSpecs: readonly FieldSpec[];
}

const SPEC_LISTS = [
  "namePrefix",
  "nameSuffix",
  "namespace",
  "commonLabels",
  "labels",
  "templateLabels",
  "commonAnnotations",
  "varReference",
  "images",
  "replicas",
] as const;
type SpecList = (typeof SPEC_LISTS)[number];

export interface FieldConfig extends Readonly<Record<SpecList, readonly FieldSpec[]>> {
  readonly nameReference: readonly NameReference[];
}

export function specLists<T>(make: (name: SpecList) => T): Record<SpecList, T> {
  return Object.fromEntries(SPEC_LISTS.map((name) => [name, make(name)])) as Record<SpecList, T>;
}

export const NO_FIELDS: FieldConfig = { ...specLists(() => []), nameReference: [] };

/** As in kustomize, a spec is dropped if one for its path is there already, even one for fewer types. */
export function mergeSpecs(specs: readonly FieldSpec[], more: readonly FieldSpec[]): FieldSpec[] {
  const merged = [...specs];
  for (const spec of more) {
    const twin = merged.find((other) => other.path === spec.path && isOfType(other, spec));
    if (!twin) merged.push(spec);
    else if (twin.create !== spec.create) {
      const message = `two field specs for ${spec.path} disagree on create`;
      throw errorAt(spec.at ?? twin.at ?? new Mapping(), message, `write create: ${(spec.at ? twin : spec).create}`);
    }
  }
  return merged;
}

export function mergeConfigs(config: FieldConfig, more: FieldConfig): FieldConfig {
  const nameReference = [...config.nameReference];
  for (const reference of more.nameReference) {
    const i = nameReference.findIndex((other) => sameType(other, reference));
    if (i < 0) nameReference.push(reference);
    else
      nameReference[i] = { ...reference, fieldSpecs: mergeSpecs(nameReference[i]!.fieldSpecs, reference.fieldSpecs) };
  }
  return sorted({ ...specLists((name) => mergeSpecs(config[name], more[name])), nameReference });
}

export function sorted(config: FieldConfig): FieldConfig {
  const lists = specLists((name) => config[name].toSorted(compareTypes));
  return { ...lists, nameReference: config.nameReference.toSorted(compareTypes) };
}

export interface FieldVisitor {
  readonly cause: Cause;
  /** Makes the field for a spec with `create`, given the null that is in its place if there is one. */
  readonly create?: (replaced: Scalar | undefined) => Node;
  visit(node: Node): void;
}

function parseStep(part: string): Step {
  const key = part.replace(/\[\]$/, "").trim();
  return { key, isList: part.endsWith("[]"), isValid: key !== "" && !isListStep(key) };
}

/** Calls the visitor for each field of an object that a spec's path leads to. The spec's type is not looked at. */
export function visitFields(root: Node, spec: FieldSpec, visitor: FieldVisitor): void {
  spec.steps ??= splitPath(spec.path, "/").map(parseStep);
  follow(root, 0, spec, visitor);
}

function follow(node: Node, depth: number, spec: FieldSpec, visitor: FieldVisitor): void {
  const step = spec.steps![depth];
  if (!step) return visitor.visit(node);
  if (node instanceof Sequence) {
    for (let i = 0; i < node.items.length; i++) follow(node.items[i]!, depth, spec, visitor);
  } else if (node instanceof Mapping) {
    if (!step.isValid)
      throw errorAt(spec.at ?? node, `"${spec.path}" is not a path of keys`, "leave out indexes and *");
    const child = node.entries.get(step.key);
    const next = (child ? isNull(child) : spec.create) ? filled(node, depth, spec, visitor) : child;
    if (next) follow(next, depth + 1, spec, visitor);
  } else if (!node.isNull) {
    throw errorAt(node, `a map or a list should stand here, on the way to ${spec.path}`);
  }
}

/** Puts what the path needs in the place of a field that is null or missing. */
function filled(parent: Mapping, depth: number, spec: FieldSpec, { create, cause }: FieldVisitor): Node | undefined {
  const { key, isList } = spec.steps![depth]!;
  const existing = parent.entries.get(key) as Scalar | undefined;
  if (isList ? !existing : !(spec.create && create)) return existing;
  const node = isList ? new Sequence() : depth + 1 < spec.steps!.length ? new Mapping() : create!(existing);
  if (node instanceof Scalar) {
    // The visitor is about to set it, which is the change to record.
    if (existing) parent.entries.set(key, node.from(existing));
    else setField(parent, key, node);
  } else if (existing) {
    record(node.from(existing), cause);
    parent.entries.set(key, node);
  } else setField(parent, key, made(node, cause));
  return node;
}
