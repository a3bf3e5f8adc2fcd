import fs from "node:fs";
import path from "node:path";
import { writeAtomically } from "./files.ts";
import { sha256 } from "./hash.ts";

// Cache files carry a checksum of their content, their name and the bk that wrote them. One that is torn, damaged,
// misplaced or from another version then reads as absent, and needs no validation of its own.

const SEAL_LENGTH = 64;

function seal(file: string, body: string | Uint8Array): string {
  return sha256(`${BK_BUILD_ID} ${path.basename(file)} ${sha256(body)}`);
}

export function writeSealed(file: string, value: unknown): void {
  const body = JSON.stringify(value);
  writeAtomically(file, seal(file, body) + body);
}

export function readSealed<T>(file: string): T | undefined {
  // Misses are common, and this is far cheaper than the exception.
  if (!fs.existsSync(file)) return undefined;
  try {
    const content = fs.readFileSync(file);
    const body = content.subarray(SEAL_LENGTH);
    return content.toString("latin1", 0, SEAL_LENGTH) === seal(file, body) ? JSON.parse(body.toString()) : undefined;
  } catch {
    return undefined;
  }
}
