import { BkError } from "../../src/base/diagnostic.ts";
import type { Artifact } from "../../src/exec/action.ts";
import { attr, type Given, type LabelReader, read } from "../../src/graph/attributes.ts";
import { checked } from "../../src/graph/checked.ts";
import { Provider, type RuleContext, type Target } from "../../src/graph/rule.ts";
import { parseReference, parseRepository, type Reference, tryParseReference } from "../../src/oci/reference.ts";
import { formatPackage, type Label } from "../../src/workspace/label.ts";
import { Image, type ImagePush } from "../oci/providers.ts";

/** An image with its place in a registry, and what manifests call it. */
export interface BoundImage {
  /** The first is the one for messages. */
  readonly names: readonly string[];
  readonly repository: string;
  readonly tag?: string;
  readonly digest: Artifact;
  /** Absent for an image that is in its registry already. */
  readonly push?: ImagePush;
}

/** From a target that settles both of those, whatever the manifest rule that uses it says. */
export const BoundImage = new Provider<BoundImage>("an image in a registry");

/** Says where an image goes. `key` is its key in `images`, with stamps filled in. */
export type ImagePlacer = (image: Image, target: Target, key: string | undefined) => ImagePush;

function readImages(given: Given, label: LabelReader): ReadonlyMap<string, Label> | readonly Label[] {
  return (Array.isArray(given) ? read.list(read.label) : read.dict(read.string, read.label))(given, label);
}

export const imageAttributes = {
  images: attr.custom(
    "dict from reference to label, or list of labels",
    "Images to push. A string that equals a key, or an image's label, becomes repository@sha256:... Keys take stamps.",
    readImages,
    { fallback: [] },
  ),
  image_chroot: attr.string("A repository under which every key of images is placed. Takes stamps."),
  keep_image_tags: attr.bool("Write repository:tag@sha256:..., which is easier to read."),
  allow_unused_images: attr.bool("Let images name one that no object uses."),
};

/** An attribute's text with its make variables and stamps filled in. */
export function fill(ctx: RuleContext, text: string, attribute: string): string {
  return ctx.stamp(ctx.expand(text, { attribute }), attribute);
}

/** Every way in which a manifest of the package `from` may write a label. */
export function spellingsOf(label: Label, from: Label): string[] {
  const isShortened = label.pkg.path.split("/").at(-1) === label.name;
  const absolute = [String(label), ...(isShortened ? [formatPackage(label.pkg)] : [])];
  const inMainRepository = label.pkg.repository ? [] : absolute.map((text) => `@${text}`);
  return [...absolute, ...inMainRepository, label.relativeTo(from.pkg)];
}

const namesRegistry = ({ repository, registry }: Reference) => repository.startsWith(`${registry}/`);

/** The key says where, unless it is a mere nickname for a target that says so itself. */
function placeByKey(ctx: RuleContext<typeof imageAttributes>): ImagePlacer {
  const chroot = fill(ctx, ctx.attrs.image_chroot ?? "", "image_chroot").replace(/\/$/, "");
  return (image, target, key) => {
    const reference = key === undefined ? undefined : tryParseReference(key);
    if (image.repository && !(reference && (chroot || namesRegistry(reference)))) {
      return { image, repository: image.repository, tags: image.tags ?? [] };
    }
    if (key === undefined) {
      throw new BkError(`${target.label} does not say which repository it belongs in`, {
        fix: `write images = {"REGISTRY/REPOSITORY:TAG": "${target.label.relativeTo(ctx.label.pkg)}"}`,
      });
    }
    // Under a chroot, a key's own registry becomes part of the path, where a port's colon cannot stand.
    const { repository, tag, digest } = parseReference(chroot ? `${chroot}/${key.replace(/:(?=\d+\/)/, "-")}` : key);
    if (digest) throw new BkError(`the key "${key}" has a digest`, { fix: "remove it: bk works the digest out" });
    return { image, repository, tags: tag ? [tag] : [] };
  };
}

export function bindPush(names: readonly string[], push: ImagePush): BoundImage {
  const { image, repository, tags } = push;
  parseRepository(repository);
  return { names, repository, tag: tags.find((tag) => typeof tag === "string"), digest: image.digest, push };
}

/** Binds the images of an attribute that lists them, or gives each a key. */
export function bindTargets(
  ctx: RuleContext,
  attribute: string,
  images: ReadonlyMap<string, Target> | readonly Target[],
  place: ImagePlacer,
): BoundImage[] {
  const written = ctx.labelsOf(attribute);
  const keys: string[] = images instanceof Map ? [...images.keys()] : [];
  return [...images.values()].map((target, i) => {
    const key = keys[i];
    const filled = key && fill(ctx, key, attribute);
    const settled = target.get(BoundImage);
    const labels = [written[i]!, target.label].flatMap((label) => spellingsOf(label, ctx.label));
    const names = [...new Set([...(key && filled ? [key, filled] : []), ...(settled?.names ?? []), ...labels])];
    if (settled) return { ...settled, names };
    const image = ctx.require(target, Image, attribute);
    return checked(ctx, attribute, () => bindPush(names, place(image, target, filled)));
  });
}

export function bindImages(ctx: RuleContext<typeof imageAttributes>, place = placeByKey(ctx)): BoundImage[] {
  return bindTargets(ctx, "images", ctx.attrs.images, place);
}
