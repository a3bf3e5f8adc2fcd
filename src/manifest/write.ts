import { portableStyle } from "../yaml/portable-style.ts";
import { writeYaml } from "../yaml/write.ts";
import type { KubeObject } from "./object.ts";

/** One document for each object, which readers of YAML 1.1 and 1.2 read the same. */
export function writeObjects(objects: readonly KubeObject[]): string {
  return writeYaml(objects, portableStyle);
}

/** Rendered files as one stream of documents. */
export function joinManifests(texts: readonly string[]): string {
  return texts.filter(Boolean).join("---\n");
}
