// Field specs from a kustomization's `configurations` and `crds`.
import { Mapping, type Node, Scalar } from "../../yaml/nodes.ts";
import type { Folder } from "../folder.ts";
import { errorAt, expectMap, isNull } from "../objects/edit.ts";
import { list, struct } from "./decode.ts";
import { DEFAULT_FIELDS } from "./default-fields.ts";
import { type FieldConfig, fieldSpec, mergeConfigs, NO_FIELDS, sorted, specLists } from "./field-specs.ts";
import { fieldSpecs, gvk, type Kustomization } from "./fields.ts";

const configuration = struct({ ...specLists(() => fieldSpecs), nameReference: list(struct({ ...gvk, fieldSpecs })) });

/** Most kustomizations add nothing to the defaults, and then there is nothing to work out. */
export function joinConfigs(config: FieldConfig, more: FieldConfig): FieldConfig {
  const isSettled = more === DEFAULT_FIELDS && (config === NO_FIELDS || config === DEFAULT_FIELDS);
  return isSettled ? more : mergeConfigs(config, more);
}

const MARKERS = {
  "x-kubernetes-annotation": "commonAnnotations",
  "x-kubernetes-label-selector": "commonLabels",
  "x-kubernetes-identity": "namePrefix",
} as const;

/** These files hold Go structs as JSON, whose names match in any case. */
function member(node: Node | undefined, name: string): Node | undefined {
  if (!(node instanceof Mapping)) return undefined;
  return [...node.entries].find(([key]) => key.toLowerCase() === name)?.[1];
}

function memberText(node: Node, name: string): string | undefined {
  const found = member(node, name);
  return found instanceof Scalar && found.tag === "str" ? found.text : undefined;
}

/** The specs that the properties of one type ask for, and those of the types that it refers to. */
function* markedFields(types: Mapping, chain: readonly string[], path: readonly string[]): Generator<FieldConfig> {
  const owner = { group: "", version: "", kind: chain[0]!.split(".").at(-1)! };
  const properties = member(member(types.entries.get(chain.at(-1)!), "schema"), "properties");
  if (!(properties instanceof Mapping)) return;
  if (path.length === 0 && !["apiVersion", "kind", "metadata"].every((name) => properties.entries.has(name))) return;
  for (const [name, property] of properties.entries) {
    const specs = (...last: string[]) => [fieldSpec(owner, [...path, name, ...last].join("/"), false, property)];
    for (const [marker, target] of Object.entries(MARKERS)) {
      if (memberText(property, marker) !== undefined) yield { ...NO_FIELDS, [target]: specs() };
    }
    const [version, kind, key = "name"] = ["api-version", "kind", "name-key"].map((part) =>
      memberText(property, `x-kubernetes-object-ref-${part}`),
    );
    if (version !== undefined && kind !== undefined) {
      yield { ...NO_FIELDS, nameReference: [{ group: "", version, kind, fieldSpecs: specs(key) }] };
    }
    const reference = memberText(property, "$ref");
    if (reference === undefined) continue;
    if (chain.includes(reference)) throw errorAt(property, `the type ${reference} holds itself`);
    yield* markedFields(types, [...chain, reference], [...path, name]);
  }
}

function crdFields(folder: Folder, path: Scalar): FieldConfig[] {
  const document = folder.settings(path);
  if (isNull(document)) return [];
  const types = expectMap(document!, "a file under crds");
  for (const [name, type] of types.entries) {
    if (type instanceof Mapping || isNull(type)) continue;
    const fix = "list a CustomResourceDefinition under resources; crds takes OpenAPI definitions by type name";
    throw errorAt(type, `${name} is not the definition of a type`, fix);
  }
  return [...types.entries.keys()].flatMap((name) => [...markedFields(types, [name], [])]);
}

/** The field specs that hold from a kustomization on, given those of its bases. */
export function fieldsAfter(
  inherited: FieldConfig,
  { configurations, crds }: Kustomization,
  folder: Folder,
): FieldConfig {
  const dialect = { coerces: true, warn: folder.build.warn };
  const custom = configurations.map((path) => sorted(configuration(folder.settings(path), "a configuration", dialect)));
  const own = custom.length > 0 ? mergeConfigs(DEFAULT_FIELDS, custom.reduce(mergeConfigs, NO_FIELDS)) : DEFAULT_FIELDS;
  const config = joinConfigs(inherited, own);
  if (crds.length === 0) return config;
  return mergeConfigs(config, crds.flatMap((path) => crdFields(folder, path)).reduce(mergeConfigs, NO_FIELDS));
}
