// The generators and transformers that a kustomization's own fields stand for, in the order that they run.
import type { Node } from "../yaml/nodes.ts";
import type { OriginNote } from "./build-metadata.ts";
import { METADATA_LABELS } from "./config/default-fields.ts";
import { type FieldConfig, mergeSpecs } from "./config/field-specs.ts";
import type { Kustomization } from "./config/fields.ts";
import type { Folder } from "./folder.ts";
import { generateConfigData } from "./generators/config-data.ts";
import { chartsOf, generateFromChart } from "./generators/helm.ts";
import type { Resource } from "./objects/resource.ts";
import type { ResourceSet } from "./objects/resource-set.ts";
import { applyJsonPatch, applyMergePatches, applyPatch } from "./patches/patches.ts";
import { setImages } from "./transformers/images.ts";
import { addAffix, addPairs, setNamespace } from "./transformers/metadata.ts";
import { applyReplacements } from "./transformers/replacements.ts";
import { setReplicas } from "./transformers/replicas.ts";

export interface Step<Run> {
  /** The built-in plugin that does the same. */
  readonly kind: string;
  /** What asked for it. */
  readonly at: Node;
  /** For a step that has a config of its own, outside the kustomization's fields. */
  readonly origin?: OriginNote;
  readonly run: Run;
}

export type GeneratorStep = Step<() => Resource[] | Promise<Resource[]>>;
export type TransformerStep = Step<(resources: ResourceSet) => void>;

export function generatorSteps(kustomization: Kustomization, folder: Folder): GeneratorStep[] {
  const { configMapGenerator, secretGenerator, generatorOptions } = kustomization;
  const data = (kind: "ConfigMap" | "Secret") => (generator: (typeof configMapGenerator)[number]) => ({
    kind: `${kind}Generator`,
    at: generator.at,
    run: () => [generateConfigData(kind, generator, folder, generatorOptions)],
  });
  const [charts, home] = chartsOf(kustomization, folder);
  return [
    ...configMapGenerator.map(data("ConfigMap")),
    ...secretGenerator.map(data("Secret")),
    ...charts.map((chart) => ({
      kind: "HelmChartInflationGenerator",
      at: chart.at,
      run: () => generateFromChart(chart, home, folder),
    })),
  ];
}

export function transformerSteps(kustomization: Kustomization, config: FieldConfig, folder: Folder): TransformerStep[] {
  const {
    patchesStrategicMerge,
    namespace,
    namePrefix,
    nameSuffix,
    labels,
    commonLabels,
    commonAnnotations,
    replacements,
  } = kustomization;
  const steps: TransformerStep[] = [];
  const add = (name: string, at: Node | undefined, run: TransformerStep["run"]) => {
    if (at) steps.push({ kind: `${name}Transformer`, at, run });
  };
  const [firstPatch] = patchesStrategicMerge;
  add("PatchStrategicMerge", firstPatch, (all) => applyMergePatches(all, patchesStrategicMerge, folder, firstPatch!));
  for (const patch of kustomization.patches) add("Patch", patch.at, (all) => applyPatch(all, patch, folder));
  add("Namespace", namespace, (all) => setNamespace(all, namespace!, { fieldSpecs: config.namespace }));
  add("Prefix", namePrefix, (all) => addAffix(all, "namePrefix", namePrefix!, config.namePrefix));
  add("Suffix", nameSuffix, (all) => addAffix(all, "nameSuffix", nameSuffix!, config.nameSuffix));
  for (const { pairs, fields, includeSelectors, includeTemplates, at } of labels) {
    const usual = includeSelectors
      ? [config.commonLabels]
      : [includeTemplates ? config.templateLabels : [], METADATA_LABELS];
    add("Label", at, (all) => addPairs(all, "labels", pairs, [config.labels, ...usual].reduce(mergeSpecs, fields)));
  }
  const [[firstLabel], [firstAnnotation]] = [commonLabels.values(), commonAnnotations.values()];
  // `buildMetadata` lists this step whenever there are labels of either kind.
  add("Label", firstLabel ?? labels[0]?.at, (all) => addPairs(all, "commonLabels", commonLabels, config.commonLabels));
  add("Annotations", firstAnnotation, (all) =>
    addPairs(all, "commonAnnotations", commonAnnotations, config.commonAnnotations),
  );
  for (const patch of kustomization.patchesJson6902)
    add("PatchJson6902", patch.at, (all) => applyJsonPatch(all, patch, folder));
  for (const replica of kustomization.replicas)
    add("ReplicaCount", replica.at, (all) => setReplicas(all, replica, config.replicas));
  const images = [...kustomization.images, ...kustomization.imageTags];
  // The first step sets all the images, so that the objects are searched once.
  for (const [i, { at }] of images.entries())
    add("ImageTag", at, (all) => void (i === 0 && setImages(all, images, config.images)));
  add("Replacement", replacements[0]?.at, (all) => applyReplacements(all, replacements, folder));
  return steps;
}
