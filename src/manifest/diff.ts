import { structuredPatch } from "diff";
import type { Data } from "../yaml/data.ts";
import { compareValues, type Difference, formatSteps, formatValue, type Step } from "./diff-fields.ts";
import { risksOf } from "./diff-risks.ts";
import { isImageField } from "./images.ts";
import { describeObject, identify, identityKey, type KubeObject } from "./object.ts";
import { dropFingerprints, fingerprintSecrets, HIDDEN, maskSecrets } from "./secrets.ts";
import { writeObjects } from "./write.ts";

/** Values are one line each, as they are shown. A side that is undefined lacks the field. */
export interface FieldChange {
  readonly path: string;
  readonly before?: string;
  readonly after?: string;
  /** For text of several lines: those that differ, after `-` or `+`, with a little context. */
  readonly lines?: readonly string[];
}

export interface ImageChange {
  readonly before?: string;
  readonly after?: string;
}

/** What happens to one object. It is plain JSON, and holds no Secret's values. */
export interface ObjectChange {
  readonly change: "added" | "changed" | "removed";
  /** `Deployment/web` */
  readonly object: string;
  readonly kind: string;
  readonly namespace?: string;
  readonly name: string;
  /** Of a changed object. */
  readonly fields: readonly FieldChange[];
  /** The whole of an added object. */
  readonly yaml?: string;
  readonly images: readonly ImageChange[];
  readonly risks: readonly string[];
}

/** Past this many edits, finding the fewest takes long and helps no reader. */
const MOST_LINE_EDITS = 2000;

function changedLines(before: string, after: string): string[] {
  const patch = structuredPatch("", "", before, after, "", "", { context: 2, maxEditLength: MOST_LINE_EDITS });
  if (patch) return patch.hunks.flatMap(({ lines }, i) => (i > 0 ? [" ...", ...lines] : lines));
  return [...before.split("\n").map((line) => `-${line}`), ...after.split("\n").map((line) => `+${line}`)];
}

function describeField({ path, before, after, isOrder }: Difference): FieldChange {
  const show = (value: Data | undefined) =>
    value === undefined ? undefined : dropFingerprints(formatValue(value)).replaceAll(`"${HIDDEN}"`, HIDDEN);
  const field = { path: formatSteps(path) + (isOrder ? " (order)" : ""), before: show(before), after: show(after) };
  const [was = "", is = ""] = [before, after];
  const isProse = typeof was === "string" && typeof is === "string" && [was, is].some((text) => /\n./.test(text));
  return isProse ? { ...field, lines: changedLines(dropFingerprints(was), dropFingerprints(is)) } : field;
}

/** The strings in image fields, and any other that is pinned by digest. */
function imagesIn(data: Data | undefined, path: readonly Step[]): string[] {
  if (typeof data === "string") {
    const keys = path.map((step) => (typeof step === "object" ? 0 : step));
    return isImageField(keys) || /^\S+@sha256:[0-9a-f]{64}$/.test(data) ? [dropFingerprints(data)] : [];
  }
  if (typeof data !== "object" || data === null) return [];
  return [...data.entries()].flatMap(([key, value]) => imagesIn(value, [...path.slice(-1), key]));
}

function imageChanges({ path, before, after, isOrder }: Difference): ImageChange[] {
  if (isOrder) return [];
  const [was, is] = [imagesIn(before, path), imagesIn(after, path)];
  return Array.from({ length: Math.max(was.length, is.length) }, (_, i) => ({ before: was[i], after: is[i] }));
}

function compareObjects(before: KubeObject | undefined, after: KubeObject | undefined): ObjectChange[] {
  const differences = [...compareValues(before && fingerprintSecrets(before), after && fingerprintSecrets(after))];
  if (differences.length === 0) return [];
  const object = (after ?? before)!;
  const { kind, namespace, name } = identify(object);
  const change: ObjectChange = {
    change: before && after ? "changed" : after ? "added" : "removed",
    object: describeObject(object),
    kind,
    namespace,
    name,
    fields: before && after ? differences.map(describeField) : [],
    yaml: before ? undefined : writeObjects([maskSecrets(object)]),
    images: uniqueImages(differences.flatMap(imageChanges)),
    risks: risksOf(before, after),
  };
  return [change];
}

export function uniqueImages(images: readonly ImageChange[]): ImageChange[] {
  return [...new Map(images.map((image) => [`${image.before} ${image.after}`, image])).values()];
}

/** Objects of one identity, as those with a `generateName` are, pair up in order. */
export function indexObjects(objects: readonly KubeObject[]): Map<string, KubeObject> {
  const counts = new Map<string, number>();
  const entry = (object: KubeObject) => {
    const key = identityKey(identify(object)) + describeObject(object);
    counts.set(key, (counts.get(key) ?? 0) + 1);
    return [`${key} ${counts.get(key)}`, object] as const;
  };
  return new Map(objects.map(entry));
}

/** The objects that differ: those of `after` in their order, then the removed ones. */
export function diffObjects(before: readonly KubeObject[], after: readonly KubeObject[]): ObjectChange[] {
  const [was, is] = [indexObjects(before), indexObjects(after)];
  return [...new Set([...is.keys(), ...was.keys()])].flatMap((key) => compareObjects(was.get(key), is.get(key)));
}
