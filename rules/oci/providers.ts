import { flag } from "../../src/base/flags.ts";
import type { Artifact } from "../../src/exec/action.ts";
import type { FileTree } from "../../src/exec/file-tree.ts";
import { Provider, uniqueFiles } from "../../src/graph/rule.ts";

/** A tag, or a file of tags, one a line. */
export type TagSource = string | Artifact;

/** An image, or an index of images for several platforms. */
export interface Image {
  /** A folder that holds it as an OCI layout. Only pushing it and building on it need this. */
  readonly layout: Artifact;
  /** A small file for `readDigest`: all that an action needs in order to name the image. */
  readonly digest: Artifact;
  /** Where it belongs, if the target says so, as `oci_push` does. */
  readonly repository?: string;
  readonly tags?: readonly TagSource[];
}

export const Image = new Provider<Image>("an image");

export interface ImagePush {
  readonly image: Image;
  /** With no tag or digest. */
  readonly repository: string;
  /** Besides the lasting tag that every pushed digest gets. */
  readonly tags: readonly TagSource[];
}

/** `sha256:...`, from the path of an image's `digest`. */
export function readDigest(files: FileTree, digestPath: string): string {
  return files.text(digestPath).trim();
}

/** What must be built for `publishImages`. */
export function pushInputs(pushes: readonly Pick<ImagePush, "image" | "tags">[]): Artifact[] {
  return uniqueFiles(
    ...pushes.map(({ image, tags }) => [image.layout, ...tags.filter((tag) => typeof tag !== "string")]),
  );
}

/** For every command and verb that pushes. */
export const pushFlags = {
  push_parallelism: flag.count("How many requests to registries may run at once", { fallback: 8 }),
};
