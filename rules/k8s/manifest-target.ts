import type { Artifact } from "../../src/exec/action.ts";
import { attr } from "../../src/graph/attributes.ts";
import type { Analysis, RuleContext, Target } from "../../src/graph/rule.ts";
import { type Destination, destinationAttributes, destinationOf } from "../cluster/destination.ts";
import { releaseAttributes, releaseOf } from "../gitops/release.ts";
import type { ImageStep } from "./image-step.ts";
import { type BoundImage, bindImages, imageAttributes } from "./images.ts";
import { Manifests, type Unit, uniqueUnits } from "./provider.ts";
import type { RenderArgs } from "./render-runner.ts";
import { planLockStep, tagAttributes, unitTagsOf } from "./tag-policy.ts";

// How a rule becomes a manifest target: it takes `manifestAttributes`, sets `implicitOutputs: manifestOutputs`, and
// returns `manifestTarget(ctx, { sources })`.

/** For a rule whose engine writes the final file. */
export const deliveryAttributes = {
  ...imageAttributes,
  ...tagAttributes,
  ...destinationAttributes,
  ...releaseAttributes,
  objects: attr.labelList("Other manifest targets, which every verb handles first, and .delete last."),
};

export const manifestAttributes = {
  ...deliveryAttributes,
  cluster_scoped_kinds: attr.stringList(
    "Custom kinds, as Kind or Kind.group, that get no namespace. Those of CRDs among the objects are known already.",
  ),
};

type DeliveryContext = RuleContext<typeof deliveryAttributes>;

export function manifestOutputs(name: string): [string] {
  return [`${name}.yaml`];
}

export function declareManifest(ctx: RuleContext): Artifact {
  return ctx.declareFile(manifestOutputs(ctx.label.name)[0]);
}

export interface ImageChoices {
  /** Images of dependencies: they are replaced too, but need not be used. */
  readonly inherited?: readonly BoundImage[];
  readonly unused?: ImageStep["unused"];
}

/** The arguments and inputs that an action needs for `pinImages`. */
export function planImageStep(
  ctx: DeliveryContext,
  own: readonly BoundImage[],
  { inherited = [], unused = "error" }: ImageChoices = {},
): { step: ImageStep; inputs: Artifact[] } {
  const all = [...own, ...inherited];
  const images = all.map(({ names, repository, tag, digest }, i) => ({
    names,
    repository,
    tag: ctx.attrs.keep_image_tags ? tag : undefined,
    digest: digest.path,
    isInherited: i >= own.length,
  }));
  const lock = planLockStep(ctx);
  return {
    step: { images, lock: lock.step, unused: ctx.attrs.allow_unused_images ? "allow" : unused },
    inputs: [...all.map(({ digest }) => digest), ...lock.inputs],
  };
}

export interface Delivery extends Partial<Pick<Unit, "destination" | "release" | "describedKind" | "relocatable">> {
  readonly file: Artifact;
  readonly images: readonly BoundImage[];
  /** Targets whose output went into the file. Those that are manifest targets have images to push too. */
  readonly madeFrom?: readonly Target[];
}

export function unitsOf(ctx: RuleContext, targets: readonly Target[], attribute: string): Unit[] {
  return uniqueUnits(targets.flatMap((target) => ctx.require(target, Manifests, attribute)));
}

/** The analysis of a target for which some action already writes the final file. */
export function deliver(ctx: DeliveryContext, { images, madeFrom = [], ...parts }: Delivery): Analysis {
  const upstream = madeFrom.flatMap((target) => target.get(Manifests) ?? []);
  const unit: Unit = {
    ...parts,
    label: ctx.label,
    place: ctx.place,
    pushes: [...new Set([...images.flatMap(({ push }) => push ?? []), ...upstream.flatMap(({ pushes }) => pushes)])],
    madeFrom: madeFrom.map(({ label }) => label),
    tags: unitTagsOf(ctx),
    destination: parts.destination ?? destinationOf(ctx),
    release: parts.release ?? releaseOf(ctx),
  };
  return { files: [unit.file], providers: [Manifests.of([...unitsOf(ctx, ctx.attrs.objects, "objects"), unit])] };
}

export interface ManifestSources extends Pick<Delivery, "madeFrom" | "describedKind"> {
  /** YAML or JSON files, or generated folders of them, in any shape that `findObjects` takes. */
  readonly sources: readonly Artifact[];
  /** In place of what the attributes say. */
  readonly destination?: Destination;
  readonly substitutions?: RenderArgs["substitutions"];
  readonly unusedImages?: ImageChoices["unused"];
}

/** Renders sources to `<name>.yaml`, checked, in their namespace and with images pinned, and gives it every verb. */
export function manifestTarget(
  ctx: RuleContext<typeof manifestAttributes>,
  { sources, substitutions = [], destination = destinationOf(ctx), unusedImages, ...rest }: ManifestSources,
): Analysis {
  const file = declareManifest(ctx);
  const images = bindImages(ctx);
  const { step, inputs } = planImageStep(ctx, images, { unused: unusedImages });
  ctx.addAction({
    kind: "manifest",
    args: {
      sources,
      substitutions,
      namespace: destination.namespace,
      clusterScopedKinds: ctx.attrs.cluster_scoped_kinds,
      imageStep: step,
      output: file.path,
    } satisfies RenderArgs,
    inputs: [...sources, ...inputs],
    outputs: [file],
  });
  return deliver(ctx, { ...rest, file, images, destination });
}
