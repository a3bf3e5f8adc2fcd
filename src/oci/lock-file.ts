import { BkError } from "../base/diagnostic.ts";
import { isRecord } from "../base/json.ts";
import { readJson } from "../base/read-json.ts";
import { compareText, decodeSource } from "../base/text.ts";
import { isDigest, lockKey, tryParseReference } from "./reference.ts";

export const LOCK_FILE = "WORKSPACE.lock.json";

const VERSION = 1;

/** Digests by `lockKey`. */
export type ImageLock = ReadonlyMap<string, string>;

/** No file is an empty lock. */
export function readLock(content: Uint8Array | undefined): ImageLock {
  if (!content) return new Map();
  const { value = { version: VERSION }, placeOf } = readJson(decodeSource(content, LOCK_FILE), LOCK_FILE);
  const wrong = (message: string, path: string[], fix = `restore the file, or remove it and run "bk lock"`) =>
    new BkError(message, { place: placeOf(path), fix });
  const { version, images = {}, ...others } = isRecord(value) ? value : ({} as Record<string, unknown>);
  if (typeof version === "number" && version > VERSION) {
    throw wrong(`this lock file is of version ${version}, and this bk reads ${VERSION}`, ["version"], "upgrade bk");
  }
  if (version !== VERSION) throw wrong(`a lock file needs "version": ${VERSION}`, ["version"]);
  for (const key in others) throw wrong(`unknown key "${key}"`, [key]);
  if (!isRecord(images)) throw wrong('"images" must be an object', ["images"]);
  return new Map(
    Object.entries(images).map(([name, digest]) => {
      const reference = tryParseReference(name);
      if (reference && !reference.digest && typeof digest === "string" && isDigest(digest)) {
        return [lockKey(reference), digest];
      }
      throw wrong(`"${name}" must be an image's tag, and its value a sha256 digest`, ["images", name]);
    }),
  );
}

export function formatLock(lock: ImageLock): string {
  const images = Object.fromEntries([...lock].sort(([a], [b]) => compareText(a, b)));
  return `${JSON.stringify({ version: VERSION, images }, null, 2)}\n`;
}
