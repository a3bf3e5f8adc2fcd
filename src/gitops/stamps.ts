import { sha256 } from "../base/hash.ts";
import type { Source } from "../git/source.ts";
import { replaceStrings } from "../manifest/fields.ts";
import { readObjects } from "../manifest/read.ts";
import { writeObjects } from "../manifest/write.ts";
import { digestPathOf, type Header, readHeader, withHeader } from "./header.ts";

export type Stamps = Readonly<Record<string, string>>;

const PLACEHOLDER = /\{\{(GIT_REVISION|GIT_BRANCH|UTC_DATE)\}\}/g;

export function stampsOf({ branch = "unknown", commit = "unknown" }: Source, now: Date): Stamps {
  const [weekday, day, month, year, time] = now.toUTCString().split(/,? /);
  // As `date -u` prints it.
  const date = `${weekday} ${month} ${day!.replace(/^0/, " ")} ${time} UTC ${year}`;
  return { GIT_REVISION: commit, GIT_BRANCH: branch, UTC_DATE: date };
}

/** Stamps go into parsed strings, so that a commit of digits alone stays a string, and no branch name breaks YAML. */
function stampFile(header: Header, body: string, stamps: Stamps): string {
  if (body.search(PLACEHOLDER) === -1) return withHeader(header, body);
  const used: Record<string, string> = {};
  const fill = (placeholder: string, name: string) => {
    used[name] = stamps[name] ?? placeholder;
    return used[name];
  };
  const objects = readObjects(body, header.path);
  for (const object of objects)
    if (!object.has("sops")) replaceStrings(object, (text) => text.replace(PLACEHOLDER, fill));
  return withHeader({ ...header, stamps: used }, writeObjects(objects));
}

/**
 * A target's file and the digest beside it, which is undefined without `stamps`. If one of the `earlier` versions
 * differs in its stamps alone, the file is that version: a new commit or a new day is no reason for a pull request.
 */
export function filesFor(
  header: Header,
  body: string,
  stamps?: Stamps,
  earlier: readonly (string | undefined)[] = [],
): Map<string, string | undefined> {
  const plain = withHeader(header, body);
  const isCurrent = (text?: string) =>
    text === stampFile(header, body, readHeader(header.path, text)?.stamps ?? stamps!);
  return new Map([
    [
      header.path,
      stamps ? (earlier.find((text) => text && isCurrent(text)) ?? stampFile(header, body, stamps)) : plain,
    ],
    [digestPathOf(header.path), stamps && sha256(plain)],
  ]);
}
