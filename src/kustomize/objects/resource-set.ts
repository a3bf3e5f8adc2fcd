import { BkError, formatPlace } from "../../base/diagnostic.ts";
import { nearest } from "../../base/suggest.ts";
import type { Node } from "../../yaml/nodes.ts";
import { placeOf } from "./edit.ts";
import { apiVersionOf, describeId, type Id, sameId } from "./identity.ts";
import type { Resource } from "./resource.ts";

const MOST_SHOWN = 5;
const LARGEST_GROUP = 16;

export function append<Key, Item>(groups: Map<Key, Item[]>, key: Key, item: Item): void {
  const group = groups.get(key);
  if (!group) groups.set(key, [item]);
  else if (group.at(-1) !== item) group.push(item);
}

/** An object and where it comes from, for a diagnostic's notes. */
function describeResource({ id, root }: Resource): string {
  const place = placeOf(root);
  return `${describeId(id)} (${apiVersionOf(id)})${place ? `, from ${formatPlace({ ...place, column: undefined })}` : ""}`;
}

export function listResources(resources: readonly Resource[], lead = ""): string[] {
  const more = resources.length > MOST_SHOWN ? [`and ${resources.length - MOST_SHOWN} more`] : [];
  return [...resources.slice(0, MOST_SHOWN).map((resource) => lead + describeResource(resource)), ...more];
}

const keyOf = ({ kind, scope }: Id) => `${kind} ${scope}`;

/** Objects in order, indexed by every name and id that they have had, so that finding one takes no scan. */
export class ResourceSet {
  private readonly members = new Set<Resource>();
  /** Entries are only ever added, so each look-up checks what it finds. */
  private readonly byName = new Map<string, Resource[]>();
  /** For a name that many objects share: those objects by kind and namespace. */
  private readonly crowds = new Map<string, Map<string, Resource[]>>();

  get all(): Resource[] {
    return [...this.members];
  }

  add(resource: Resource): void {
    this.checkUnique(resource);
    this.members.add(resource);
    for (const id of resource.notes.earlier) this.index(resource, id);
    this.index(resource, resource.id);
  }

  delete(resource: Resource): void {
    this.members.delete(resource);
  }

  /** To be called after a change that may have renamed an object. */
  changed(resource: Resource): void {
    const before = resource.id;
    resource.refresh();
    if (!sameId(before, resource.id)) this.index(resource, resource.id);
  }

  private index(resource: Resource, id: Id): void {
    append(this.byName, id.name, resource);
    const namesakes = this.byName.get(id.name)!;
    const crowd = this.crowds.get(id.name);
    if (crowd) append(crowd, keyOf(id), resource);
    else if (namesakes.length > LARGEST_GROUP) {
      const byKey = new Map<string, Resource[]>();
      for (const other of namesakes)
        for (const own of [...other.notes.earlier, other.id]) append(byKey, keyOf(own), other);
      this.crowds.set(id.name, byKey);
    }
  }

  private found(group: readonly Resource[] | undefined, matches: (id: Id) => boolean): Resource[] {
    const found = group?.filter((resource) => resource.hasId(matches) && this.members.has(resource)) ?? [];
    return found.length > 1 ? [...new Set(found)] : found;
  }

  /** The objects that have or had an id with this name, which `matches` if that is given. */
  named(name: string, matches?: (id: Id) => boolean): Resource[] {
    return this.found(this.byName.get(name), (id) => id.name === name && (!matches || matches(id)));
  }

  /** The objects that have or had an id. */
  withId(wanted: Id): Resource[] {
    const crowd = this.crowds.get(wanted.name);
    return this.found(crowd ? crowd.get(keyOf(wanted)) : this.byName.get(wanted.name), (id) => sameId(id, wanted));
  }

  checkUnique(resource: Resource, blamed: Node = resource.root): void {
    const twin = this.withId(resource.id).find((other) => other !== resource && sameId(other.id, resource.id));
    if (!twin) return;
    throw new BkError(`there are two of ${describeId(resource.id)}`, {
      place: placeOf(blamed),
      notes: listResources([twin, resource]),
      fix: "leave one out, rename one, or make one a patch of the other",
    });
  }

  /** Notes that name the objects that may have been meant by a kind and a name that match none. */
  suggest({ kind, name }: Pick<Id, "kind" | "name">): string[] {
    const close = [name, ...nearest(name, this.byName.keys())].flatMap((other) => this.named(other));
    const ofKind = (resources: Resource[]) =>
      resources.filter(({ id }) => id.kind.toLowerCase() === kind.toLowerCase());
    const candidates = [ofKind(close), close, ofKind(this.all)].find((list) => list.length > 0) ?? [];
    return listResources([...new Set(candidates)], "there is ");
  }
}
