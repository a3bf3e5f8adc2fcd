import { BkError } from "../base/diagnostic.ts";
import { sha256 } from "../base/hash.ts";
import { isRecord } from "../base/json.ts";
import { isDigest } from "./reference.ts";

// The JSON documents of the OCI image specification, which Docker's schema 2 shares. Fields that bk has no use for
// are not typed here, and pass through.

export type Annotations = Readonly<Record<string, string>>;

export interface Platform {
  readonly os: string;
  readonly architecture: string;
  readonly variant?: string;
  readonly "os.version"?: string;
}

export interface Descriptor {
  readonly mediaType: string;
  readonly digest: string;
  readonly size: number;
  readonly platform?: Platform;
  readonly annotations?: Annotations;
  /** Where a layer that registries may not hold is to be had. */
  readonly urls?: readonly string[];
}

interface Versioned {
  readonly schemaVersion: 2;
  readonly mediaType?: string;
  readonly annotations?: Annotations;
}

export interface Manifest extends Versioned {
  readonly config: Descriptor;
  readonly layers: readonly Descriptor[];
}

export interface Index extends Versioned {
  readonly manifests: readonly Descriptor[];
}

export interface Config extends Platform {
  readonly created?: string;
  readonly config?: {
    readonly Entrypoint?: readonly string[] | null;
    readonly Cmd?: readonly string[] | null;
    readonly Env?: readonly string[] | null;
    readonly User?: string;
    readonly WorkingDir?: string;
    readonly Labels?: Annotations | null;
    readonly ExposedPorts?: Readonly<Record<string, object>> | null;
    readonly Volumes?: Readonly<Record<string, object>> | null;
  } | null;
  readonly rootfs: { readonly type: string; readonly diff_ids: readonly string[] };
  readonly history?: readonly { created?: string; created_by?: string; empty_layer?: boolean }[] | null;
}

export const MEDIA_TYPES = {
  oci: {
    index: "application/vnd.oci.image.index.v1+json",
    manifest: "application/vnd.oci.image.manifest.v1+json",
    config: "application/vnd.oci.image.config.v1+json",
    layer: "application/vnd.oci.image.layer.v1.tar+gzip",
    plainLayer: "application/vnd.oci.image.layer.v1.tar",
    foreignLayer: "application/vnd.oci.image.layer.nondistributable.v1.tar+gzip",
  },
  docker: {
    index: "application/vnd.docker.distribution.manifest.list.v2+json",
    manifest: "application/vnd.docker.distribution.manifest.v2+json",
    config: "application/vnd.docker.container.image.v1+json",
    layer: "application/vnd.docker.image.rootfs.diff.tar.gzip",
    plainLayer: "application/vnd.docker.image.rootfs.diff.tar",
    foreignLayer: "application/vnd.docker.image.rootfs.foreign.diff.tar.gzip",
  },
} as const;

export type Family = keyof typeof MEDIA_TYPES;

export function familyOf(mediaType: string): Family {
  return mediaType.startsWith("application/vnd.docker.") ? "docker" : "oci";
}

/** The same kind of content under a family's name for it. */
export function mediaTypeIn(family: Family, mediaType: string): string {
  const own = familyOf(mediaType);
  if (own === family) return mediaType;
  const [role] = Object.entries(MEDIA_TYPES[own]).find(([, name]) => name === mediaType) ?? [];
  if (role) return MEDIA_TYPES[family][role as keyof typeof MEDIA_TYPES.oci];
  throw new BkError(`the ${family} image format has nothing like ${mediaType}`);
}

export function isIndex({ mediaType }: Descriptor): boolean {
  return mediaType === MEDIA_TYPES[familyOf(mediaType)].index;
}

export function digestOf(bytes: Uint8Array): string {
  return `sha256:${sha256(bytes)}`;
}

export function describe(mediaType: string, bytes: Uint8Array): Descriptor {
  return { mediaType, digest: digestOf(bytes), size: bytes.length };
}

/** Undefined for what is not JSON. For documents that programs wrote, where a position would help nobody. */
export function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}

const isString = (value: unknown): value is string => typeof value === "string";
const isListOf = (value: unknown, test: (item: unknown) => boolean) => Array.isArray(value) && value.every(test);
const isPlatform = (value: unknown) => isRecord(value) && isString(value.os) && isString(value.architecture);

/** A digest becomes part of paths and URLs, so none is taken on trust. */
function isDescriptor(value: unknown): boolean {
  if (!isRecord(value) || !isString(value.mediaType) || !isString(value.digest) || !isDigest(value.digest))
    return false;
  return Number.isSafeInteger(value.size) && Number(value.size) >= 0 && (!value.platform || isPlatform(value.platform));
}

/** `name` says where the bytes came from, for errors. */
export function parseManifest(bytes: Buffer, name: string): Manifest | Index {
  const value = parseJson(bytes);
  if (isRecord(value) && value.schemaVersion === 1) {
    throw new BkError(`${name} is in Docker's retired schema 1`, { fix: "copy it to the OCI format with skopeo" });
  }
  const isValid =
    isRecord(value) &&
    ("manifests" in value
      ? isListOf(value.manifests, isDescriptor)
      : isDescriptor(value.config) && isListOf(value.layers, isDescriptor));
  if (isValid) return value as unknown as Manifest | Index;
  throw new BkError(`${name} is not an image manifest or index with sha256 digests`);
}

export function parseConfig(bytes: Buffer, name: string): Config {
  const value = parseJson(bytes);
  const isValid =
    isRecord(value) &&
    isPlatform(value) &&
    isRecord(value.rootfs) &&
    isListOf(value.rootfs.diff_ids ?? [], isString) &&
    isListOf(value.history ?? [], isRecord) &&
    (!isRecord(value.config) || isListOf(value.config.Env ?? [], isString));
  if (!isValid) throw new BkError(`${name} is not the configuration of a container image`);
  const config = value as unknown as Config;
  return { ...config, rootfs: { ...config.rootfs, diff_ids: config.rootfs.diff_ids ?? [] } };
}

/** A manifest's own word for what it is. OCI lets it go unsaid. */
export function mediaTypeOf(document: Manifest | Index): string {
  if (isString(document.mediaType)) return document.mediaType;
  return "manifests" in document ? MEDIA_TYPES.oci.index : MEDIA_TYPES.oci.manifest;
}

/** The blobs of an image that belong in a registry or an archive. */
export function blobsOf({ config, layers }: Manifest): Descriptor[] {
  return [config, ...layers.filter(({ mediaType, urls }) => !(urls?.length && /foreign|nondistrib/.test(mediaType)))];
}
