// What `buildMetadata` adds: annotations that say where an object came from and what changed it, and a label.
import { didYouMean } from "../base/suggest.ts";
import { field, type Node, Scalar } from "../yaml/nodes.ts";
import { METADATA_LABELS } from "./config/default-fields.ts";
import type { Build } from "./folder.ts";
import { bare, made, mapAt, setField, stringsOf, textOf } from "./objects/edit.ts";
import { printString } from "./objects/json-form.ts";
import type { Resource } from "./objects/resource.ts";
import type { ResourceSet } from "./objects/resource-set.ts";
import { addPairs } from "./transformers/metadata.ts";

export const KUSTOMIZE_VERSION = "v5.7.1";
export const ORIGIN = "config.kubernetes.io/origin";
const TRANSFORMATIONS = "alpha.config.kubernetes.io/transformations";
const OPTIONS = ["originAnnotations", "transformerAnnotations", "managedByLabel"];
const HOW = "buildMetadata";

/** The text of an origin annotation, and the line that it tells of. */
export interface OriginNote {
  readonly text: string;
  readonly at: Node;
}

export function pluginOrigin(file: string, { kind = "", name = "", namespace = "" }, at: Node): OriginNote {
  const fields = Object.entries({ apiVersion: "builtin", kind, name, namespace }).filter(([, value]) => value);
  const lines = fields.map(([key, value]) => `  ${key}: ${printString(value)}\n`);
  return { text: `configuredIn: ${printString(file)}\nconfiguredBy:\n${lines.join("")}`, at };
}

function annotate(resource: Resource, key: string, { text, at }: OriginNote): void {
  resource.setAnnotations(stringsOf(resource.annotations).set(key, made(bare(text, "str"), { how: HOW, at })));
}

/** Unlike the others, this leaves the object's own annotations as they are written. */
export function setFileOrigin({ metadata }: Resource, path: string, at: Node): void {
  setField(mapAt(metadata, "annotations"), ORIGIN, made(bare(`path: ${printString(path)}\n`, "str"), { how: HOW, at }));
}

export const hasOrigin = (resource: Resource): boolean => field(resource.annotations, ORIGIN) !== undefined;

export const setOrigin = (resource: Resource, origin: OriginNote): void => annotate(resource, ORIGIN, origin);

/** Every object is said to be transformed, whether it changed or not. */
export function noteTransformer(resources: ResourceSet, origin: OriginNote): void {
  const item = `- ${origin.text.replace(/\n(?=.)/g, "\n  ")}`;
  for (const resource of resources.all) {
    const text = textOf(field(resource.annotations, TRANSFORMATIONS)) + item;
    if (hasOrigin(resource)) annotate(resource, TRANSFORMATIONS, { text, at: origin.at });
    else setOrigin(resource, origin);
  }
}

/** Adds the label if it is asked for, and gives the annotations that are not. */
export function applyBuildMetadata(resources: ResourceSet, options: readonly Scalar[], build: Build): string[] {
  for (const { text, place } of options.filter((option) => !OPTIONS.includes(option.text))) {
    build.warn({ message: `buildMetadata has no option "${text}"`, place, fix: didYouMean(text, OPTIONS) });
  }
  const [origins, transformers, label] = OPTIONS.map((name) => options.find(({ text }) => text === name));
  if (label) {
    const value = new Scalar(`kustomize-${KUSTOMIZE_VERSION}`, true).from(label);
    addPairs(resources, HOW, new Map([["app.kubernetes.io/managed-by", value]]), METADATA_LABELS);
  }
  return [...(origins ? [] : [ORIGIN]), ...(transformers ? [] : [TRANSFORMATIONS])];
}
