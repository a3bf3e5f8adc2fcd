import path from "node:path";
import type { Artifact } from "../../src/exec/action.ts";
import { attr } from "../../src/graph/attributes.ts";
import { type Analysis, filesOf, type RuleContext, uniqueFiles } from "../../src/graph/rule.ts";
import type { BoundImage } from "../k8s/images.ts";
import { type Delivery, declareManifest, deliver, deliveryAttributes, planImageStep } from "../k8s/manifest-target.ts";
import { NAMESPACE_MARK } from "../k8s/provider.ts";
import { addKustomizeAction, engineAttributes } from "./action.ts";
import { placeholderAttributes, planPlaceholderStep } from "./placeholder-attributes.ts";

// rules_gitops' way: the attributes describe a kustomization, which bk writes.

export const recipeAttributes = {
  manifests: attr.labelList("The base manifests."),
  patches: attr.labelList("Strategic merge patches for them."),
  configmaps_srcs: attr.labelList("Each folder of these files becomes a ConfigMap of its name. Dot files are skipped."),
  secrets_srcs: attr.labelList("Likewise, for Secrets. They are not encrypted."),
  name_prefix: attr.string("Goes before the name of every object. Takes stamps."),
  name_suffix: attr.string("Goes after it. Takes stamps."),
  prefix_suffix_app_labels: attr.bool(
    "Also give those two to the labels app and app.kubernetes.io/name, in the pods and selectors of Deployments and Services.",
  ),
  common_labels: attr.stringDict("For every object, pod and selector. Values take stamps."),
  labels: attr.stringDict("For every object and pod, but no selector, since those cannot change once applied."),
  common_annotations: attr.stringDict("For every object and pod. Values take stamps."),
  configurations: attr.labelList("Files that tell kustomize's transformers about more fields."),
  image_name_patches: attr.stringDict("New names for images, by name."),
  image_tag_patches: attr.stringDict("New tags for images, by name."),
  verbatim: attr.labelList("Files among manifests, patches and configmaps_srcs in which nothing is substituted."),
  ...placeholderAttributes,
};

export const generatedAttributes = { ...recipeAttributes, ...engineAttributes, ...deliveryAttributes };

type Context = RuleContext<typeof generatedAttributes>;

export interface Recipe extends Pick<Delivery, "release">, Required<Pick<Delivery, "destination">> {
  readonly images: readonly BoundImage[];
  readonly hashesNames: boolean;
  /** The value of {{CLUSTER}}. */
  readonly cluster?: string;
  readonly allowsLabels?: boolean;
}

const APP_LABELS_FILE = "app-labels.json";

function appLabelConfiguration(): object {
  const holders = [
    ["Deployment", "spec/selector/matchLabels"],
    ["Deployment", "spec/template/metadata/labels"],
    ["Service", "spec/selector"],
  ];
  const fields = holders.flatMap(([kind, holder]) =>
    ["app", "app.kubernetes.io\\/name"].map((label) => ({ kind, path: `${holder}/${label}` })),
  );
  return { namePrefix: fields, nameSuffix: fields };
}

function dataFiles(ctx: Context, attribute: "configmaps_srcs" | "secrets_srcs"): Artifact[] {
  const files = filesOf(ctx.attrs[attribute]).filter((file) => !path.posix.basename(file.path).startsWith("."));
  const stray = files.find((file) => file.directory || !file.path.includes("/"));
  if (!stray) return files;
  throw ctx.error(`${stray.path} is not a file in a folder`, {
    attribute,
    fix: "the folder gives the object its name",
  });
}

