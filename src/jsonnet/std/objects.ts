import { JsonnetObject } from "../object.ts";
import { force, isArray, type Lazy, later, type Value, visit } from "../values.ts";
import { define, type Library } from "./define.ts";

const lazyField = (object: JsonnetObject, name: string) => later(() => object.get(name));

function mergePatch(target: Value, patch: Value): Value {
  if (!(patch instanceof JsonnetObject)) return patch;
  const base = target instanceof JsonnetObject ? target : JsonnetObject.of([]);
  const fields = new Map<string, Lazy>(base.names().map((name) => [name, lazyField(base, name)]));
  for (const name of patch.names()) {
    const [old, change] = [fields.get(name) ?? null, patch.get(name)];
    if (change === null) fields.delete(name);
    else
      fields.set(
        name,
        later(() => mergePatch(force(old), change)),
      );
  }
  return JsonnetObject.of(fields);
}

function hasContent(value: Value): boolean {
  return value instanceof JsonnetObject ? value.names().length > 0 : isArray(value) ? value.length > 0 : value !== null;
}

function prune(value: Value): Value {
  if (isArray(value)) return value.map((item) => prune(visit(item))).filter(hasContent);
  if (!(value instanceof JsonnetObject)) return value;
  return JsonnetObject.of(
    value
      .names()
      .map((name) => [name, prune(visit(value.get(name)))] as const)
      .filter(([, kept]) => hasContent(kept)),
  );
}

/** The functions that come in two forms, of which the one whose name ends in `All` sees hidden fields too. */
function listings(suffix: string, evenHidden: boolean): Library {
  const each = (item: (object: JsonnetObject, name: string) => Lazy) =>
    define("o: object", (object) => object.names(evenHidden).map((name) => item(object, name)));
  return {
    [`objectHas${suffix}`]: define("o: object, f: string", (object, name) => object.has(name, evenHidden)),
    [`objectFields${suffix}`]: define("o: object", (object) => object.names(evenHidden)),
    [`objectValues${suffix}`]: each(lazyField),
    [`objectKeysValues${suffix}`]: each((object, key) =>
      JsonnetObject.of(Object.entries({ key, value: lazyField(object, key) })),
    ),
  };
}

export const objects: Library = {
  ...listings("", false),
  ...listings("All", true),
  objectHasEx: define("obj: object, fname: string, hidden: boolean", (object, name, evenHidden) =>
    object.has(name, evenHidden),
  ),
  objectFieldsEx: define("obj: object, hidden: boolean", (object, evenHidden) => object.names(evenHidden)),
  objectRemoveKey: define("obj: object, key: string", (object, name) => object.without(name)),
  get: define(
    "o: object, f: string, default: lazy, inc_hidden: boolean",
    (object, name, fallback, evenHidden) => (object.has(name, evenHidden) ? object.get(name) : fallback),
    { default: null, inc_hidden: true },
  ),
  mapWithKey: define("func: function, obj: object", (change, object) =>
    JsonnetObject.of(object.names().map((name) => [name, later(() => change.call(name, lazyField(object, name)))])),
  ),
  mergePatch: define("target: lazy, patch: any", (target, patch) =>
    patch instanceof JsonnetObject ? mergePatch(force(target), patch) : patch,
  ),
  prune: define("a: any", prune),
};
