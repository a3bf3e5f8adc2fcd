import { goRegExp } from "../../base/go-regexp.ts";
import { Mapping, type Node, type Scalar, Sequence } from "../../yaml/nodes.ts";
import { type FieldSpec, visitFields } from "../config/field-specs.ts";
import type { Image } from "../config/fields.ts";
import { at } from "../folder.ts";
import { expectMap, expectScalar, isNull, setText } from "../objects/edit.ts";
import { isOfType } from "../objects/identity.ts";
import type { ResourceSet } from "../objects/resource-set.ts";

/** The image of every item of a `containers` or `initContainers` list, at any depth. */
function findContainerImages(node: Node, found: (image: Node) => void): void {
  if (node instanceof Sequence) for (const item of node.items) findContainerImages(item, found);
  if (!(node instanceof Mapping)) return;
  for (const [key, value] of node.entries) {
    findContainerImages(value, found);
    if ((key !== "containers" && key !== "initContainers") || !(value instanceof Sequence)) continue;
    for (const container of value.items) {
      const image = isNull(container) ? undefined : expectMap(container, "a container").entries.get("image");
      if (image) found(image);
    }
  }
}

/** The name is a pattern. In most, only the dots are special, and the text after the last can be tried first. */
function matcher({ name }: Image): (reference: string) => boolean {
  const start = name.lastIndexOf(".") + 1;
  const tail = /^[\w./:@-]*$/.test(name) ? name.slice(start) : undefined;
  return (reference) =>
    (tail === undefined || reference.startsWith(tail, start)) &&
    goRegExp(`^${name}(:[a-zA-Z0-9_.{}-]*)?(@sha256:[a-zA-Z0-9_.{}-]*)?$`).test(reference);
}

function rewritten(reference: string, { newName, newTag, digest, tagSuffix }: Image): string {
  // A colon before the first slash is a registry's port.
  const [, name, oldTag = "", oldDigest] = /^((?:[^/]+\/)?[^:@]*)(?::([^@]*))?(?:@(.*))?$/s.exec(reference)!;
  const [tag, pin] = newTag || digest ? [newTag, digest] : tagSuffix ? [oldTag + tagSuffix] : [oldTag, oldDigest];
  return `${newName || name}${tag ? `:${tag}` : ""}${pin ? `@${pin}` : ""}`;
}

/** A field that is found both ways is changed twice, as in kustomize. That shows with `tagSuffix`. */
export function setImages(resources: ResourceSet, images: readonly Image[], specs: readonly FieldSpec[]): void {
  const fields: Scalar[] = [];
  const visit = (node: Node) => void fields.push(expectScalar(node, "an image"));
  const cause = { how: "images", at: images[0]!.at };
  for (const { root, id } of resources.all) {
    if (id.kind === "CustomResourceDefinition") continue;
    findContainerImages(root, visit);
    for (const spec of specs) if (isOfType(id, spec)) visitFields(root, spec, { cause, visit });
  }
  for (const image of images) {
    const matches = matcher(image);
    at(image.at, () => {
      for (const field of fields) {
        if (!matches(field.text)) continue;
        const text = rewritten(field.text, image);
        if (text !== field.text || field.history?.at !== image.at)
          setText(field, text, undefined, { ...cause, at: image.at });
      }
    });
  }
}