function kustomizationOf(ctx: Context, folder: string, { destination, hashesNames }: Recipe): object {
  const { attrs } = ctx;
  const relative = (file: Artifact) => path.posix.relative(`/${folder}`, `/${file.path}`);
  const stamped = (attribute: "common_labels" | "labels" | "common_annotations") =>
    Object.fromEntries(Array.from(attrs[attribute], ([key, value]) => [key, ctx.stamp(value, attribute)]));
  const generators = (attribute: "configmaps_srcs" | "secrets_srcs") => {
    const byName = new Map<string, string[]>();
    for (const file of dataFiles(ctx, attribute)) {
      const name = file.path.split("/").at(-2)!;
      byName.set(name, [...(byName.get(name) ?? []), relative(file)]);
    }
    return Array.from(byName, ([name, files]) => ({ name, files }));
  };
  const patchedImages = new Set([...attrs.image_tag_patches.keys(), ...attrs.image_name_patches.keys()]);
  return {
    apiVersion: "kustomize.config.k8s.io/v1beta1",
    kind: "Kustomization",
    resources: filesOf(attrs.manifests).map(relative),
    namespace: destination.namespace,
    namePrefix: attrs.name_prefix && ctx.stamp(attrs.name_prefix, "name_prefix"),
    nameSuffix: attrs.name_suffix && ctx.stamp(attrs.name_suffix, "name_suffix"),
    configurations: [
      ...filesOf(attrs.configurations).map(relative),
      ...(attrs.prefix_suffix_app_labels ? [APP_LABELS_FILE] : []),
    ],
    patches: filesOf(attrs.patches).map((file) => ({ path: relative(file) })),
    images: Array.from(patchedImages, (name) => ({
      name,
      newName: attrs.image_name_patches.get(name),
      newTag: attrs.image_tag_patches.get(name),
    })),
    labels: [
      ...(attrs.common_labels.size > 0 ? [{ pairs: stamped("common_labels"), includeSelectors: true }] : []),
      ...(attrs.labels.size > 0 ? [{ pairs: stamped("labels"), includeTemplates: true }] : []),
    ],
    commonAnnotations: stamped("common_annotations"),
    generatorOptions: { disableNameSuffixHash: !hashesNames },
    configMapGenerator: generators("configmaps_srcs"),
    secretGenerator: generators("secrets_srcs"),
  };
}

function verbatimFiles(ctx: Context): string[] {
  const { verbatim, manifests, patches, configmaps_srcs } = ctx.attrs;
  const candidates = new Set(filesOf([...manifests, ...patches, ...configmaps_srcs]).map((file) => file.path));
  const files = filesOf(verbatim).map((file) => file.path);
  const stray = files.find((file) => !candidates.has(file));
  if (stray === undefined) return files;
  throw ctx.error(`${stray} is not among manifests, patches or configmaps_srcs`, { attribute: "verbatim" });
}

export function analyzeGenerated(ctx: Context, recipe: Recipe): Analysis {
  const { manifests, patches, configmaps_srcs, secrets_srcs, configurations } = ctx.attrs;
  const { images, destination, release, cluster, allowsLabels } = recipe;
  const sources = filesOf([...manifests, ...patches, ...configmaps_srcs, ...secrets_srcs, ...configurations]);
  if (sources.length === 0 && ctx.attrs.objects.length === 0) {
    ctx.warn(`${ctx.label} has no objects`, { fix: 'list their files in "manifests"' });
  }
  const folder = `${ctx.label.path}.generated`;
  const extraFiles = {
    [`${folder}/kustomization.yaml`]: JSON.stringify(kustomizationOf(ctx, folder, recipe), null, 2),
    [`${folder}/${APP_LABELS_FILE}`]: JSON.stringify(appLabelConfiguration()),
  };
  // Shared macros give every target the same images, and rules_gitops lets them.
  const pinning = planImageStep(ctx, images, { unused: "warn" });
  const templated = {
    dataFiles: dataFiles(ctx, "configmaps_srcs").map((file) => file.path),
    verbatimFiles: verbatimFiles(ctx),
  };
  const render = (output: Artifact, namespace: string | undefined) => {
    const filling = planPlaceholderStep(ctx, { CLUSTER: cluster, NAMESPACE: namespace });
    addKustomizeAction(ctx, {
      folder,
      loadRestrictor: "none",
      extraFiles,
      templating: { ...filling.step, ...templated },
      imageStep: pinning.step,
      allowsLabels,
      inputs: uniqueFiles(sources, filling.inputs, pinning.inputs),
      output,
    });
    return output;
  };
  const file = render(declareManifest(ctx), destination.namespace);
  const relocatable = destination.namespace
    ? render(ctx.declareFile(`${ctx.label.name}.relocatable.yaml`), NAMESPACE_MARK)
    : file;
  return deliver(ctx, { file, relocatable, images, madeFrom: manifests, destination, release });
}
