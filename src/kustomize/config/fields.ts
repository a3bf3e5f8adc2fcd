// The shapes of a kustomization's fields. The configs of built-in plugins are made of the same parts.
import {
  anyNode,
  type Decoded,
  type Decoder,
  entry,
  flag,
  integer,
  list,
  located,
  mapOf,
  oneOf,
  optional,
  type Struct,
  struct,
  text,
} from "./decode.ts";
import { type FieldSpec, fieldSpec } from "./field-specs.ts";

export const gvk = { group: text, version: text, kind: text };
const id = { ...gvk, name: text, namespace: text };
export const entries = list(entry);
export const pairs = mapOf(entry);

const specFields = struct({ ...gvk, path: text, create: flag });
export const fieldSpecs: Decoder<readonly FieldSpec[]> = list((node, name, dialect) => {
  const { path, create, at, ...type } = specFields(node, name, dialect);
  return fieldSpec(type, path, create, at);
});

export const selector = struct({ ...id, labelSelector: located, annotationSelector: located });
export type Selector = Decoded<typeof selector>;

export const patchFields = { path: located, patch: located, target: optional(selector), options: mapOf(flag) };
export type Patch = Struct<typeof patchFields>;

export const image = struct({ name: text, newName: text, newTag: text, tagSuffix: text, digest: text });
export type Image = Decoded<typeof image>;

export const replica = struct({ name: text, count: integer });
export type Replica = Decoded<typeof replica>;

const fieldOptions = struct({ delimiter: text, index: integer, create: flag, encoding: located });
export type FieldOptions = Decoded<typeof fieldOptions>;

const replacementFields = {
  source: optional(struct({ ...id, fieldPath: text, options: fieldOptions })),
  sourceValue: optional(entry),
  targets: list(
    struct({ select: optional(selector), reject: list(selector), fieldPaths: entries, options: fieldOptions }),
  ),
};
export const replacement = struct(replacementFields);
export type Replacement = Decoded<typeof replacement>;
export const replacements = list(struct({ ...replacementFields, path: located }));

const generatorOptions = struct({ labels: pairs, annotations: pairs, disableNameSuffixHash: flag, immutable: flag });
export type GeneratorOptions = Decoded<typeof generatorOptions>;

export const configMapFields = {
  name: located,
  namespace: located,
  behavior: located,
  literals: entries,
  files: entries,
  envs: entries,
  env: located,
  options: generatorOptions,
};
export const secretFields = { ...configMapFields, type: located };
export type Generator = Struct<typeof configMapFields> & Partial<Struct<typeof secretFields>>;

const valuesMerge = oneOf("merge", "override", "replace");
export const helmGlobalFields = { chartHome: text, configHome: text };
export const helmChartFields = {
  name: text,
  version: text,
  repo: text,
  releaseName: text,
  namespace: text,
  nameTemplate: text,
  valuesFile: located,
  additionalValuesFiles: entries,
  valuesInline: anyNode,
  valuesMerge,
  apiVersions: list(text),
  kubeVersion: text,
  includeCRDs: flag,
  skipHooks: flag,
  skipTests: flag,
  debug: flag,
  devel: flag,
};
export const helmChart = struct(helmChartFields);
export type HelmChart = Decoded<typeof helmChart>;

const legacyHelmChart = struct({
  chartName: text,
  chartVersion: text,
  chartRepoUrl: text,
  chartHome: text,
  releaseName: text,
  values: located,
  valuesLocal: anyNode,
  valuesMerge,
  chartRepoName: anyNode,
  helmBin: anyNode,
  helmHome: anyNode,
  releaseNamespace: anyNode,
  extraArgs: anyNode,
});

const variable = struct({
  name: text,
  objref: struct({ ...id, apiVersion: text }),
  fieldref: struct({ fieldPath: text }),
});
export type Variable = Decoded<typeof variable>;

const sortOptions = struct({
  order: oneOf("legacy", "fifo"),
  legacySortOptions: optional(struct({ orderFirst: list(text), orderLast: list(text) })),
});
export type SortOptions = Decoded<typeof sortOptions>;

export const kustomization = struct({
  apiVersion: located,
  kind: oneOf("Kustomization", "Component"),
  metadata: struct({ name: text, namespace: text, labels: pairs, annotations: pairs }),
  resources: entries,
  bases: entries,
  components: entries,
  configurations: entries,
  crds: entries,
  openapi: pairs,
  configMapGenerator: list(struct(configMapFields)),
  secretGenerator: list(struct(secretFields)),
  generatorOptions,
  helmGlobals: optional(struct(helmGlobalFields)),
  helmCharts: list(helmChart),
  helmChartInflationGenerator: list(legacyHelmChart),
  generators: entries,
  patchesStrategicMerge: entries,
  patches: list(struct(patchFields)),
  namespace: located,
  namePrefix: located,
  nameSuffix: located,
  labels: list(struct({ pairs, includeSelectors: flag, includeTemplates: flag, fields: fieldSpecs })),
  commonLabels: pairs,
  commonAnnotations: pairs,
  patchesJson6902: list(struct(patchFields)),
  replicas: list(replica),
  images: list(image),
  imageTags: list(image),
  replacements,
  transformers: entries,
  validators: entries,
  vars: list(variable),
  sortOptions: optional(sortOptions),
  buildMetadata: entries,
});
export type Kustomization = Decoded<typeof kustomization>;
