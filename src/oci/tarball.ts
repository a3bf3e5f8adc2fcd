import { BkError } from "../base/diagnostic.ts";
import { type Parts, PORTABLE_MTIME } from "./archive.ts";
import type { BlobCache } from "./blob-cache.ts";
import { OciImage } from "./image.ts";
import { blobPath, type LocalBlob, layoutFiles } from "./layout.ts";
import type { Family } from "./model.ts";
import { lockKey, type Reference } from "./reference.ts";
import { chunksOf, sizeOf } from "./streams.ts";

async function withAllLayers(image: OciImage, cache: BlobCache): Promise<OciImage> {
  const blobs = new Map<string, LocalBlob>();
  for (const [digest, descriptor] of image.contents()) {
    blobs.set(digest, await cache.localize(descriptor, image.blob(descriptor)));
  }
  return new OciImage(image.root, (digest) => blobs.get(digest));
}

function dockerListing(image: OciImage, names: readonly Reference[]): Buffer {
  const document = image.document();
  if ("manifests" in document) {
    throw new BkError("Docker's archive format cannot hold an index", {
      fix: 'name one of its images, or set format = "oci"',
    });
  }
  const saved = {
    Config: blobPath(document.config.digest),
    RepoTags: names.map(({ repository, tag = "latest" }) => `${repository}:${tag}`),
    Layers: document.layers.map(({ digest }) => blobPath(digest)),
  };
  return Buffer.from(JSON.stringify([saved]));
}

/** An archive for `docker load`: an OCI layout, with the listing that Docker reads unless the format is `oci`. */
export async function* tarballOf(
  image: OciImage,
  names: readonly Reference[],
  format: Family,
  cache: BlobCache,
): Parts {
  const listing = format === "docker" && dockerListing(image, names);
  const annotations = names.map((name) => ({
    "io.containerd.image.name": lockKey(name),
    "org.opencontainers.image.ref.name": name.tag ?? "latest",
  }));
  const files = layoutFiles(await withAllLayers(image, cache), names.length > 0 ? annotations : [undefined]);
  if (listing) files.set("manifest.json", listing);
  for (const path of ["blobs", "blobs/sha256"]) yield { path, type: "Directory", mode: 0o755, mtime: PORTABLE_MTIME };
  for (const [path, blob] of files) {
    yield { path, type: "File", mode: 0o644, mtime: PORTABLE_MTIME, size: sizeOf(blob) };
    yield* chunksOf(blob);
  }
}
