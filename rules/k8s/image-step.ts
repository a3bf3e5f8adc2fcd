import { BkError, type Diagnostic } from "../../src/base/diagnostic.ts";
import { nearest } from "../../src/base/suggest.ts";
import type { ActionIO } from "../../src/exec/runner.ts";
import { type ImageNames, mayNameImageLabel, type ReplaceOptions, replaceImages } from "../../src/manifest/images.ts";
import type { LocatedObject } from "../../src/manifest/read.ts";
import { formatReference } from "../../src/oci/reference.ts";
import { readDigest } from "../oci/providers.ts";
import { applyLock, type LockStep } from "./lock-step.ts";

export interface ImageArgument {
  readonly names: readonly string[];
  readonly repository: string;
  readonly tag?: string;
  /** The path of the file that holds it. */
  readonly digest: string;
  readonly isInherited: boolean;
}

export interface ImageStep {
  readonly images: readonly ImageArgument[];
  readonly lock?: LockStep;
  readonly unused: "error" | "warn" | "allow";
}

export interface PinnedImage extends ImageArgument, ImageNames {}

export function readImages({ images }: ImageStep, io: ActionIO): PinnedImage[] {
  return images.map((image) => {
    const digest = readDigest(io.inputs, image.digest);
    return { ...image, digest, pinned: formatReference({ ...image, digest }) };
  });
}

function unusedImage({ names }: ImageArgument, others: ReadonlySet<string>, owner: string): Diagnostic {
  const [misspelt] = names.flatMap((name) => nearest(name, others, 1));
  const otherwise = "remove it from images, or set allow_unused_images = True";
  return {
    message: `no object of ${owner} uses the image "${names[0]}"`,
    notes: others.size > 0 ? [`its other images are ${[...others].slice(0, 10).join(", ")}`] : [],
    fix: misspelt ? `make "${misspelt}" and "${names[0]}" agree; or ${otherwise}` : otherwise,
  };
}

/** Whether `pinImages` could change or refuse YAML that a tool wrote. If not, it need not be parsed. */
export function concernsImageStep({ images, lock }: ImageStep, yaml: string): boolean {
  return images.length > 0 || lock !== undefined || mayNameImageLabel(yaml);
}

export interface PinOptions extends Omit<ReplaceOptions, "warn"> {
  /** Names of images that an earlier step has put in. */
  readonly usedElsewhere?: ReadonlySet<string>;
}

/** Replaces the target's images with their digests, and reports those that nothing uses. */
export function pinImages(
  objects: readonly LocatedObject[],
  step: ImageStep,
  io: ActionIO,
  { usedElsewhere, ...options }: PinOptions = {},
): void {
  const images = readImages(step, io);
  const { used, others } = replaceImages(objects, images, { ...options, warn: io.warn.bind(io) });
  for (const image of step.unused === "allow" ? [] : images) {
    if (image.isInherited || image.names.some((name) => used.has(name) || usedElsewhere?.has(name))) continue;
    const { message, ...details } = unusedImage(image, others, io.owner);
    if (step.unused === "error") throw new BkError(message, details);
    io.warn({ message, ...details });
  }
  if (step.lock) applyLock(objects, step.lock, io);
}
