import { BkError } from "../../base/diagnostic.ts";
import { clone, Mapping, type Node, Scalar, Sequence } from "../../yaml/nodes.ts";
import { type Decoded, list } from "../config/decode.ts";
import {
  type FieldOptions,
  type Replacement,
  replacement,
  type replacements,
  type Selector,
} from "../config/fields.ts";
import { at, type Folder } from "../folder.ts";
import {
  bare,
  type Cause,
  errorAt,
  historyOf,
  isEmpty,
  markAsCopy,
  placeOf,
  record,
  setText,
  textOf,
} from "../objects/edit.ts";
import { CLUSTER, describeId, type Id, isOfType } from "../objects/identity.ts";
import { findAll, findOne, type Slot, splitDottedPath } from "../objects/paths.ts";
import type { Resource } from "../objects/resource.ts";
import { listResources, type ResourceSet } from "../objects/resource-set.ts";
import { metadataMatcher } from "../objects/selector.ts";

type IdFilter = Omit<Id, "scope">;
type Target = Replacement["targets"][number];

const HOW = "replacements";
const DEFAULT_PATH = "metadata.name";

/** Unlike a patch's target, these are plain text, and an object with no namespace is in `default` whatever its kind. */
function isChosen(resource: Resource, filter: IdFilter): boolean {
  return resource.hasId((id) => {
    const scope = id === resource.id && id.scope === CLUSTER ? id.namespace || "default" : id.scope;
    return (
      (!filter.name || filter.name === id.name) &&
      (!filter.namespace || filter.namespace === scope) &&
      isOfType(id, filter)
    );
  });
}

function choose(resources: ResourceSet, filter: IdFilter): Resource[] {
  return (filter.name ? resources.named(filter.name) : resources.all).filter((resource) => isChosen(resource, filter));
}

function sourceValue(resources: ResourceSet, source: NonNullable<Replacement["source"]>): Node {
  const found = choose(resources, source);
  const [resource] = found;
  if (!resource || found.length > 1) {
    throw new BkError(`this source matches ${resource ? "more than one object" : "no object"}`, {
      place: source.at.keyPlace,
      notes: resource ? listResources(found) : resources.suggest(source),
    });
  }
  const path = source.fieldPath || DEFAULT_PATH;
  const steps = splitDottedPath(path);
  const value = findOne(resource.root, steps, { cause: { how: HOW, at: source.at } });
  resource.checkCopyable(steps, source.at);
  if (!value || isEmpty(value)) throw errorAt(source.at, `${describeId(resource.id)} has no value at ${path}`);
  const { delimiter, index } = source.options;
  if (!delimiter) return value;
  if (!(value instanceof Scalar)) throw errorAt(source.at, `${path} is not a single value, so it takes no delimiter`);
  const parts = value.text.split(delimiter);
  const part = clone(value);
  part.text = parts[index]!;
  if (index >= 0 && index < parts.length) return part;
  throw errorAt(source.options.at, `index ${index} is outside the ${parts.length} parts of ${path}`);
}

/** A single value keeps its type and takes only the text. */
function put(
  { node, replace }: Slot,
  value: Node,
  { delimiter, index, at: options }: FieldOptions,
  cause: Cause,
): void {
  if (node instanceof Scalar) {
    const parts = delimiter ? node.text.split(delimiter) : [];
    parts.splice(Math.max(index, 0), index < 0 ? 0 : 1, textOf(value));
    return setText(node, parts.join(delimiter), node.tag, { ...cause, copied: historyOf(value) });
  }
  if (delimiter) throw errorAt(options, "the target is not a single value, so it takes no delimiter");
  const copy = clone(value);
  markAsCopy(copy, cause);
  record(copy, copy.history!, historyOf(node));
  replace(copy);
}

function rejecter(selector: Selector): (resource: Resource) => boolean {
  const { group, version, kind, name, namespace, labelSelector, annotationSelector } = selector;
  const hasMetadata = metadataMatcher(selector);
  return (resource) =>
    (Boolean(labelSelector || annotationSelector) && hasMetadata(resource)) ||
    (Boolean(group || version || kind || name || namespace) && isChosen(resource, selector));
}

function fill(resources: ResourceSet, value: Node, target: Target, folder: Folder): void {
  const { select, options } = target;
  if (!select) throw errorAt(target.at, "this target needs select");
  const paths = target.fieldPaths.length > 0 ? target.fieldPaths : [new Scalar(DEFAULT_PATH, true).from(target.at)];
  const blank = () =>
    value instanceof Scalar ? bare("", undefined) : value instanceof Mapping ? new Mapping() : new Sequence();
  const rejecters = target.reject.map(rejecter);
  const selected = choose(resources, select).filter(metadataMatcher(select));
  if (selected.length === 0) {
    const message = "this target matches no object, so the replacement does nothing there";
    folder.build.warn({ message, place: select.at.keyPlace, notes: resources.suggest(select) });
  }
  for (const resource of selected.filter((candidate) => !rejecters.some((rejects) => rejects(candidate)))) {
    for (const path of paths) {
      const cause = { how: HOW, at: path };
      const root = { node: resource.root, replace: () => {} };
      const slots = at(path, () =>
        findAll(root, splitDottedPath(path.text), { cause, create: options.create ? blank : undefined }),
      );
      if (slots.length === 0) {
        const fix = options.create ? undefined : "correct the path, or add options: {create: true}";
        throw errorAt(path, `${describeId(resource.id)} has nothing at ${path.text}`, fix);
      }
      for (const slot of slots) {
        // What was made just now has no past of its own.
        if (slot.node.history?.at === path && !slot.node.history.earlier) slot.node.history = undefined;
        put(slot, value, options, cause);
      }
    }
    resources.changed(resource);
  }
}

function inlineOrFromFile(entry: Decoded<typeof replacements>[number], folder: Folder): readonly Replacement[] {
  if (!entry.path) return [entry];
  if (entry.source || entry.targets.length > 0)
    throw errorAt(entry.at, "a replacement takes a path or its own fields, not both");
  const document = folder.settings(entry.path);
  if (!document || document instanceof Scalar) throw errorAt(entry.path, "this file holds no replacement");
  const dialect = { coerces: true, allowsUnknown: true, warn: folder.build.warn };
  return list(replacement)(document instanceof Sequence ? document : new Sequence([document]), HOW, dialect);
}

export function applyReplacements(resources: ResourceSet, entries: Decoded<typeof replacements>, folder: Folder): void {
  for (const { source, sourceValue: given, targets, at: written } of entries.flatMap((entry) =>
    inlineOrFromFile(entry, folder),
  )) {
    if (Boolean(source) === Boolean(given)) throw errorAt(written, "a replacement needs either source or sourceValue");
    if (targets.length === 0) throw errorAt(written, "this replacement has no targets");
    for (const encoding of [source, ...targets].map((part) => part?.options.encoding)) {
      if (encoding)
        folder.build.warn({ message: "kustomize takes encoding but does nothing with it", place: placeOf(encoding) });
    }
    const value = source ? sourceValue(resources, source) : bare(given!.text, undefined).from(given!);
    for (const target of targets) fill(resources, value, target, folder);
  }
}
