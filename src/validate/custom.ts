import { goRegExp } from "../base/go-regexp.ts";
import { didYouMean } from "../base/suggest.ts";
import { formatValue, isSame } from "../manifest/diff-fields.ts";
import type { FieldPath } from "../manifest/fields.ts";
import type { KubeObject } from "../manifest/object.ts";
import { type Data, type DataMap, dig, digString, toJsonText } from "../yaml/data.ts";
import { type Flaw, repeats, typeOf, wrongType } from "./flaw.ts";

// A CRD's schema is a dialect of OpenAPI with rules of its own: fields that it does not list are unknown, defaults
// count as given, and nulls as absent. A schema may itself be faulty, so nothing is assumed about its shape.

type Schema = Data | undefined;

const listAt = (schema: Schema, key: string): Data[] =>
  [dig(schema, key)].flatMap((it) => (Array.isArray(it) ? it : []));
const isOn = (schema: Schema, key: string) => dig(schema, key) === true;

const OBJECT_FIELDS = ["apiVersion", "kind", "metadata"];

function* checkBounds(schema: Schema, path: FieldPath, size: number, suffix: string, unit: string): Generator<Flaw> {
  const [least, most] = suffix ? [`min${suffix}`, `max${suffix}`] : ["minimum", "maximum"];
  const [low, high] = [least, most].map((key) => Number(dig(schema, key) ?? Number.NaN)) as [number, number];
  const [isAbove, isBelow] = ["exclusiveMinimum", "exclusiveMaximum"].map((key) => !suffix && isOn(schema, key));
  const verb = unit ? "have" : "be";
  if (size < low || (isAbove && size === low))
    yield { path, message: `must ${verb} ${isAbove ? "above" : "at least"} ${low}${unit}` };
  if (size > high || (isBelow && size === high))
    yield { path, message: `must ${verb} ${isBelow ? "below" : "at most"} ${high}${unit}` };
}

function* checkFields(value: DataMap, schema: Schema, path: FieldPath, isOpen: boolean): Generator<Flaw> {
  const listed = dig(schema, "properties");
  const properties = listed instanceof Map ? listed : new Map<string, Data>();
  const others = dig(schema, "additionalProperties");
  const isResource = path.length === 0 || isOn(schema, "x-kubernetes-embedded-resource");
  for (const [key, item] of value) {
    const own = properties.get(key) ?? (others instanceof Map ? others : undefined);
    if (item === null || (isResource && OBJECT_FIELDS.includes(key))) continue;
    if (own) yield* check(item, own, [...path, key], isOpen);
    else if (!isOpen && others !== true && !isOn(schema, "x-kubernetes-preserve-unknown-fields")) {
      yield { path: [...path, key], message: "is not a known field", fix: didYouMean(key, properties.keys()) };
    }
  }
  for (const key of listAt(schema, "required").map(String)) {
    const isGiven = value.has(key) && (value.get(key) !== null || isOn(properties.get(key), "nullable"));
    if (!isGiven && dig(properties.get(key), "default") === undefined)
      yield { path: [...path, key], message: "is required" };
  }
  yield* checkBounds(schema, path, value.size, "Properties", " fields");
}

function* checkItems(items: Data[], schema: Schema, path: FieldPath, isOpen: boolean): Generator<Flaw> {
  const itemSchema = dig(schema, "items");
  if (itemSchema) for (const [i, item] of items.entries()) yield* check(item, itemSchema, [...path, i], isOpen);
  yield* checkBounds(schema, path, items.length, "Items", " items");
  const listType = digString(schema, "x-kubernetes-list-type");
  if (listType === "set") yield* repeats(items, path, "value", toJsonText);
  if (listType !== "map") return;
  const keys = listAt(schema, "x-kubernetes-list-map-keys").map(String);
  const fieldOf = (item: Data, key: string) => dig(item, key) ?? dig(itemSchema, "properties", key, "default") ?? null;
  yield* repeats(items, path, keys.join(" and "), (item) => toJsonText(keys.map((key) => fieldOf(item, key))));
}

/** The schemas under allOf, anyOf, oneOf and not only add conditions: they do not list the fields. */
function* checkAlternatives(value: Data, schema: Schema, path: FieldPath): Generator<Flaw> {
  const fits = (branch: Data) => check(value, branch, path, true).next().done;
  for (const branch of listAt(schema, "allOf")) yield* check(value, branch, path, true);
  const [anyOf, oneOf, not] = [listAt(schema, "anyOf"), listAt(schema, "oneOf"), dig(schema, "not")];
  if (anyOf.length > 0 && !anyOf.some(fits)) yield { path, message: "must fit one of its schema's anyOf" };
  if (oneOf.length > 0 && oneOf.filter(fits).length !== 1)
    yield { path, message: "must fit exactly one of its schema's oneOf" };
  if (not && fits(not)) yield { path, message: "fits what its schema forbids with not" };
}

/** With `isOpen`, any field is known. */
function* check(value: Data, schema: Schema, path: FieldPath, isOpen: boolean): Generator<Flaw> {
  if (value === null && isOn(schema, "nullable")) return;
  const declared = digString(schema, "type");
  const types = isOn(schema, "x-kubernetes-int-or-string") ? ["integer", "string"] : declared ? [declared] : [];
  const type = typeOf(value);
  if (types.length > 0 && !types.includes(type) && !(type === "integer" && declared === "number")) {
    yield wrongType(path, types, value);
    return;
  }
  const allowed = listAt(schema, "enum");
  if (allowed.length > 0 && !allowed.some((each) => isSame(each, value))) {
    yield { path, message: `must be one of ${allowed.map(formatValue).join(", ")}` };
  }
  if (value instanceof Map) yield* checkFields(value, schema, path, isOpen);
  else if (Array.isArray(value)) yield* checkItems(value, schema, path, isOpen);
  else if (typeof value === "string") {
    const pattern = digString(schema, "pattern");
    if (pattern !== undefined && !goRegExp(pattern).test(value)) yield { path, message: `must match ${pattern}` };
    yield* checkBounds(schema, path, [...value].length, "Length", " characters");
  } else if (type === "integer" || type === "number") yield* checkBounds(schema, path, Number(value), "", "");
  yield* checkAlternatives(value, schema, path);
}

export function checkCustom(object: KubeObject, version: string, crd: KubeObject): Flaw[] {
  const spec = crd.get("spec");
  const listed = listAt(spec, "versions").filter((each) => dig(each, "served") !== false);
  const served = listed.length > 0 ? listed.map((each) => digString(each, "name")) : [digString(spec, "version")];
  if (!served.includes(version)) {
    return [
      { path: ["apiVersion"], message: `is not a version that its CRD serves`, fix: `use ${served.join(" or ")}` },
    ];
  }
  const schema =
    dig(listed[served.indexOf(version)], "schema", "openAPIV3Schema") ?? dig(spec, "validation", "openAPIV3Schema");
  // The old API kept unknown fields unless it was told not to.
  const isOld = digString(crd, "apiVersion")!.endsWith("/v1beta1");
  const isOpen = (dig(spec, "preserveUnknownFields") ?? isOld) === true;
  return schema ? [...check(object, schema, [], isOpen)] : [];
}
