import fs from "node:fs";
import path from "node:path";
import { BkError } from "../base/diagnostic.ts";
import { uniqueName } from "../base/files.ts";
import { isRecord } from "../base/json.ts";
import { readArchive } from "./archive.ts";
import { OciImage, only } from "./image.ts";
import { makeLayer } from "./layer.ts";
import { blobPath, type Folder, LARGEST_IN_MEMORY, type LocalBlob, readLayoutIndex, readSmallFile } from "./layout.ts";
import { describe, familyOf, type Index, MEDIA_TYPES, parseConfig, parseJson } from "./model.ts";
import { chunksOf, Meter, uncompressed } from "./streams.ts";

// Images that other tools made: an OCI layout, or what `docker save` writes.

export interface ImportRequest {
  /** For errors. */
  readonly name: string;
  /** Picks one of several images. */
  readonly tag?: string;
  readonly scratch: string;
}

const MOST_LINKS = 8;
const NAME_ANNOTATIONS = ["org.opencontainers.image.ref.name", "io.containerd.image.name"];

/** Unpacks under names of bk's own, so that no entry can choose where it lands. */
export async function unpack(archive: LocalBlob, { name, scratch }: ImportRequest): Promise<Folder> {
  const files = new Map<string, string>();
  const links = new Map<string, string>();
  const inside = (...parts: string[]) => path.posix.join("/", ...parts);
  let current = "";
  for await (const part of readArchive(uncompressed(archive, name), name)) {
    if (part instanceof Uint8Array) fs.appendFileSync(current, part);
    else {
      current = path.join(scratch, uniqueName());
      fs.writeFileSync(current, "");
      const from = part.type === "SymbolicLink" ? path.posix.dirname(part.path) : "";
      if (part.linkpath) links.set(inside(part.path), inside(from, part.linkpath));
      else if (part.type === "File") files.set(inside(part.path), current);
    }
  }
  return (wanted) => {
    let target = inside(wanted);
    for (let i = 0; i < MOST_LINKS; i++) target = links.get(target) ?? target;
    const file = files.get(target);
    if (file === undefined) return undefined;
    return fs.statSync(file).size > LARGEST_IN_MEMORY ? { file } : fs.readFileSync(file);
  };
}

function choose<T>(images: readonly T[], namesOf: (image: T) => unknown[], { name, tag }: ImportRequest): T {
  const chosen = tag === undefined ? images : images.filter((image) => namesOf(image).includes(tag));
  if (chosen.length === 1) return chosen[0]!;
  const names = [...new Set(images.flatMap(namesOf))].filter(Boolean);
  throw new BkError(`${name} holds ${chosen.length} images${tag === undefined ? "" : ` named "${tag}"`}`, {
    fix: names.length > 0 ? `set tag to one of ${names.join(", ")}` : "save exactly one image in it",
  });
}

async function fromLayout(folder: Folder, { manifests }: Index, request: ImportRequest): Promise<OciImage> {
  const digests = [...new Set(manifests.map(({ digest }) => digest))];
  const namesOf = (digest: string) =>
    manifests.flatMap((entry) =>
      entry.digest === digest ? NAME_ANNOTATIONS.map((key) => entry.annotations?.[key]) : [],
    );
  const chosen = choose(digests, namesOf, request);
  const { mediaType, digest, size } = manifests.find((entry) => entry.digest === chosen)!;
  const image = new OciImage({ mediaType, digest, size }, (wanted) => folder(blobPath(wanted)));
  for (const descriptor of image.contents().values()) {
    const found = await new Meter().drain(chunksOf(image.blob(descriptor) as LocalBlob));
    if (found.digest !== descriptor.digest || found.size !== descriptor.size) {
      throw new BkError(`${request.name} is damaged: ${blobPath(descriptor.digest)} is not what its name says`);
    }
  }
  return image.inFamily(familyOf(mediaType));
}

async function fromDockerSave(folder: Folder, listing: unknown[], request: ImportRequest): Promise<OciImage> {
  const { name, scratch } = request;
  const saved = choose(listing.filter(isRecord), ({ RepoTags }) => [RepoTags].flat(), request);
  const present = <T>(file: unknown, found: T | undefined): T => {
    if (found) return found;
    throw new BkError(`${name} lacks ${file}, which its manifest.json names`);
  };
  const configBytes = present(saved.Config, readSmallFile(folder, String(saved.Config)));
  const config = describe(MEDIA_TYPES.oci.config, configBytes);
  const layers = [];
  for (const member of [saved.Layers ?? []].flat().map(String)) {
    const file = path.join(scratch, uniqueName());
    layers.push({ file, ...(await makeLayer(present(member, folder(member)), `${member} in ${name}`, file)) });
  }
  if (String(layers.map(({ diffId }) => diffId)) !== String(parseConfig(configBytes, name).rootfs.diff_ids)) {
    throw new BkError(`${name} is damaged: its layers are not those that its configuration lists`);
  }
  return OciImage.of(
    { schemaVersion: 2, mediaType: MEDIA_TYPES.oci.manifest, config, layers: layers.map((each) => each.descriptor) },
    [only(config.digest, configBytes), ...layers.map(({ descriptor, file }) => only(descriptor.digest, { file }))],
  );
}

export async function importImage(folder: Folder, request: ImportRequest): Promise<OciImage> {
  const index = readLayoutIndex(folder);
  const listing = parseJson(readSmallFile(folder, "manifest.json") ?? Buffer.alloc(0));
  // Docker writes both. The layout keeps the digest, but may list platforms that were never downloaded.
  try {
    if (index) return await fromLayout(folder, index, request);
  } catch (error) {
    if (!(error instanceof BkError && Array.isArray(listing))) throw error;
  }
  if (Array.isArray(listing)) return fromDockerSave(folder, listing, request);
  throw new BkError(`${request.name} is neither an OCI layout nor from "docker save"`, {
    fix: "to make an image from an archive of files, list it in the tars of an oci_image",
  });
}
