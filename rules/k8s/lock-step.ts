import { BkError } from "../../src/base/diagnostic.ts";
import type { ActionIO } from "../../src/exec/runner.ts";
import { describeObject } from "../../src/manifest/object.ts";
import { type LocatedObject, placeOfField } from "../../src/manifest/read.ts";
import { pinTags, type TagPolicy } from "../../src/manifest/tags.ts";
import { type ImageLock, LOCK_FILE, readLock } from "../../src/oci/lock-file.ts";
import { lockKey } from "../../src/oci/reference.ts";
import { formatPath } from "../../src/yaml/data.ts";

export interface LockStep extends TagPolicy {
  /** An image that the lock does not pin is an error. */
  readonly isRequired: boolean;
}

/** Every manifest target reads the same lock, so the last one parsed is kept. */
let remembered: { digest: string; lock: ImageLock } | undefined;

function lockOf({ inputs }: ActionIO): ImageLock {
  if (!inputs.has(LOCK_FILE)) return new Map();
  const { digest } = inputs.entry(LOCK_FILE);
  if (remembered?.digest !== digest) remembered = { digest, lock: readLock(inputs.read(LOCK_FILE)) };
  return remembered.lock;
}

/** Pins tags to the digests in the lock file, with no network. */
export function applyLock(objects: readonly LocatedObject[], step: LockStep, io: ActionIO): void {
  const lock = lockOf(io);
  for (const located of objects) {
    pinTags(located.object, step, ({ text, path, reference }) => {
      const digest = reference && lock.get(lockKey(reference));
      if (digest || !step.isRequired) return digest;
      const where = `in ${formatPath(path)} of ${describeObject(located.object)}`;
      throw new BkError(`the image "${text}", ${where}, has no digest, which require_digests demands`, {
        place: placeOfField(located, path),
        fix: `${reference ? 'run "bk lock"' : "make it a valid reference"}, or list it in unpinned_images`,
      });
    });
  }
}
