import { BkError, type Place } from "../base/diagnostic.ts";
import { nearest } from "../base/suggest.ts";
import { formatPath } from "../yaml/data.ts";
import { field, Mapping, type Node, Scalar, Sequence, toData } from "../yaml/nodes.ts";
import { readYaml } from "../yaml/read.ts";
import type { FieldPath } from "./fields.ts";
import type { KubeObject } from "./object.ts";

/** An object with the YAML that it was read from. */
export interface LocatedObject {
  readonly object: KubeObject;
  readonly node: Mapping;
}

/** kubectl reads YAML 1.1, in which a bare `on` is a boolean and `0644` is octal. */
export const KUBECTL_YAML = "1.1";

function textAt(node: Node | undefined, key: string): string | undefined {
  const found = field(node, key);
  const value = found instanceof Scalar ? found.value(KUBECTL_YAML) : undefined;
  return typeof value === "string" && value !== "" ? value : undefined;
}

function refuse(node: Node, path: FieldPath, subject: string, problem: string, fix: string): BkError {
  const where = path.length > 0 ? ` at ${formatPath(path)}` : "";
  return new BkError(`the ${subject}${where} ${problem}`, { place: node.place, fix });
}

/** Tells an object, even a faulty one, from a map that only holds objects. */
function isMeantAsObject(node: Mapping): boolean {
  const { entries } = node;
  const isNamed = textAt(entries.get("metadata"), "name") !== undefined;
  return isNamed || entries.get("apiVersion") instanceof Scalar || entries.get("kind") instanceof Scalar;
}

function requireText(holder: Mapping, name: string, subject: string, path: FieldPath): void {
  const key = name.slice(name.lastIndexOf(".") + 1);
  if (textAt(holder, key) !== undefined) return;
  const given = holder.entries.get(key);
  if (given && !(given instanceof Scalar && (given.isNull || given.text === ""))) {
    throw refuse(given, path, subject, `has a ${name} that is not a string`, "write it in quotes");
  }
  const [misspelt] = nearest(key, holder.entries.keys(), 1);
  throw refuse(holder, path, subject, `has no ${name}`, misspelt ? `rename "${misspelt}" to "${key}"` : `add ${name}`);
}

function check(node: Mapping, path: FieldPath): void {
  const kind = textAt(node, "kind") ?? "object";
  requireText(node, "kind", kind, path);
  requireText(node, "apiVersion", kind, path);
  const metadata = node.entries.get("metadata");
  if (!(metadata instanceof Mapping)) throw refuse(node, path, kind, "has no metadata.name", "add metadata.name");
  const isServerNamed = !metadata.entries.has("name") && metadata.entries.has("generateName");
  requireText(metadata, isServerNamed ? "metadata.generateName" : "metadata.name", kind, path);
  const namespace = metadata.entries.get("namespace");
  const isBlank = !namespace || (namespace instanceof Scalar && (namespace.isNull || namespace.text === ""));
  if (!isBlank) requireText(metadata, "metadata.namespace", kind, path);
}

/** A custom kind may end in `List` too, but then it has a name. */
function isList(node: Mapping): boolean {
  const kind = textAt(node, "kind");
  if (kind === "List") return true;
  return Boolean(kind?.endsWith("List")) && node.entries.has("items") && !textAt(node.entries.get("metadata"), "name");
}

function collect(node: Node, path: FieldPath, found: LocatedObject[]): void {
  if (node instanceof Sequence) {
    for (const [i, item] of node.items.entries()) collect(item, [...path, i], found);
  } else if (node instanceof Scalar) {
    if (node.isNull) return;
    const fix = "an object needs apiVersion, kind and metadata.name; in Jsonnet, hide other fields with ::";
    throw refuse(node, path, "value", "is not a Kubernetes object, nor part of one", fix);
  } else if (isList(node)) {
    const items = node.entries.get("items");
    if (!items) throw refuse(node, path, "List", "has no items", "put its objects under items");
    collect(items, [...path, "items"], found);
  } else if (isMeantAsObject(node)) {
    check(node, path);
    found.push({ object: toData(node, KUBECTL_YAML) as KubeObject, node });
  } else {
    for (const [key, value] of node.entries) collect(value, [...path, key], found);
  }
}

/** The objects in documents, in order: bare, in a `List`, or at any depth of arrays and maps. Nulls are skipped. */
export function findObjects(documents: readonly Node[]): LocatedObject[] {
  const found: LocatedObject[] = [];
  for (const document of documents) collect(document, [], found);
  return found;
}

/** JSON takes these as they are. YAML refuses them, or reads them as line ends. */
const ONLY_ESCAPED_IN_YAML = /[\x7f-\x9f\u2028\u2029\ufffe\uffff]/g;

export function readDocuments(text: string, file: string): Node[] {
  const escaped = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return readYaml(file.endsWith(".json") ? text.replace(ONLY_ESCAPED_IN_YAML, escaped) : text, file);
}

/** The objects of a YAML or JSON text. */
export function readObjects(text: string, file: string): KubeObject[] {
  return findObjects(readDocuments(text, file)).map(({ object }) => object);
}

/** Where a field was written; failing that, the nearest value around it. */
export function placeOfField({ node }: LocatedObject, path: FieldPath): Place | undefined {
  let found: Node = node;
  for (const step of path) {
    const inner: Node | undefined =
      found instanceof Mapping
        ? found.entries.get(String(step))
        : found instanceof Sequence
          ? found.items[Number(step)]
          : undefined;
    if (!inner) break;
    found = inner;
  }
  return found.place;
}
