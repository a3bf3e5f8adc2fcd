import { BkError } from "../base/diagnostic.ts";
import { indexObjects } from "../manifest/diff.ts";
import { compareValues } from "../manifest/diff-fields.ts";
import { replaceStrings } from "../manifest/fields.ts";
import { readObjects } from "../manifest/read.ts";
import { writeObjects } from "../manifest/write.ts";
import { formatReference } from "../oci/reference.ts";
import type { BuiltImage, Deliverable } from "./model.ts";

/** An image as a file in git names it. */
export interface DeployedImage {
  readonly repository: string;
  readonly tag?: string;
  readonly digest: string;
}

const PINNED = /([a-zA-Z0-9][\w.-]*(?::\d+(?=\/))?(?:\/[\w.-]+)*)(?::(\w[\w.-]*))?@(sha256:[0-9a-f]{64})/g;
const SHORT_DIGEST_LENGTH = 10;

function imagesIn(text: string, repository: string): DeployedImage[] {
  const words = text.split(/\s+/).filter((word) => word.includes("@sha256:"));
  const all = words.flatMap((word) =>
    Array.from(word.matchAll(PINNED), ([, repository, tag, digest]) => ({
      repository: repository!,
      tag,
      digest: digest!,
    })),
  );
  return [
    ...new Map(all.filter((image) => image.repository === repository).map((image) => [image.digest, image])).values(),
  ];
}

/** What the file has in the fields in which the build has this image. */
function imagesInPlaceOf(
  { repository, digest }: BuiltImage,
  { text, header }: Deliverable,
  deployed: string,
): DeployedImage[] {
  const objects = indexObjects(readObjects(deployed, header.path));
  const replaced = [...indexObjects(readObjects(text, header.path))]
    .flatMap(([key, object]) => [...compareValues(object, objects.get(key))])
    .flatMap(({ before, after }) => (String(before).includes(digest) && typeof after === "string" ? [after] : []));
  return imagesIn(replaced.join("\n"), repository);
}

/** Which version of one of a target's images its file in git has, if any. */
function findDeployed(image: BuiltImage, target: Deliverable, deployed: string): DeployedImage | undefined {
  const candidates = imagesIn(deployed, image.repository);
  const isAlone = imagesIn(target.text, image.repository).length === 1;
  if (candidates.length === 0 || (candidates.length === 1 && isAlone)) return candidates[0];
  // The repository holds several of the target's images, which only their fields tell apart.
  const inPlace = imagesInPlaceOf(image, target, deployed);
  if (inPlace.length <= 1) return inPlace[0] ?? candidates.find(({ digest }) => digest === image.digest);
  throw new BkError(`${target.header.path} has several digests for one image of ${image.repository}`, {
    notes: inPlace.map(({ digest }) => digest),
    fix: "make them agree, or give each image a repository of its own",
  });
}

/** The target's manifests with other versions of its images, also where they give a digest without its repository. */
export function withImages({ text, header }: Deliverable, versions: ReadonlyMap<BuiltImage, DeployedImage>): string {
  const hexOf = ({ digest }: { digest: string }) => digest.slice("sha256:".length);
  const bare = new Map<string, string>();
  for (const [built, deployed] of versions) {
    for (const length of [undefined, SHORT_DIGEST_LENGTH])
      bare.set(hexOf(built).slice(0, length), hexOf(deployed).slice(0, length));
  }
  if (bare.size === 0) return text;
  const mention = new RegExp(`${PINNED.source}|${[...bare.keys()].join("|")}`, "g");
  const swap = (found: string, repository?: string, tag?: string, digest?: string) => {
    if (!repository) return bare.get(found)!;
    const [, version] =
      [...versions].find(([built]) => built.repository === repository && built.digest === digest) ?? [];
    return version ? formatReference({ repository, tag: tag && version.tag, digest: version.digest }) : found;
  };
  const mentions = (value: string) => [...bare.keys()].some((hex) => value.includes(hex));
  const objects = readObjects(text, header.path);
  for (const object of objects)
    replaceStrings(object, (value) => (mentions(value) ? value.replace(mention, swap) : value));
  return writeObjects(objects);
}

/** The manifests of a target that takes images only by promotion. Undefined until each image has been promoted. */
export function withDeployedImages(target: Deliverable, deployed = ""): string | undefined {
  const versions = new Map<BuiltImage, DeployedImage>();
  for (const image of target.images) {
    const version = findDeployed(image, target, deployed);
    if (!version) return undefined;
    versions.set(image, version);
  }
  return withImages(target, versions);
}

/** For each image of `to`, the version that `from` has merged. They pair by image target, else by repository. */
export function promotedImages(
  from: Deliverable,
  merged: string,
  to: Deliverable,
  own = "",
): Map<BuiltImage, DeployedImage> {
  const [source, target] = [from.header.target, to.header.target];
  const counterpartOf = ({ id, repository }: BuiltImage) => {
    const namesakes = from.images.filter((image) => image.repository === repository);
    const same = [...namesakes, ...from.images].find((image) => image.id === id);
    return same ?? (namesakes.length === 1 ? namesakes[0] : undefined);
  };
  if (!to.images.some(counterpartOf)) {
    throw new BkError(`${source} and ${target} have no image in common`, {
      place: to.place,
      fix: "name the same image target, or the same repository, in the images of both",
    });
  }
  const versionOf = (image: BuiltImage) => {
    const counterpart = counterpartOf(image);
    const version = counterpart ? findDeployed(counterpart, from, merged) : findDeployed(image, to, own);
    if (version) return version;
    if (counterpart) {
      throw new BkError(`${source} has merged no digest of ${counterpart.repository}`, {
        fix: `merge its pull request first, so that ${from.header.path} names the image`,
      });
    }
    throw new BkError(`${target} uses ${image.repository}, which ${source} does not, and has no digest of it in git`, {
      place: to.place,
      fix: `add the image to ${source}, or move it to a target of its own`,
    });
  };
  return new Map(to.images.map((image) => [image, versionOf(image)]));
}
