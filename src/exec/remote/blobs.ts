import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { BkError } from "../../base/diagnostic.ts";
import { readIfPresent, uniqueName } from "../../base/files.ts";
import { sha256, sha256OfFile } from "../../base/hash.ts";
import type { FileEntry } from "../action.ts";
import type { Content, Store } from "../store.ts";
import { RemoteError } from "./errors.ts";
import type { Digest, ResultMessage } from "./messages.ts";

export interface Blob {
  readonly digest: Digest;
  readonly content: Content;
}

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** Takes a blob's bytes as the server sent them. After a dropped connection it is called afresh. */
export type Receiver = (digest: Digest, chunks: Chunks) => Promise<void>;

/** A remote cache, in either protocol. It moves bytes and checks none of them. It fails with a `RemoteError`. */
export interface Cache {
  /** Throws as `missing` if there is none. */
  findResult(action: Digest): Promise<ResultMessage>;
  /** `description` is the Action and Command messages, for a server that wants to see them. */
  saveResult(action: Digest, result: Partial<ResultMessage>, description: readonly Blob[]): Promise<void>;
  /** Sends those that the server lacks, or all of them if what it says it has cannot be believed. */
  upload(blobs: readonly Blob[], options?: { overwrite?: boolean }): Promise<void>;
  download(digests: readonly Digest[], receive: Receiver): Promise<void>;
  /** Ends the calls under way, and fails any later one. */
  close(): void;
}

const LARGEST_IN_MEMORY = 4 << 20;
const CHUNK_BYTES = 256 << 10;

export function blobOf(content: Uint8Array): Blob & { content: Uint8Array } {
  return { digest: { hash: sha256(content), sizeBytes: content.length }, content };
}

export const digestOf = ({ digest, size }: FileEntry): Digest => ({ hash: digest, sizeBytes: size });

/** Each once, and without the empty blob, which every server is taken to have. */
export function worthSending(blobs: readonly Blob[]): Blob[] {
  return [...new Map(blobs.filter(({ digest }) => digest.sizeBytes > 0).map((b) => [b.digest.hash, b])).values()];
}

/** A file is no longer what was hashed, and examined for Secrets. */
export class EditedMeanwhile extends BkError {
  constructor(file: string) {
    super(`${file} changed while bk was using it`, { fix: "run the command again" });
  }
}

export function bytesOf({ digest, content }: Blob): Uint8Array {
  if (content instanceof Uint8Array) return content;
  const bytes = readIfPresent(content.file);
  if (!bytes || sha256(bytes) !== digest.hash) throw new EditedMeanwhile(content.file);
  return bytes;
}

/** Opens a blob as a stream of buffers of a size that any server takes. */
export function streamOf({ digest, content }: Blob): Readable {
  if (content instanceof Uint8Array) {
    const starts = Array.from({ length: Math.ceil(content.length / CHUNK_BYTES) }, (_, i) => i * CHUNK_BYTES);
    return Readable.from(starts.map((start) => content.subarray(start, start + CHUNK_BYTES)));
  }
  if (!fs.existsSync(content.file) || sha256OfFile(content.file) !== digest.hash) {
    throw new EditedMeanwhile(content.file);
  }
  return fs.createReadStream(content.file, { highWaterMark: CHUNK_BYTES });
}

/** A digest from a server becomes part of a path and of an address, so its form is checked first. */
export function checkDigest(digest: Digest | null, of: string): Digest {
  if (digest && /^[0-9a-f]{64}$/.test(digest.hash) && Number.isSafeInteger(digest.sizeBytes) && digest.sizeBytes >= 0)
    return digest;
  throw new RemoteError("wrong", `it gives no SHA-256 digest for ${of}`);
}

/** Passes chunks on, and throws as soon as they cannot be the blob. */
async function* verified({ hash, sizeBytes }: Digest, chunks: Chunks): AsyncIterable<Uint8Array> {
  const hasher = createHash("sha256");
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > sizeBytes) break;
    hasher.update(chunk);
    yield chunk;
  }
  if (size !== sizeBytes || hasher.digest("hex") !== hash) {
    throw new RemoteError("wrong", `its blob ${hash} does not match that digest`);
  }
}

async function keep(store: Store, digest: Digest, chunks: Chunks): Promise<Content> {
  if (digest.sizeBytes <= LARGEST_IN_MEMORY) {
    const parts: Uint8Array[] = [];
    for await (const chunk of verified(digest, chunks)) parts.push(chunk);
    return store.put(Buffer.concat(parts)).content;
  }
  const file = path.join(store.folder, "cas", uniqueName());
  fs.mkdirSync(path.dirname(file), { recursive: true });
  try {
    await pipeline(verified(digest, chunks), fs.createWriteStream(file));
    return store.put({ file }).content;
  } finally {
    fs.rmSync(file, { force: true });
  }
}

/** Gets the contents of blobs, downloading those that the store lacks. This is the one way in, and it verifies. */
export async function fetchBlobs(cache: Cache, store: Store, digests: readonly Digest[]): Promise<Content[]> {
  const nameOf = ({ hash, sizeBytes }: Digest) => `${hash}/${sizeBytes}`;
  const contents = new Map<string, Content>();
  const absent: Digest[] = [];
  for (const [name, digest] of new Map(digests.map((each) => [nameOf(each), each]))) {
    const { hash, sizeBytes: size } = digest;
    const content = size === 0 ? await keep(store, digest, []) : store.get({ digest: hash, size });
    const isWhole =
      content && size === (content instanceof Uint8Array ? content.length : fs.statSync(content.file).size);
    if (isWhole) contents.set(name, content);
    else absent.push(digest);
  }
  await cache.download(absent, async (digest, chunks) => {
    contents.set(nameOf(digest), await keep(store, digest, chunks));
  });
  return digests.map((digest) => contents.get(nameOf(digest))!);
}
