import { goRegExp } from "../../base/go-regexp.ts";
import { Mapping, type Node, type Scalar, Sequence } from "../../yaml/nodes.ts";
import { type FieldSpec, visitFields } from "../config/field-specs.ts";
import type { Image } from "../config/fields.ts";
import { at } from "../folder.ts";
import { expectMap, expectScalar, isNull, setText } from "../objects/edit.ts";
import { isOfType } from "../objects/identity.ts";
import { append, type ResourceSet } from "../objects/resource-set.ts";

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

/** Finds the entries that may match a reference, without trying each. */
class ImageIndex {
  /** A name is a pattern. In most only the dots are special, so the text after the last must stand at a known offset. */
  private readonly spans = new Map<string, { start: number; end: number; byTail: Map<string, number[]> }>();
  private readonly patterns: number[] = [];

  constructor(images: readonly Image[]) {
    for (const [i, { name }] of images.entries()) {
      const [start, end] = [name.lastIndexOf(".") + 1, name.length];
      const span = this.spans.get(`${start} ${end}`) ?? { start, end, byTail: new Map() };
      this.spans.set(`${start} ${end}`, span);
      if (/^[\w./:@-]*$/.test(name)) append(span.byTail, name.slice(start), i);
      else this.patterns.push(i);
    }
  }

  /** The first such entry after one, or Infinity. */
  next(reference: string, after: number): number {
    const first = (indexes: readonly number[] | undefined) => indexes?.find((i) => i > after) ?? Infinity;
    let next = first(this.patterns);
    for (const { start, end, byTail } of this.spans.values()) {
      next = Math.min(next, first(byTail.get(reference.slice(start, end))));
    }
    return next;
  }
}

const patternOf = ({ name, at: entry }: Image) =>
  at(entry, () => goRegExp(`^${name}(:[a-zA-Z0-9_.{}-]*)?(@sha256:[a-zA-Z0-9_.{}-]*)?$`));

function rewritten(reference: string, { newName, newTag, digest, tagSuffix }: Image): string {
  // A colon before the first slash is a registry's port.
  const [, name, oldTag = "", oldDigest] = /^((?:[^/]+\/)?[^:@]*)(?::([^@]*))?(?:@(.*))?$/s.exec(reference)!;
  const [tag, pin] = newTag || digest ? [newTag, digest] : tagSuffix ? [oldTag + tagSuffix] : [oldTag, oldDigest];
  return `${newName || name}${tag ? `:${tag}` : ""}${pin ? `@${pin}` : ""}`;
}

/** A field that is found both ways is changed twice, as in kustomize. That shows with `tagSuffix`. */
export function setImages(resources: ResourceSet, images: readonly Image[], specs: readonly FieldSpec[]): void {
  const timesFound = new Map<Scalar, number>();
  const visit = (node: Node) => {
    const field = expectScalar(node, "an image");
    timesFound.set(field, (timesFound.get(field) ?? 0) + 1);
  };
  const cause = { how: "images", at: images[0]!.at };
  for (const { root, id } of resources.all) {
    if (id.kind === "CustomResourceDefinition") continue;
    findContainerImages(root, visit);
    for (const spec of specs) if (isOfType(id, spec)) visitFields(root, spec, { cause, visit });
  }
  const index = new ImageIndex(images);
  for (const [field, times] of timesFound) {
    for (let i = index.next(field.text, -1); i < images.length; i = index.next(field.text, i)) {
      const image = images[i]!;
      for (let time = 0; time < times && patternOf(image).test(field.text); time++) {
        if (time === 0) setText(field, rewritten(field.text, image), undefined, { ...cause, at: image.at });
        else field.text = rewritten(field.text, image);
      }
    }
  }
}
