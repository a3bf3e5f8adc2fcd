// The three fields that hold patches: where each finds its text and its targets.
import { BkError } from "../../base/diagnostic.ts";
import { didYouMean } from "../../base/suggest.ts";
import { clone, field, type Mapping, type Node, type Scalar, Sequence } from "../../yaml/nodes.ts";
import type { Patch, Selector } from "../config/fields.ts";
import type { Build, Folder } from "../folder.ts";
import {
  errorAt,
  historyOf,
  isEmpty,
  markAsPatch,
  placeOf,
  putText,
  setStrings,
  stringsOf,
  textOf,
} from "../objects/edit.ts";
import { apiVersionOf, describeId } from "../objects/identity.ts";
import { readDocuments, resourcesIn } from "../objects/read.ts";
import { INTERNAL, Resource } from "../objects/resource.ts";
import { listResources, type ResourceSet } from "../objects/resource-set.ts";
import { select } from "../objects/selector.ts";
import { applyOperations, readOperations } from "./json-patch.ts";
import { Merger } from "./merge.ts";

const OPTIONS = ["allowNameChange", "allowKindChange"];

/** Whether an entry that may be a path or YAML is YAML. */
export const isInline = ({ text }: Scalar): boolean => /\n|^\s*(?:\{|$)/.test(text);

function mergePatchesIn(documents: readonly Node[], { schemas }: Build): Resource[] {
  const patches = resourcesIn(documents, schemas);
  for (const { root } of patches) markAsPatch(root);
  return patches;
}

function selectTargets(resources: ResourceSet, target: Selector, build: Build): Resource[] {
  const targets = select(resources, target);
  if (targets.length > 0) return targets;
  build.warn({
    message: "this patch's target matches no object, so the patch does nothing",
    place: target.at.keyPlace,
    notes: resources.suggest(target),
    fix: "correct the target, or remove the patch",
  });
  return [];
}

function ownTarget(resources: ResourceSet, patch: Resource): Resource {
  const id = patch.originalId;
  const targets = resources.withId(id);
  if (targets.length === 1) return targets[0]!;
  const isMissing = targets.length === 0;
  throw new BkError(`${isMissing ? "no" : "more than one"} ${describeId(id)} (${apiVersionOf(id)}) is there to patch`, {
    place: placeOf(patch.root),
    notes: isMissing ? resources.suggest(id) : listResources(targets),
    fix: "make the patch's apiVersion, kind, name and namespace those of one object, or give it a target under patches",
  });
}

/** Warns if replacing a list of named items loses an item, or a field of one. */
function warnOfLoss(build: Build, { id }: Resource, old: Sequence, patch: Sequence): void {
  const byName = (list: Sequence) => new Map(list.items.map((item) => [textOf(field(item, "name")), item]));
  const [before, after] = [byName(old), byName(patch)];
  if (before.has("") || after.has("") || ![...after.keys()].some((name) => before.has(name))) return;
  const lost = [...before].flatMap(([name, item]) => {
    const kept = after.get(name);
    if (!kept) return [name];
    return [...(item as Mapping).entries.keys()].filter((key) => !field(kept, key)).map((key) => `${name}.${key}`);
  });
  if (lost.length === 0) return;
  build.warn({
    message: `this list replaces the whole list in ${describeId(id)}, since kustomize has no merge keys for that kind`,
    place: patch.keyPlace,
    notes: [`it loses ${lost.join(", ")}`],
    fix: "use a JSON patch, or give the kind's schema under openapi",
  });
}

/** Notes a field as it is now, and gives a way to put its text and history back. */
function pin(holder: () => Mapping, key: string): () => void {
  const node = holder().entries.get(key);
  const [text, history] = [textOf(node), node && historyOf(node)];
  return () => putText(holder(), key, text, history);
}

/** A patch changes the kind or the name only where it is allowed to, and the namespace never. */
function applyMerge(
  resources: ResourceSet,
  target: Resource,
  patch: Resource,
  options: Patch["options"],
  build: Build,
): void {
  const [allowsName, allowsKind] = OPTIONS.map(
    (name) => options.get(name) || textOf(field(patch.annotations, INTERNAL + name)) === "enabled",
  );
  const { root } = target;
  const restorers = [
    ...(allowsKind ? ["apiVersion"] : ["apiVersion", "kind"]).map((key) => pin(() => root, key)),
    ...(allowsName ? ["namespace"] : ["namespace", "name"]).map((key) => pin(() => target.metadata, key)),
  ];
  if (allowsName || allowsKind) target.rememberId();
  const isCustom = !build.schemas.of(root);
  const merger = new Merger(build.schemas, isCustom ? (...lists) => warnOfLoss(build, target, ...lists) : undefined);
  if (!merger.merge(root, patch.root)) return resources.delete(target);
  for (const restore of restorers) restore();
  resources.changed(target);
}

/** A copy of a patch for one target. kustomize turns its labels and annotations into strings on the way, nulls too. */
function copyFor({ id }: Resource, patch: Resource, build: Build): Resource {
  const copy = new Resource(clone(patch.root), build.schemas);
  setStrings(copy.metadata, "labels", stringsOf(field(copy.metadata, "labels")));
  copy.setAnnotations();
  putText(copy.root, "apiVersion", apiVersionOf(id), historyOf(copy.root));
  return copy;
}

function documentsOf(
  folder: Folder,
  { path, patch, at }: Pick<Patch, "path" | "patch" | "at">,
  trims: boolean,
): Node[] {
  const text = trims ? patch?.text.trim() : patch?.text;
  if (path && text) throw errorAt(at, "a patch takes a path or its own text, not both");
  if (!path && !text) throw errorAt(at, "this patch is empty", "give it a path, or its text under patch");
  return path ? folder.documents(path) : readDocuments(text!, patch!);
}

function applyJson(
  resources: ResourceSet,
  targets: readonly Resource[],
  operations: readonly Mapping[],
  remembers: boolean,
): void {
  for (const target of targets) {
    if (remembers) target.rememberId();
    applyOperations(target, operations);
    resources.changed(target);
  }
}

/** An entry of `patches`, which is a JSON patch if it is a list. */
export function applyPatch(resources: ResourceSet, entry: Patch, folder: Folder): void {
  const { build } = folder;
  const { target, options, at } = entry;
  for (const name of options.keys()) {
    if (OPTIONS.includes(name)) continue;
    build.warn({ message: `a patch has no option "${name}"`, place: at.place, fix: didYouMean(name, OPTIONS) });
  }
  const documents = documentsOf(folder, entry, true);
  const [first, ...others] = documents;
  const isJson = first instanceof Sequence;
  const patches = isJson ? [] : mergePatchesIn(documents, build);
  if (patches.length === 0) {
    if (!target) throw errorAt(at, isJson ? "a JSON patch needs a target" : "this patch is empty");
    folder.warnOfIgnored(others);
    return applyJson(resources, selectTargets(resources, target, build), isJson ? readOperations(first) : [], true);
  }
  if (target && patches.length > 1) {
    throw errorAt(at, "a patch with a target must be one document", "give each document an entry of its own");
  }
  for (const patch of patches) {
    if (OPTIONS.some((name) => options.get(name))) patch.setAnnotations();
    if (!target) applyMerge(resources, ownTarget(resources, patch), patch, options, build);
    for (const selected of target ? selectTargets(resources, target, build) : []) {
      applyMerge(resources, selected, copyFor(selected, patch, build), options, build);
    }
  }
}

/** The entries of `patchesStrategicMerge`. */
export function applyMergePatches(resources: ResourceSet, entries: readonly Scalar[], folder: Folder, at: Node): void {
  const { build } = folder;
  const patches = entries.flatMap((entry) =>
    mergePatchesIn(isInline(entry) ? readDocuments(entry.text, entry) : folder.documents(entry), build),
  );
  if (patches.length === 0) throw errorAt(at, "these patches are all empty");
  for (const patch of patches) {
    const target = ownTarget(resources, patch);
    applyMerge(resources, target, copyFor(target, patch, build), new Map(), build);
  }
}

/** An entry of `patchesJson6902`. */
export function applyJsonPatch(resources: ResourceSet, entry: Omit<Patch, "options">, folder: Folder): void {
  const { target, at } = entry;
  if (!target?.name) throw errorAt(at, "this patch needs a target with a name");
  const [list, ...others] = documentsOf(folder, entry, false);
  if (!(list instanceof Sequence) || isEmpty(list))
    throw errorAt(list ?? at, "this patch must be a list of operations");
  folder.warnOfIgnored(others);
  applyJson(resources, selectTargets(resources, target, folder.build), readOperations(list), false);
}
