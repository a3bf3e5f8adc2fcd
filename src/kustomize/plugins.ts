// The built-in plugins, for configs under `generators`, `transformers` and `validators`.
import { didYouMean } from "../base/suggest.ts";
import { field, Mapping, Scalar } from "../yaml/nodes.ts";
import { readYaml } from "../yaml/read.ts";
import { ORIGIN, pluginOrigin } from "./build-metadata.ts";
import {
  anyNode,
  type Decoder,
  entry,
  flag,
  located,
  oneOf,
  optional,
  type Struct,
  struct,
  text,
} from "./config/decode.ts";
import * as fields from "./config/fields.ts";
import { EXTERNAL_ENGINE, type Folder } from "./folder.ts";
import { generateConfigData } from "./generators/config-data.ts";
import { addHashes } from "./generators/hash.ts";
import { generateFromChart } from "./generators/helm.ts";
import { bare, errorAt, made, mapAt, textOf } from "./objects/edit.ts";
import { apiVersionOf } from "./objects/identity.ts";
import { dataOf, nodesFor, scalarData } from "./objects/json-form.ts";
import { Resource } from "./objects/resource.ts";
import type { ResourceSet } from "./objects/resource-set.ts";
import { applyJsonPatch, applyMergePatches, applyPatch } from "./patches/patches.ts";
import type { GeneratorStep, Step, TransformerStep } from "./steps.ts";
import { setImages } from "./transformers/images.ts";
import { addAffix, addPairs, setNamespace } from "./transformers/metadata.ts";
import { applyReplacements } from "./transformers/replacements.ts";
import { setReplicas } from "./transformers/replicas.ts";
import { addValue, valueAddFields } from "./transformers/value-add.ts";

type Plugin<Run> = (config: Resource, folder: Folder) => Run;

const { fieldSpecs, pairs } = fields;
const header = { apiVersion: anyNode, kind: anyNode, metadata: anyNode };

function plugin<S extends Record<string, Decoder<unknown>>, Result, Args extends unknown[]>(
  shape: S,
  run: (config: Struct<S & typeof header>, folder: Folder, ...args: Args) => Result,
): Plugin<(...args: Args) => Result> {
  return ({ root, id }, folder) => {
    // It must be fit to print, as kustomize prints it for the plugin to read.
    dataOf(root);
    const dialect = { read: scalarData, coerces: true, allowsUnknown: true, warn: folder.build.warn };
    const config = struct({ ...header, ...shape })(root, `a ${id.kind}`, dialect);
    return (...args) => run(config, folder, ...args);
  };
}

function transformer<S extends Record<string, Decoder<unknown>>>(
  shape: S,
  run: (resources: ResourceSet, config: Struct<S & typeof header>, folder: Folder) => void,
): Plugin<TransformerStep["run"]> {
  return plugin(shape, (config, folder, resources: ResourceSet) => run(resources, config, folder));
}

type Header = Struct<typeof header>;

function fromMetadata({ metadata }: Header, key: string): Scalar | undefined {
  const node = field(metadata, key);
  return textOf(node) ? (node as Scalar) : undefined;
}

function configData(kind: "ConfigMap" | "Secret", config: fields.Generator & Header, folder: Folder): Resource[] {
  const { env, name = fromMetadata(config, "name"), namespace = fromMetadata(config, "namespace") } = config;
  if (env)
    folder.build.warn({
      message: "kustomize ignores env in a generator's config",
      place: env.place,
      fix: "write envs, with a list",
    });
  return [generateConfigData(kind, { ...config, name, namespace, env: undefined }, folder)];
}

const iamPolicyFields = {
  cloud: oneOf("gke"),
  kubernetesService: struct({ name: text, namespace: text }),
  serviceAccount: struct({ name: text, projectId: text }),
};

function serviceAccountFor(
  { cloud, kubernetesService, serviceAccount, at }: Struct<typeof iamPolicyFields>,
  { build }: Folder,
): Resource[] {
  if (!cloud) throw errorAt(at, "this generator needs cloud: gke");
  const cause = { how: "IAMPolicyGenerator", at };
  const root = made(new Mapping(), cause);
  const put = (map: Mapping, key: string, value: string) =>
    value && map.entries.set(key, made(bare(value, undefined), cause));
  put(root, "apiVersion", "v1");
  put(root, "kind", "ServiceAccount");
  const metadata = mapAt(root, "metadata");
  put(metadata, "name", kubernetesService.name);
  put(metadata, "namespace", kubernetesService.namespace);
  const account = `${serviceAccount.name}@${serviceAccount.projectId}.iam.gserviceaccount.com`;
  put(mapAt(metadata, "annotations"), "iam.gke.io/gcp-service-account", account);
  return [new Resource(root, build.schemas)];
}

