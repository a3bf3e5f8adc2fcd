import { sha256 } from "../../base/hash.ts";
import type { Data } from "../../yaml/data.ts";
import { field, Mapping, Scalar } from "../../yaml/nodes.ts";
import { EXTERNAL_ENGINE } from "../folder.ts";
import { errorAt, expectScalar, setText } from "../objects/edit.ts";
import { dataOf, goJson } from "../objects/json-form.ts";
import type { Resource } from "../objects/resource.ts";
import type { ResourceSet } from "../objects/resource-set.ts";

/** Digits that could spell words are swapped for consonants. */
const SWAPS: Readonly<Record<string, string>> = { 0: "g", 1: "h", 3: "k", a: "m", e: "t" };

/** A hash of the content alone: the name is always hashed as empty. */
function contentHash({ root, id: { kind } }: Resource): string {
  if (kind !== "ConfigMap" && kind !== "Secret") {
    throw errorAt(root, `the embedded kustomize hashes only ConfigMaps and Secrets, not a ${kind}`, EXTERNAL_ENGINE);
  }
  const content = new Map<string, Data>([
    ["kind", kind],
    ["name", ""],
  ]);
  for (const key of kind === "Secret" ? ["data", "type"] : ["data"]) {
    const node = field(root, key);
    content.set(key, !node ? "" : node instanceof Scalar ? node.text : node instanceof Mapping ? dataOf(node) : null);
  }
  const extra = kind === "Secret" ? "stringData" : "binaryData";
  const more = field(root, extra);
  if (more instanceof Mapping) content.set(extra, dataOf(more));
  return sha256(goJson(content))
    .slice(0, 10)
    .replace(/[013ae]/g, (digit) => SWAPS[digit]!);
}

export function addHashes(resources: ResourceSet): void {
  for (const resource of resources.all) {
    if (!resource.notes.needsHash) continue;
    resource.validate();
    const { root, metadata, id } = resource;
    const name = expectScalar(field(metadata, "name")!, "a name");
    resource.rememberId();
    setText(name, `${id.name}-${contentHash(resource)}`, undefined, { how: "hash", at: root.history?.at ?? root });
    resources.changed(resource);
  }
}
