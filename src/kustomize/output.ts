// The end of a build: which objects are printed, in what order, and how.
import { compareText } from "../base/text.ts";
import { goStyle } from "../yaml/go-style.ts";
import { field, type Mapping, type Node, Scalar, walk } from "../yaml/nodes.ts";
import { YamlWriter } from "../yaml/write.ts";
import type { SortOptions } from "./config/fields.ts";
import { errorAt, stringsOf, textOf } from "./objects/edit.ts";
import { compareTypes, type Id, typeComparer } from "./objects/identity.ts";
import { dataOf, foldNextLines, openLevel } from "./objects/json-form.ts";
import type { Resource } from "./objects/resource.ts";

const WORKING_ANNOTATION = new RegExp(
  "^(?:internal\\.config\\.kubernetes\\.io/(?:allow(?:Name|Kind)Change|path|index|seqindent|id|annotations-migration-resource-id)" +
    "|config\\.kubernetes\\.io/(?:path|index)|config\\.k8s\\.io/id)$",
);

/** An object that is there only for others to read from. */
export function isLocalConfig({ annotations }: Resource): boolean {
  const marker = field(annotations, "config.kubernetes.io/local-config");
  return marker !== undefined && textOf(marker) !== "false";
}

export function inOutputOrder(resources: Resource[], options: SortOptions | undefined): Resource[] {
  const { order, legacySortOptions } = options ?? { order: "legacy" };
  if (!order) throw errorAt(options!.at, "sortOptions needs order: legacy or order: fifo");
  if (order === "fifo" && legacySortOptions)
    throw errorAt(legacySortOptions.at, "legacySortOptions goes only with order: legacy");
  if (order === "fifo") return resources;
  const compare = legacySortOptions ? typeComparer(legacySortOptions) : compareTypes;
  // The core group's Namespace comes before any other kind of that name.
  const direction = (a: Id, b: Id) =>
    a.kind === "Namespace" && b.kind === "Namespace" && !(a.group && b.group) ? -1 : 1;
  return resources
    .map((resource) => ({
      resource,
      id: resource.id,
      name: `${resource.id.namespace || "~X"}|${resource.id.name || "~N"}`,
    }))
    .sort((a, b) => compare(a.id, b.id) * direction(a.id, b.id) || compareText(a.name, b.name))
    .map(({ resource }) => resource);
}

/** Leaves the annotations as strings, without those that only the build had a use for. */
export function tidyAnnotations(resource: Resource, unwanted: readonly string[]): void {
  if (!resource.annotations && resource.root.entries.has("metadata")) return;
  const annotations = stringsOf(resource.annotations);
  for (const key of annotations.keys())
    if (unwanted.includes(key) || WORKING_ANNOTATION.test(key)) annotations.delete(key);
  resource.setAnnotations(annotations);
  if (annotations.size === 0) resource.metadata.entries.delete("annotations");
}

/** The escapes of characters that do not survive kustomize's last step, in which it reads JSON as YAML. */
const RISKY_ESCAPE = /\\(?:x7F|x[89]|N|uFFF[EF])/;

function settleControlCharacters(node: Node, path: readonly (string | number)[]): void {
  if (node instanceof Scalar) node.text = foldNextLines(node.text);
  const [found] = /[\x7f-\x9f\ufffe\uffff]/.exec(`${path.at(-1)}${textOf(node)}`) ?? [];
  if (!found) return;
  const code = found.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
  throw errorAt(
    node,
    `kustomize cannot print the control character U+${code}`,
    "remove it, or keep the value in base64",
  );
}

export function printObjects(resources: readonly Resource[]): string[] {
  const writer = new YamlWriter(goStyle, openLevel);
  // At the top, a key of any type is taken as text.
  const print = (root: Mapping) => writer.document(root.typedKeys ? dataOf(root) : root);
  return resources.map(({ root }) => {
    const text = print(root);
    if (!RISKY_ESCAPE.test(text)) return text;
    walk(root, settleControlCharacters);
    return print(root);
  });
}
