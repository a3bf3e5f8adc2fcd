import { createHash } from "node:crypto";
import fs from "node:fs";

/** Lower-case hex, with no `sha256:` in front. */
export function sha256(data: string | Uint8Array): string {
  return createHash("sha256").update(data).digest("hex");
}

let chunk: Buffer | undefined;

/** Hashes a file of any size in constant memory. */
export function sha256OfFile(file: string): string {
  chunk ??= Buffer.allocUnsafe(1 << 20);
  const hash = createHash("sha256");
  const descriptor = fs.openSync(file, "r");
  try {
    for (let size = fs.readSync(descriptor, chunk); size > 0; size = fs.readSync(descriptor, chunk)) {
      hash.update(chunk.subarray(0, size));
    }
  } finally {
    fs.closeSync(descriptor);
  }
  return hash.digest("hex");
}
