import { BkError } from "../../base/diagnostic.ts";
import { field, type Node } from "../../yaml/nodes.ts";
import { ORIGIN } from "../build-metadata.ts";
import { historyOf, placeOf, putText, setStrings, stringsOf, textOf } from "../objects/edit.ts";
import { describeId } from "../objects/identity.ts";
import type { Resource } from "../objects/resource.ts";
import { listResources, type ResourceSet } from "../objects/resource-set.ts";

function joined(old: Node | undefined, fresh: Node | undefined, keepsNullText = true) {
  const strings = stringsOf(old, { keepsNullText });
  for (const [key, value] of stringsOf(fresh, { keepsNullText })) {
    const earlier = strings.get(key);
    if (earlier && value.history && !value.history.earlier)
      value.history = { ...value.history, earlier: historyOf(earlier) };
    strings.set(key, value);
  }
  return strings;
}

/** Of the old object, only its identity, labels and annotations are kept, and on a merge its data. */
function supersede(old: Resource, generated: Resource, merges: boolean): void {
  const { metadata, root } = generated;
  setStrings(metadata, "labels", joined(field(old.metadata, "labels"), field(metadata, "labels")));
  for (const key of ["name", "namespace"]) {
    const kept = field(old.metadata, key);
    putText(metadata, key, textOf(kept), kept && historyOf(kept));
  }
  for (const key of merges ? ["data", "binaryData"] : []) {
    setStrings(root, key, joined(field(old.root, key), field(root, key), false));
  }
  const annotations = joined(old.annotations, generated.annotations);
  const origin = merges && stringsOf(old.annotations).get(ORIGIN);
  if (origin) annotations.set(ORIGIN, origin);
  old.become(generated, annotations);
}

/** Adds a generated object, or merges it into the one that has or had its id, as its `behavior` says. */
export function absorb(resources: ResourceSet, generated: Resource): void {
  const { behavior } = generated.notes;
  const supersedes = behavior === "merge" || behavior === "replace";
  const found = resources.withId(generated.id);
  const refuse = (problem: string, notes: string[], fix?: string) =>
    new BkError(`${describeId(generated.id)} ${problem}`, { place: placeOf(generated.root), notes, fix });
  if (found.length > 1) throw refuse("could mean more than one object", listResources(found));
  const [old] = found;
  if (!old && supersedes) {
    const fix = "give the name and namespace that it has in the base, or remove behavior";
    throw refuse(`is not there to ${behavior}`, resources.suggest(generated.id), fix);
  }
  if (!old) return resources.add(generated);
  if (!supersedes) throw refuse("is there already", listResources(found), "add behavior: merge or behavior: replace");
  supersede(old, generated, behavior === "merge");
  resources.changed(old);
}
