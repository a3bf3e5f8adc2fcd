import fs from "node:fs";
import { BkError } from "../base/diagnostic.ts";
import { limit, limitExceeded } from "../base/limits.ts";
import {
  blobsOf,
  type Config,
  type Descriptor,
  describe,
  type Family,
  type Index,
  type Manifest,
  mediaTypeIn,
  mediaTypeOf,
  parseConfig,
  parseManifest,
} from "./model.ts";

/** Content in memory, in a file, or left in the repository that it was pulled from. */
export type Blob = Buffer | { readonly file: string } | { readonly repository: string };

export type BlobSource = (digest: string) => Blob | undefined;

/** An image or an index of images, as an immutable value. Manifests and configurations are always at hand. */
export class OciImage {
  constructor(
    readonly root: Descriptor,
    readonly source: BlobSource,
  ) {}

  /** A new image whose manifest is `document`, and whose blobs are in `sources`. */
  static of(document: Manifest | Index, sources: readonly BlobSource[]): OciImage {
    const bytes = Buffer.from(JSON.stringify(document));
    const root = describe(mediaTypeOf(document), bytes);
    return new OciImage(root, firstOf([only(root.digest, bytes), ...sources]));
  }

  blob({ digest }: Descriptor): Blob {
    const blob = this.source(digest);
    if (blob) return blob;
    throw new BkError(`the image lacks its blob ${digest}`);
  }

  read(descriptor: Descriptor): Buffer {
    const blob = this.blob(descriptor);
    if (Buffer.isBuffer(blob)) return blob;
    if (!("file" in blob)) throw new BkError(`the image lacks its blob ${descriptor.digest}`);
    if (fs.statSync(blob.file).size > limit("FILE_BYTES")) throw limitExceeded("FILE_BYTES", { file: blob.file });
    return fs.readFileSync(blob.file);
  }

  document(): Manifest | Index {
    return parseManifest(this.read(this.root), this.root.digest);
  }

  config({ config }: Manifest): Config {
    return parseConfig(this.read(config), config.digest);
  }

  /** One entry of an index, as an image of its own. */
  child({ mediaType, digest, size }: Descriptor): OciImage {
    return new OciImage({ mediaType, digest, size }, this.source);
  }

  /** Everything that it is made of, by digest. */
  contents(found = new Map<string, Descriptor>()): ReadonlyMap<string, Descriptor> {
    if (found.has(this.root.digest)) return found;
    found.set(this.root.digest, this.root);
    const document = this.document();
    if ("manifests" in document) for (const entry of document.manifests) this.child(entry).contents(found);
    else for (const blob of blobsOf(document)) found.set(blob.digest, blob);
    return found;
  }

  /** With one family's media types throughout, as some registries insist. If that is so already, its digest stays. */
  inFamily(family: Family): OciImage {
    const document = this.document();
    const rename = (part: Descriptor) => ({ ...part, mediaType: mediaTypeIn(family, part.mediaType) });
    const children = "manifests" in document ? document.manifests.map((each) => this.child(each).inFamily(family)) : [];
    const parts =
      "manifests" in document
        ? { manifests: document.manifests.map((entry, i) => ({ ...entry, ...children[i]!.root })) }
        : { config: rename(document.config), layers: document.layers.map(rename) };
    const { mediaType } = rename(this.root);
    const isUnchanged = JSON.stringify({ ...document, ...parts }) === JSON.stringify(document);
    if (isUnchanged && mediaType === this.root.mediaType) return this;
    return OciImage.of({ ...document, mediaType, ...parts }, [this.source, ...children.map(({ source }) => source)]);
  }
}

export function only(digest: string, blob: Blob): BlobSource {
  return (wanted) => (wanted === digest ? blob : undefined);
}

/** Looks in each source in turn. A copy at hand is preferred to one in a registry. */
function firstOf(sources: readonly BlobSource[]): BlobSource {
  return (digest) => {
    let remote: Blob | undefined;
    for (const source of sources) {
      const blob = source(digest);
      if (blob && !("repository" in blob)) return blob;
      remote ??= blob;
    }
    return remote;
  };
}
