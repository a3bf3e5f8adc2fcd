import { BkError } from "../../src/base/diagnostic.ts";
import type { Analysis, RuleContext, Target } from "../../src/graph/rule.ts";
import { LabelValue } from "../../src/graph/starlark-values.ts";
import { checkTag, parseRepository } from "../../src/oci/reference.ts";
import { List, Struct, type Value } from "../../src/starlark/values.ts";
import { declareManifest, type manifestAttributes, manifestTarget } from "../k8s/manifest-target.ts";
import { Manifests, type Unit } from "../k8s/provider.ts";
import { importBeside } from "../oci/import.ts";
import { Image } from "../oci/providers.ts";
import type { Actions } from "./actions.ts";
import { artifactOf, artifactsOf, FileValue, fileSet } from "./files.ts";
import { frozen, itemsOf } from "./object.ts";
import { DerivedInfo, type Info, ProviderValue } from "./providers.ts";

// Manifests and images, as users' rules read and make them.

function describeUnit({ label, file, destination, release }: Unit, ctx: RuleContext): Value {
  return new Struct([
    ["label", new LabelValue(label)],
    ["file", new FileValue(file, ctx)],
    ["cluster", destination.cluster ?? null],
    ["namespace", destination.namespace ?? null],
    ["deploy_branch", release.deployBranch ?? null],
  ]);
}

export const ManifestInfo = new ProviderValue("ManifestInfo", {
  fields: ["srcs"],
  derive(target, ctx) {
    const units = target.get(Manifests);
    return (
      units && {
        files: fileSet(
          units.map(({ file }) => file),
          ctx,
        ),
        units: frozen(new List(units.map((unit) => describeUnit(unit, ctx)))),
      }
    );
  },
});

export const ImageInfo = new ProviderValue("ImageInfo", {
  fields: ["src", "repository", "tags"],
  derive(target, ctx) {
    const image = target.get(Image);
    return (
      image && {
        layout: new FileValue(image.layout, ctx),
        digest: new FileValue(image.digest, ctx),
        repository: image.repository ?? null,
        tags: frozen(
          new List((image.tags ?? []).map((tag) => (typeof tag === "string" ? tag : new FileValue(tag, ctx)))),
        ),
      }
    );
  },
});

/** Renders the files of a `ManifestInfo`. The images of `dependencies` may be named in them, and so are pushed too. */
export function renderManifests(
  info: Info,
  ctx: RuleContext,
  actions: Actions,
  dependencies: readonly Target[],
): Analysis {
  const isPassedOn = info instanceof DerivedInfo;
  const sources = artifactsOf(info.optional(isPassedOn ? "files" : "srcs"), '"srcs" of ManifestInfo');
  if (sources.length === 0) throw new BkError("ManifestInfo has no srcs");
  const rendered = declareManifest(ctx);
  if (actions.makes(rendered)) {
    throw new BkError(`${rendered.path} is where bk renders the target's objects`, {
      fix: 'give the rule\'s own file another name, such as ctx.label.name + ".raw.yaml"',
    });
  }
  return manifestTarget(ctx as RuleContext<typeof manifestAttributes>, { sources, madeFrom: dependencies });
}

export function imageOf(info: Info, ctx: RuleContext): Image {
  if (info instanceof DerivedInfo) return info.target.get(Image)!;
  const repository = info.optional("repository");
  if (repository !== null) parseRepository(String(repository));
  const tags = itemsOf(info.optional("tags"), '"tags" of ImageInfo').map((tag) => {
    if (typeof tag !== "string") return artifactOf(tag, "a tag that is no string");
    checkTag(tag);
    return tag;
  });
  const image = importBeside(ctx, artifactOf(info.optional("src"), '"src" of ImageInfo'));
  return { ...image, repository: repository === null ? undefined : String(repository), tags };
}
