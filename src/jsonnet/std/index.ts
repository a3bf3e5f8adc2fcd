import { JsonnetObject } from "../object.ts";
import { later, type Value } from "../values.ts";
import { arrays } from "./arrays.ts";
import { core } from "./core.ts";
import { encodings } from "./encodings.ts";
import { math } from "./math.ts";
import { objects } from "./objects.ts";
import { otherOutput } from "./other-output.ts";
import { sets } from "./sets.ts";
import { text } from "./text.ts";
import { yamlOutput } from "./yaml-output.ts";

const members = new Map(
  [core, math, text, arrays, sets, objects, encodings, yamlOutput, otherOutput]
    .flatMap(Object.entries)
    .map(([name, make]) => [name as string, later(() => make(name))]),
);

/** `std.NAME`, as a file sees it. */
export function stdMember(name: string, file: string): Value | undefined {
  return name === "thisFile" ? file : members.get(name)?.force();
}

export function stdObject(file: string): JsonnetObject {
  return JsonnetObject.of([...members, ["thisFile", file]], "hidden");
}
