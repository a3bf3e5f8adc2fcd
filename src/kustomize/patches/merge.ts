// Strategic merge patches, as kustomize applies them. A merge goes over the whole target, not only where the patch
// does: it drops every `key:` that has no value, and tidies every list that has merge keys.
import { compareText } from "../../base/text.ts";
import { field, Mapping, type Node, Scalar, Sequence } from "../../yaml/nodes.ts";
import { describeNode, errorAt, isNull, placeOf, protect, setField, textOf } from "../objects/edit.ts";
import type { MergeSchema } from "../objects/kubernetes.ts";
import type { Schemas } from "../objects/schemas.ts";
import { mergeItems } from "./merge-items.ts";

const DIRECTIVE = "$patch";

function checked(directive: Node): string {
  const text = textOf(directive);
  if (text === "merge" || text === "replace" || text === "delete") return text;
  throw errorAt(directive, `${DIRECTIVE} must be merge, replace or delete`);
}

/** Removes `$patch` from a map, or the item that is only that from a list, and gives its value. */
function takeDirective(patch: Node | undefined): string | undefined {
  if (patch instanceof Sequence) {
    const item = patch.items.find((candidate) => field(candidate, DIRECTIVE));
    if (!(item instanceof Mapping) || item.entries.size > 1) return undefined;
    const directive = checked(field(item, DIRECTIVE)!);
    patch.items = patch.items.filter((other) => textOf(field(other, DIRECTIVE)) !== directive);
    return directive;
  }
  const directive = field(patch, DIRECTIVE);
  if (directive) (patch as Mapping).entries.delete(DIRECTIVE);
  return directive && checked(directive);
}

/** Of a key that is given twice, a merge sees the first value. */
const firstValue = (map: Mapping, key: string) =>
  map.overridden && map.entries.has(key) ? (map.overridden.get(key) ?? map.entries.get(key)) : map.entries.get(key);

export class Merger {
  constructor(
    private readonly schemas: Schemas,
    /** Told of each list that a patch replaces for want of merge keys. */
    private readonly onReplacedList?: (target: Sequence, patch: Sequence) => void,
  ) {}

  /** Changes `target` and uses up `patch`. Gives what is to stand in the target's place, if anything. */
  merge(target: Node | undefined, patch: Node | undefined, known?: MergeSchema): Node | undefined {
    if (patch && isNull(patch)) return undefined;
    const present = isNull(target) ? undefined : target;
    const model = present ?? patch;
    if (!model) return (target as Scalar | undefined)?.text ? target : undefined;
    if (present && patch && shapeOf(present) !== shapeOf(patch)) {
      const error = errorAt(
        patch,
        `the patch has ${describeNode(patch)} where its target has ${describeNode(present)}`,
      );
      const place = placeOf(present);
      throw error.within({ notes: place ? [`the target's value is at ${place.file}:${place.line}`] : [] });
    }
    if (model instanceof Scalar) return patch ?? target;
    if (present && patch && !(present instanceof Scalar) && sizeOf(present) === 0) {
      present.isFlow = (patch as Mapping | Sequence).isFlow;
    }
    if (model instanceof Mapping) {
      const schema = known ?? this.schemas.of(present) ?? this.schemas.of(patch);
      return this.mergeMap(model, patch as Mapping | undefined, schema);
    }
    if (!known?.keys) {
      if (present && patch && present !== patch) this.onReplacedList?.(model, patch as Sequence);
      return patch ?? target;
    }
    const directive = present && takeDirective(patch);
    if (directive === "delete") return undefined;
    const list = directive === "replace" ? (patch as Sequence) : model;
    return mergeItems(list, patch as Sequence | undefined, known.keys, (a, b) => this.merge(a, b, known.items()));
  }

  /** Where there is nothing to merge into, the patch is merged with itself, which clears it of nulls and directives. */
  private mergeMap(target: Mapping, patch: Mapping | undefined, schema: MergeSchema | undefined): Mapping | undefined {
    const directive = takeDirective(patch);
    if (directive === "delete") return undefined;
    const result = directive === "replace" ? patch! : target;
    const keys = [...result.entries.keys()];
    if (patch && patch !== result) {
      for (const key of patch.entries.keys()) if (!result.entries.has(key)) keys.push(key);
      // Order shows where a patch sets two fields that share a label's node.
      keys.sort(compareText);
    }
    for (const key of keys) {
      const old = result.entries.get(key);
      if (key === "")
        throw errorAt(old ?? result, "kustomize cannot merge a map that has an empty key", "use a JSON patch");
      const change = patch && firstValue(patch, key);
      if (!change && old instanceof Scalar && !old.isNull) {
        protect(old);
        continue;
      }
      const merged = this.merge(old, change, schema?.field(key));
      if (merged) setField(result, key, merged, !patch?.typedKeys?.has(key));
      else result.entries.delete(key);
    }
    return result;
  }
}

const shapeOf = (node: Node) => (node instanceof Mapping ? Mapping : node.constructor);
const sizeOf = (node: Mapping | Sequence) => (node instanceof Mapping ? node.entries.size : node.items.length);
