import { field, type Mapping, type Node, Scalar } from "../../yaml/nodes.ts";
import { errorAt, isEmpty, mapAt, setStrings, stringsOf, textOf } from "./edit.ts";
import { CLUSTER, type Id } from "./identity.ts";
import type { Schemas } from "./schemas.ts";

export const INTERNAL = "internal.config.kubernetes.io/";

/** What a build remembers of an object. */
class Notes {
  /** The ids that it had before, oldest first. It still answers to them. */
  earlier: Id[] = [];
  prefixes: string[] = [];
  suffixes: string[] = [];
  needsHash = false;
  behavior = "";
}

const NOTE_ANNOTATIONS = `previousNames previousNamespaces previousKinds prefixes suffixes needsHashSuffix
  generatorBehavior refBy`.split(/\s+/);

/** An object on its way through a build. */
export class Resource {
  id!: Id;
  notes = new Notes();
  /**
   * kustomize keeps its notes as annotations. So an object with notes has an `annotations` map for patches to find,
   * and a patch that replaces that map wipes them. This is that map.
   */
  private holder: Node | undefined;
  /** The vars that take their value from this object. */
  vars: string[] = [];
  /** The `namespace` field that gave this object its namespace. */
  namespacedBy: Node | undefined;

  constructor(
    public root: Mapping,
    private readonly schemas: Schemas,
  ) {
    this.refresh();
  }

  get metadata(): Mapping {
    return mapAt(this.root, "metadata");
  }

  get annotations(): Node | undefined {
    return field(field(this.root, "metadata"), "annotations");
  }

  get originalId(): Id {
    return this.notes.earlier[0] ?? this.id;
  }

  hasId(matches: (id: Id) => boolean): boolean {
    return matches(this.id) || this.notes.earlier.some(matches);
  }

  /** Catches up with changes to `root`. */
  refresh(): void {
    const { root, annotations } = this;
    const apiVersion = textOf(root.entries.get("apiVersion"));
    const { group, version, kind, isClusterScoped } = this.schemas.typeOf(apiVersion, textOf(root.entries.get("kind")));
    const metadata = root.entries.get("metadata");
    const namespace = textOf(field(metadata, "namespace"));
    const scope = isClusterScoped ? CLUSTER : namespace || "default";
    this.id = { group, version, kind, name: textOf(field(metadata, "name")), namespace, scope };
    if (this.holder && this.holder !== annotations) {
      this.notes = new Notes();
      this.holder = undefined;
    }
    if (!isEmpty(annotations)) this.adoptNotes();
    const { earlier } = this.notes;
    if (earlier[0] && (earlier[0].group !== group || earlier[0].version !== version)) {
      this.notes.earlier = earlier.map((id) => ({ ...id, group, version }));
    }
  }

  /** Notes may also be written by hand, as annotations. */
  private adoptNotes(): void {
    const { entries } = this.annotations as Partial<Mapping>;
    if (!entries || !Array.from(entries.keys()).some((key) => key.startsWith(INTERNAL))) return;
    const [names, scopes, kinds, prefixes, suffixes, hash, behavior] = NOTE_ANNOTATIONS.map((name) => {
      const value = entries.get(INTERNAL + name);
      if (!(value instanceof Scalar)) return undefined;
      entries.delete(INTERNAL + name);
      this.holder = this.annotations;
      return value.text.split(",");
    });
    const { notes } = this;
    if (names) {
      if (names.length !== scopes?.length || names.length !== kinds?.length) {
        throw errorAt(this.annotations!, "previousNames, previousNamespaces and previousKinds must be equally long");
      }
      notes.earlier = names.map((name, i) => ({ ...this.id, name, kind: kinds[i]!, scope: scopes[i] || "default" }));
    }
    notes.prefixes = prefixes ?? notes.prefixes;
    notes.suffixes = suffixes ?? notes.suffixes;
    if (hash) notes.needsHash = String(hash) === "enabled";
    if (behavior) notes.behavior = String(behavior);
  }

  /** The notes, for writing. */
  note(): Notes {
    if (!this.holder) {
      const { metadata, annotations } = this;
      if (annotations instanceof Scalar || isEmpty(annotations)) metadata.entries.delete("annotations");
      this.holder = mapAt(metadata, "annotations");
    }
    return this.notes;
  }

  rememberId(): void {
    this.note().earlier.push(this.id);
  }

  /** Rewrites the annotations as strings, and keeps the notes. */
  setAnnotations(annotations = stringsOf(this.annotations)): void {
    setStrings(this.metadata, "annotations", annotations);
    if (this.holder) this.holder = mapAt(this.metadata, "annotations");
  }

  /** Takes over the content of a generated object that merges into this one or replaces it. */
  become(other: Resource, annotations: Map<string, Scalar>): void {
    this.note().needsHash &&= other.notes.needsHash;
    this.root = other.root;
    this.setAnnotations(annotations);
  }

  /** Refuses a copy that would put kustomize's notes into the output. */
  checkCopyable(path: readonly string[], at: Node): void {
    if (!this.holder || !["", "metadata", "metadata annotations"].includes(path.join(" "))) return;
    const fix = "copy the annotations one by one";
    throw errorAt(at, `kustomize would copy its own ${INTERNAL} annotations along with these`, fix);
  }

  /** Throws unless the object has what kustomize demands of all. */
  validate(): void {
    const { kind, name } = this.id;
    if (!kind) throw errorAt(this.root, "this object has no kind", "add kind");
    if (!name && !kind.endsWith("List")) throw errorAt(this.root, `this ${kind} has no name`, "add metadata.name");
  }
}
