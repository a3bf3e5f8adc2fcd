import path from "node:path";
import type { Artifact } from "../../src/exec/action.ts";
import { attr } from "../../src/graph/attributes.ts";
import { type Analysis, defineRule, filesOf, Provider, type RuleContext, uniqueFiles } from "../../src/graph/rule.ts";
import { destinationOf } from "../cluster/destination.ts";
import { type BoundImage, bindImages } from "../k8s/images.ts";
import {
  declareManifest,
  deliver,
  deliveryAttributes,
  manifestOutputs,
  planImageStep,
} from "../k8s/manifest-target.ts";
import { addKustomizeAction, type Build, engineAttributes, KUSTOMIZATION_NAMES } from "./action.ts";
import { analyzeGenerated, recipeAttributes } from "./generated.ts";

/** What an overlay needs of a base: not its output, but all that it is made from. */
const Base = new Provider<{ files: readonly Artifact[]; images: readonly BoundImage[] }>("a kustomize base");

export const overlayAttributes = {
  srcs: attr.labelList("The files that the kustomization reads. A target stands for its output."),
  deps: attr.labelList("Bases and components: kustomize targets, which bring their sources and images, or filegroups."),
  ...engineAttributes,
  ...deliveryAttributes,
};

export interface Overlay extends Pick<Build, "loadRestrictor" | "output" | "pluginFolder"> {
  readonly kustomization: Artifact;
}

export function analyzeOverlay(
  ctx: RuleContext<typeof overlayAttributes>,
  { kustomization, ...build }: Overlay,
): Analysis {
  const { srcs, deps } = ctx.attrs;
  const bases = deps.map((dep) => dep.get(Base) ?? { files: dep.files, images: [] });
  const files = uniqueFiles([kustomization], filesOf(srcs), ...bases.map((base) => base.files));
  const images = bindImages(ctx);
  const inherited = [...new Set(bases.flatMap((base) => base.images))];
  const { step, inputs } = planImageStep(ctx, images, { inherited });
  const folder = path.posix.dirname(kustomization.path);
  addKustomizeAction(ctx, { ...build, folder, imageStep: step, inputs: [...files, ...inputs] });
  const { providers = [], ...analysis } = deliver(ctx, { file: build.output, images, madeFrom: [...srcs, ...deps] });
  return { ...analysis, providers: [...providers, Base.of({ files, images: [...images, ...inherited] })] };
}

const ownAttributes = {
  kustomization: attr.label("The kustomization file. By default, the topmost one in srcs."),
  load_restrictor: attr.choice(
    ["LoadRestrictionsRootOnly", "LoadRestrictionsNone"],
    "As kustomize's flag. With the second, a kustomization may read declared files outside its folder.",
  ),
};

const generatedOnly = {
  ...recipeAttributes,
  disable_name_suffix_hash: attr.bool("Keep the names of generated objects as they are.", { fallback: true }),
};

const attrs = {
  ...ownAttributes,
  ...generatedOnly,
  ...overlayAttributes,
  deps: attr.labelList(`${overlayAttributes.deps.doc} With manifests: ${recipeAttributes.deps.doc}`),
};

type Context = RuleContext<typeof attrs>;
type Name = keyof typeof attrs;

const OVERLAY_ONLY = ["srcs", ...Object.keys(ownAttributes)] as Name[];
const GENERATED_ONLY = Object.keys(generatedOnly).filter((name) => name !== "deps") as Name[];

function kustomizationOf(ctx: Context): Artifact {
  const { kustomization, srcs } = ctx.attrs;
  const depth = (file: Artifact) => file.path.split("/").length;
  const [topmost, rival] = (kustomization ? [ctx.singleFile(kustomization, "kustomization")] : filesOf(srcs))
    .filter((file) => KUSTOMIZATION_NAMES.includes(path.posix.basename(file.path)))
    .sort((a, b) => depth(a) - depth(b));
  if (topmost && !(rival && depth(rival) === depth(topmost))) return topmost;
  if (!kustomization)
    throw ctx.error(`${ctx.label} does not say which kustomization to build`, { fix: 'set "kustomization"' });
  throw ctx.error(`kustomize does not read a file called ${kustomization.label.name}`, {
    attribute: "kustomization",
    fix: "call it kustomization.yaml, in a folder of its own if need be",
  });
}

export const kustomize = defineRule({
  name: "kustomize",
  doc:
    "Builds a kustomization to the bytes that kustomize gives, with its images pinned by digest. " +
    "With manifests in place of kustomization, it is rules_gitops' rule, and writes the kustomization from its attributes.",
  attrs,
  implicitOutputs: manifestOutputs,

  analyze(ctx) {
    const [forOverlay, forGenerated] = [OVERLAY_ONLY, GENERATED_ONLY].map((names) =>
      names.find((name) => ctx.isSet(name)),
    );
    if (forOverlay && forGenerated) {
      throw ctx.error(`"${forGenerated}" cannot be used with "${forOverlay}"`, {
        attribute: forGenerated,
        fix: "say it in the kustomization file",
      });
    }
    if (forGenerated) {
      const images = bindImages(ctx);
      const hashesNames = !ctx.attrs.disable_name_suffix_hash;
      const destination = destinationOf(ctx);
      return analyzeGenerated(ctx, { images, hashesNames, destination, allowsLabels: images.length === 0 });
    }
    const loadRestrictor = ctx.attrs.load_restrictor === "LoadRestrictionsNone" ? "none" : "rootOnly";
    return analyzeOverlay(ctx, { kustomization: kustomizationOf(ctx), loadRestrictor, output: declareManifest(ctx) });
  },
});
