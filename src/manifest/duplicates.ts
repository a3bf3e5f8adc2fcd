import { isDeepStrictEqual } from "node:util";
import { BkError, formatPlace } from "../base/diagnostic.ts";
import { describeObject, identify, identityKey } from "./object.ts";
import type { LocatedObject } from "./read.ts";

/** Drops exact repeats. Two different objects of one identity are an error, since one would overwrite the other. */
export function withoutDuplicates(objects: readonly LocatedObject[]): LocatedObject[] {
  const seen = new Map<string, LocatedObject>();
  return objects.filter((located) => {
    const identity = identify(located.object);
    const key = identityKey(identity);
    const earlier = seen.get(key);
    if (!earlier && identity.name) seen.set(key, located);
    if (!earlier || isDeepStrictEqual(earlier.object, located.object)) return !earlier;
    const first = earlier.node.place;
    throw new BkError(`${describeObject(located.object)} is defined twice, in different ways`, {
      place: located.node.place,
      notes: first && [`the first is at ${formatPlace(first)}`],
      fix: "rename or remove one of them",
    });
  });
}