const GENERATORS: Readonly<Record<string, Plugin<GeneratorStep["run"]>>> = {
  ConfigMapGenerator: plugin(fields.configMapFields, (config, folder) => configData("ConfigMap", config, folder)),
  SecretGenerator: plugin(fields.secretFields, (config, folder) => configData("Secret", config, folder)),
  IAMPolicyGenerator: plugin(iamPolicyFields, serviceAccountFor),
  HelmChartInflationGenerator: plugin({ ...fields.helmGlobalFields, ...fields.helmChartFields }, (chart, folder) => {
    const inline = chart.valuesInline;
    const valuesInline = inline && nodesFor(dataOf(inline), inline, "json");
    return generateFromChart({ ...chart, valuesInline }, chart.chartHome, folder);
  }),
};

const affixFields = { prefix: entry, suffix: entry, fieldSpecs: optional(fieldSpecs) };

function affixes(...sides: ("prefix" | "suffix")[]) {
  return transformer(affixFields, (resources, config) => {
    if (!config.fieldSpecs)
      throw errorAt(config.at, "this transformer needs fieldSpecs", "add fieldSpecs: [{path: metadata/name}]");
    for (const side of sides)
      addAffix(resources, side === "prefix" ? "namePrefix" : "nameSuffix", config[side], config.fieldSpecs);
  });
}

const namespaceFields = {
  fieldSpecs,
  unsetOnly: flag,
  setRoleBindingSubjects: oneOf("defaultOnly", "allServiceAccounts", "none"),
};

const TRANSFORMERS: Readonly<Record<string, Plugin<TransformerStep["run"]>>> = {
  AnnotationsTransformer: transformer({ annotations: pairs, fieldSpecs }, (all, config) =>
    addPairs(all, "annotations", config.annotations, config.fieldSpecs),
  ),
  HashTransformer: transformer({}, addHashes),
  ImageTagTransformer: transformer({ imageTag: fields.image, fieldSpecs }, (all, config) =>
    setImages(all, [config.imageTag], config.fieldSpecs),
  ),
  LabelTransformer: transformer({ labels: pairs, fieldSpecs }, (all, config) =>
    addPairs(all, "labels", config.labels, config.fieldSpecs),
  ),
  NamespaceTransformer: transformer(namespaceFields, (all, config) => {
    const namespace = fromMetadata(config, "namespace");
    if (namespace) setNamespace(all, namespace, config);
  }),
  PatchJson6902Transformer: transformer(
    { path: located, jsonOp: located, target: optional(fields.selector) },
    (all, config, folder) => applyJsonPatch(all, { ...config, patch: config.jsonOp }, folder),
  ),
  PatchStrategicMergeTransformer: transformer(
    { paths: fields.entries, patches: located },
    (all, { paths, patches, at }, folder) => {
      // The line end marks the text as YAML, and not as a path.
      const inline = patches
        ? [new Scalar(patches.text.includes("\n") ? patches.text : `${patches.text}\n`, true).from(patches)]
        : [];
      applyMergePatches(all, [...paths, ...inline], folder, at);
    },
  ),
  PatchTransformer: transformer(fields.patchFields, applyPatch),
  PrefixSuffixTransformer: affixes("prefix", "suffix"),
  PrefixTransformer: affixes("prefix"),
  SuffixTransformer: affixes("suffix"),
  ReplacementTransformer: transformer({ replacements: fields.replacements }, (all, config, folder) =>
    applyReplacements(all, config.replacements, folder),
  ),
  ReplicaCountTransformer: transformer({ replica: fields.replica, fieldSpecs }, (all, config) =>
    setReplicas(all, config.replica, config.fieldSpecs),
  ),
  ValueAddTransformer: transformer(valueAddFields, addValue),
};

function stepFor<Run>(
  config: Resource,
  plugins: Readonly<Record<string, Plugin<Run>>>,
  role: string,
  folder: Folder,
): Step<Run> {
  const { id, root: at, annotations } = config;
  if (apiVersionOf(id) !== "builtin") {
    throw errorAt(
      at,
      `${id.kind} is an exec or container plugin, and a build runs no outside programs`,
      `run it in a genrule, or ${EXTERNAL_ENGINE}`,
    );
  }
  if (!Object.hasOwn(plugins, id.kind))
    throw errorAt(at, `there is no built-in ${role} ${id.kind}`, didYouMean(id.kind, Object.keys(plugins)));
  const [from] = readYaml(textOf(field(annotations, ORIGIN)), ORIGIN);
  const origin = from && pluginOrigin(textOf(field(from, "path")), id, at);
  return { kind: id.kind, at, origin, run: plugins[id.kind]!(config, folder) };
}

export const generatorFor = (config: Resource, folder: Folder): GeneratorStep =>
  stepFor(config, GENERATORS, "generator", folder);

export const transformerFor = (config: Resource, folder: Folder): TransformerStep =>
  stepFor(config, TRANSFORMERS, "transformer", folder);
