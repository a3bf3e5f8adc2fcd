import { formatReference, lockKey, type Reference, tryParseReference } from "../oci/reference.ts";
import { type FieldPath, replaceStrings } from "./fields.ts";
import { isImageField } from "./images.ts";
import type { KubeObject } from "./object.ts";

/** How a target treats the images that it names by tag, and does not build. */
export interface TagPolicy {
  /** Images to leave as they are: one tag as written, or a whole repository. */
  readonly except: readonly string[];
  /** Whether a tag stays beside its digest. */
  readonly keepTags: boolean;
}

export interface TaggedImage {
  readonly text: string;
  readonly path: FieldPath;
  /** Undefined if a container's image is not a valid reference. */
  readonly reference?: Reference;
}

const CONTAINER_LISTS = ["containers", "initContainers", "ephemeralContainers"];

function asTaggedImage(text: string, path: FieldPath): TaggedImage | undefined {
  const isImageVolume = path.at(-1) === "reference" && path.at(-2) === "image" && path.at(-4) === "volumes";
  if (!isImageVolume && !isImageField(path)) return undefined;
  const isCertain = isImageVolume || CONTAINER_LISTS.includes(String(path.at(-3)));
  const reference = tryParseReference(text);
  // Elsewhere, an `image` with no tag may be a disk or a picture, or have its tag in the next field.
  return !reference?.digest && (isCertain || reference?.tag) ? { text, path, reference } : undefined;
}

/** Visits each container image that has no digest, and pins it if `digestFor` gives one. */
export function pinTags(
  object: KubeObject,
  { except, keepTags }: TagPolicy,
  digestFor: (image: TaggedImage) => string | undefined,
): void {
  // A SOPS document is signed as it stands.
  if (object.has("sops")) return;
  replaceStrings(object, (text, path) => {
    const image = asTaggedImage(text, path);
    if (!image || except.includes(text) || except.includes(image.reference?.repository ?? text)) return text;
    const digest = digestFor(image);
    if (!digest || !image.reference) return text;
    return formatReference({ ...image.reference, tag: keepTags ? image.reference.tag : undefined, digest });
  });
}

/** The `lockKey` of each image that `pinTags` could pin. */
export function tagsIn(objects: readonly KubeObject[], policy: TagPolicy): string[] {
  const keys = new Set<string>();
  const note = ({ reference }: TaggedImage) => void (reference && keys.add(lockKey(reference)));
  for (const object of objects) pinTags(object, policy, note);
  return [...keys];
}
