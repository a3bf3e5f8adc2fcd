import { createHash } from "node:crypto";
import fs from "node:fs";
import { pipeline } from "node:stream";
import { setImmediate as nextTurn } from "node:timers/promises";
import { createGunzip } from "node:zlib";
import { Deflate } from "pako";
import { BkError } from "../base/diagnostic.ts";
import { errorCode } from "../base/files.ts";
import { interrupted } from "../base/interrupt.ts";
import { limit, limitExceeded } from "../base/limits.ts";
import type { LocalBlob } from "./layout.ts";

// Layers are of any size, so they only ever pass by in chunks.

export type Chunks = AsyncIterable<Uint8Array>;

const CHUNK_BYTES = 256 << 10;
/** How other formats start, in hexadecimal. A tar archive starts with a file's name, which may be any text. */
const UNREADABLE = { zstd: /^28b52ffd/, xz: /^fd377a585a00/, bzip2: /^425a683.31415926/, zip: /^504b0304/ };

export function sizeOf(blob: LocalBlob): number {
  return Buffer.isBuffer(blob) ? blob.length : fs.statSync(blob.file).size;
}

export async function* chunksOf(blob: LocalBlob): Chunks {
  if (Buffer.isBuffer(blob)) return yield blob;
  const descriptor = fs.openSync(blob.file, "r");
  try {
    for (;;) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const size = fs.readSync(descriptor, chunk);
      if (size === 0) return;
      yield chunk.subarray(0, size);
      // Lets Ctrl-C be heard.
      await nextTurn(undefined, { signal: interrupted });
    }
  } finally {
    fs.closeSync(descriptor);
  }
}

export async function writeChunks(file: string, chunks: Chunks): Promise<void> {
  const descriptor = fs.openSync(file, "w", 0o644);
  try {
    for await (const chunk of chunks) fs.writeFileSync(descriptor, chunk);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Hashes what passes through it. */
export class Meter {
  private readonly hash = createHash("sha256");
  size = 0;

  async *measure(chunks: Chunks): Chunks {
    for await (const chunk of chunks) {
      this.hash.update(chunk);
      this.size += chunk.length;
      yield chunk;
    }
  }

  /** Measures chunks that nothing else wants. */
  async drain(chunks: Chunks): Promise<this> {
    for await (const _ of this.measure(chunks));
    return this;
  }

  get digest(): string {
    return `sha256:${this.hash.copy().digest("hex")}`;
  }
}

/**
 * Node's zlib gives other bytes on other processors, systems and versions, so this uses a pinned port, set to give
 * those of classic zlib. Any change to what it gives changes the digest of every user's images.
 */
export async function* gzip(chunks: Chunks, level = 6): Chunks {
  const deflate = new Deflate({ gzip: true, level, legacyHash: true });
  const ready: Uint8Array[] = [];
  deflate.onData = (chunk) => ready.push(chunk);
  for await (const chunk of chunks) {
    deflate.push(chunk);
    yield* ready.splice(0);
  }
  deflate.push(new Uint8Array(), true);
  yield* ready;
}

async function startsWith(blob: LocalBlob): Promise<string> {
  for await (const chunk of chunksOf(blob)) return Buffer.from(chunk.subarray(0, 8)).toString("hex");
  return "";
}

export async function isGzip(blob: LocalBlob): Promise<boolean> {
  return (await startsWith(blob)).startsWith("1f8b");
}

/** A blob's bytes, unpacked if they are gzip. `name` is for errors. */
export async function* uncompressed(blob: LocalBlob, name: string): Chunks {
  const start = await startsWith(blob);
  const [format] = Object.entries(UNREADABLE).find(([, magic]) => magic.test(start)) ?? [];
  if (format) {
    throw new BkError(`${name} is compressed with ${format}, which bk does not read`, {
      fix: "give a .tar or a .tar.gz, which a genrule can convert it to",
    });
  }
  if (!(await isGzip(blob))) return yield* chunksOf(blob);
  let room = limit("ARCHIVE_BYTES");
  try {
    // An error of any stage reaches the loop, so the callback has nothing to do.
    for await (const chunk of pipeline(chunksOf(blob), createGunzip({ chunkSize: CHUNK_BYTES }), () => {})) {
      room -= chunk.length;
      if (room < 0) throw limitExceeded("ARCHIVE_BYTES", { file: name });
      yield chunk;
    }
  } catch (error) {
    throw errorCode(error)?.startsWith("Z_") ? new BkError(`${name} is damaged: ${(error as Error).message}`) : error;
  }
}
