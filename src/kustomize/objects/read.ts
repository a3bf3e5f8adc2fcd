import { BkError } from "../../base/diagnostic.ts";
import { field, type Mapping, type Node, placeIn, type Scalar, Sequence } from "../../yaml/nodes.ts";
import { readYaml } from "../../yaml/read.ts";
import { errorAt, expectList, expectMap, isEmpty, isNull, textOf } from "./edit.ts";
import { dataOf, nodesFor } from "./json-form.ts";
import { Resource } from "./resource.ts";
import type { Schemas } from "./schemas.ts";

/** With the indentation of its keys in the output, under `spec.versions[].schema`. */
const CRD_SCHEMA = { key: "openAPIV3Schema", indent: 8 };
const CROWDED_SEPARATOR = /\n---[ \t]*[^\s#]/;
const SCHEMA_COMMENT = /# *\{[^\n]*"x-kubernetes-patch-strategy"/;

/** A key given twice is an error only if it reaches the output. */
export function readDocuments(text: string, origin: string | Scalar): Node[] {
  return readYaml(text, origin, { allowsDuplicateKeys: true, prewrite: CRD_SCHEMA });
}

function checkText([first]: readonly Node[]): void {
  const source = first?.source;
  if (!source) return;
  const refuse = (pattern: RegExp, message: string, fix: string) => {
    const offset = source.text.search(pattern);
    if (offset >= 0) throw new BkError(message, { place: placeIn(source, offset + 1), fix });
  };
  refuse(CROWDED_SEPARATOR, "kustomize allows only a comment after ---", "start the document on the next line");
  refuse(SCHEMA_COMMENT, "the embedded kustomize reads no schemas from comments", "give the schema under openapi");
}

/** The items of a `List` that stands alone in its text, which are taken as they are written. */
function bareItems(node: Node): Node[] {
  const kind = textOf(field(node, "kind"));
  const items = field(node, "items") ?? (field(node, "functionConfig") && new Sequence());
  if ((kind !== "List" && kind !== "ResourceList") || !items) return [node];
  return isNull(items) ? [] : expectList(items, "items").items;
}

/** The objects of a file's documents. Those in a list among other documents go through JSON, and come last. */
export function resourcesIn(documents: readonly Node[], schemas: Schemas): Resource[] {
  checkText(documents);
  const [first] = documents;
  const isAlone = documents.length <= 2 && first && !/\n---.*\n/.test(first.source!.text);
  const queue = isAlone ? [...bareItems(first)] : [...documents];
  const resources: Resource[] = [];
  for (const node of queue) {
    if (isEmpty(node)) continue;
    const root: Mapping = expectMap(node, "a Kubernetes object");
    const items = textOf(field(root, "kind")).endsWith("List") ? field(root, "items") : undefined;
    if (!items) {
      const resource = new Resource(root, schemas);
      resource.validate();
      resources.push(resource);
    } else if (items instanceof Sequence) {
      for (const item of items.items) queue.push(...bareItems(nodesFor(dataOf(item, "unprinted"), item, "json")));
    } else if (!isNull(items)) throw errorAt(items, "items must be a list");
  }
  return resources;
}
