import { BkError } from "../base/diagnostic.ts";
import { type Blob, OciImage } from "./image.ts";
import { type Annotations, type Index, MEDIA_TYPES, parseManifest } from "./model.ts";

// The OCI image layout: index.json, and each blob in a file named by its digest.

export type LocalBlob = Exclude<Blob, { repository: string }>;

/** Registries refuse a larger manifest, so whatever has to be parsed is within it. */
export const LARGEST_IN_MEMORY = 4 << 20;

/** The files of a folder or an archive, by their paths inside it. Those that are small enough are in memory. */
export type Folder = (path: string) => LocalBlob | undefined;

/** The specification lets a layout lack blobs. This file of bk's own says which repository has each of those. */
const REMOTE_BLOBS = "remote-blobs.json";

export function blobPath(digest: string): string {
  return `blobs/${digest.replace(":", "/")}`;
}

export function readSmallFile(folder: Folder, path: string): Buffer | undefined {
  const found = folder(path);
  if (found === undefined || Buffer.isBuffer(found)) return found;
  throw new BkError(`${path} is too large to describe an image`);
}

export function readLayoutIndex(folder: Folder): Index | undefined {
  const bytes = readSmallFile(folder, "index.json");
  const index = bytes && parseManifest(bytes, "index.json");
  return index && "manifests" in index ? index : undefined;
}

/** Opens a layout that `layoutFiles` made. */
export function openLayout(folder: Folder): OciImage {
  const remote: Annotations = JSON.parse(readSmallFile(folder, REMOTE_BLOBS)?.toString() ?? "{}");
  const source = (digest: string) => {
    const repository = remote[digest];
    return repository ? { repository } : folder(blobPath(digest));
  };
  const { mediaType, digest, size } = readLayoutIndex(folder)!.manifests[0]!;
  return new OciImage({ mediaType, digest, size }, source);
}

/** The files of an image's layout. index.json lists the image once for each set of annotations in `names`. */
export function layoutFiles(image: OciImage, names: readonly (Annotations | undefined)[]): Map<string, LocalBlob> {
  const json = (value: unknown) => Buffer.from(JSON.stringify(value));
  const manifests = names.map((annotations) => ({ ...image.root, annotations }));
  const files = new Map<string, LocalBlob>([
    ["oci-layout", json({ imageLayoutVersion: "1.0.0" })],
    ["index.json", json({ schemaVersion: 2, mediaType: MEDIA_TYPES.oci.index, manifests })],
  ]);
  const remote: [string, string][] = [];
  for (const [digest, descriptor] of image.contents()) {
    const blob = image.blob(descriptor);
    if ("repository" in blob) remote.push([digest, blob.repository]);
    else files.set(blobPath(digest), blob);
  }
  return remote.length > 0 ? files.set(REMOTE_BLOBS, json(Object.fromEntries(remote))) : files;
}
