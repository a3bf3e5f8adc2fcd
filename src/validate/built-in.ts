import { createRequire } from "node:module";
import { errorCode } from "../base/files.ts";
import { didYouMean } from "../base/suggest.ts";
import type { FieldPath } from "../manifest/fields.ts";
import type { KubeObject } from "../manifest/object.ts";
import { type Data, digString } from "../yaml/data.ts";
import { type Flaw, repeats, wrongType } from "./flaw.ts";

// Kubernetes' own kinds, by the kubernetes-models package. It is large, so it stays out of the bundle, and only the
// API groups that the objects use are loaded.

interface Model {
  readonly kind?: string;
  readonly prototype: { validate(this: unknown): void };
}

interface SchemaError {
  readonly instancePath: string;
  readonly keyword: string;
  readonly message: string;
  readonly params: { type?: string; format?: string; missingProperty?: string; allowedValues?: unknown[] };
}

const load = createRequire(import.meta.url);

/** The kinds of one of Kubernetes' API versions, or undefined if it has no such version. */
export function modelsOf(apiVersion: string): Map<string, Model> | undefined {
  if (!/^([a-z][a-z0-9.]*\/)?v\d+((alpha|beta)\d+)?$/.test(apiVersion)) return undefined;
  try {
    const models: Model[] = Object.values(load(`kubernetes-models/${apiVersion}`));
    return new Map(models.flatMap((model) => (model.kind ? [[model.kind, model] as const] : [])));
  } catch (error) {
    if (errorCode(error) === "ERR_PACKAGE_PATH_NOT_EXPORTED") return undefined;
    throw error;
  }
}

interface Visit {
  readonly path: FieldPath;
  readonly value: Data;
  /** The fields that the validator asked this object for. */
  readonly asked: Set<string>;
}

/**
 * The data as plain JSON that notes how it is read, under each value's JSON pointer. The package has its schemas only
 * as compiled validators, which let unknown fields pass; but a validator asks an object for every field that it knows.
 */
function observed(value: Data, path: FieldPath, pointer: string, visits: Map<string, Visit>): unknown {
  const asked = new Set<string>();
  visits.set(pointer, { path, value, asked });
  if (typeof value !== "object" || value === null) return typeof value === "bigint" ? Number(value) : value;
  const inner = (key: string | number, item: Data) =>
    observed(item, [...path, key], `${pointer}/${String(key).replaceAll("~", "~0").replaceAll("/", "~1")}`, visits);
  if (Array.isArray(value)) return value.map((item, i) => inner(i, item));
  // To the server, a null field is an absent one.
  const fields = Object.fromEntries(
    [...value].flatMap(([key, item]) => (item === null ? [] : [[key, inner(key, item)]])),
  );
  return new Proxy(fields, {
    get(_, key) {
      asked.add(String(key));
      return Object.hasOwn(fields, key) ? fields[key as string] : undefined;
    },
  });
}

/** The schema requires it, but the server fills it in. */
const isDefaulted = (path: FieldPath, field: string | undefined) => path.at(-1) === "roleRef" && field === "apiGroup";

function describe({ path, value }: Visit, errors: readonly SchemaError[]): Flaw[] {
  const of = (keyword: string) => errors.filter((error) => error.keyword === keyword);
  const missing = of("required")
    .filter(({ params }) => !isDefaulted(path, params.missingProperty))
    .map(({ params }) => ({
      path: [...path, params.missingProperty!],
      message: "is required",
    }));
  if (of("required").length > 0) return missing;
  // Where a field may have either of two types, the branch that was not taken complains too.
  const [format] = of("format");
  if (format) return [{ path, message: `is not a valid ${format.params.format!.replace("byte", "base64 text")}` }];
  const types = [...new Set(of("type").map(({ params }) => params.type!))];
  if (types.length > 0) return [wrongType(path, types, value)];
  const allowed = of("enum")[0]?.params.allowedValues?.filter((each) => each !== null);
  return [{ path, message: allowed ? `must be one of ${allowed.join(", ")}` : errors[0]!.message }];
}

/** The field that tells the items of a list apart, by the list's name. */
const ITEM_KEYS = new Map([
  ...["containers", "initContainers", "env", "volumes", "ports", "webhooks"].map((list) => [list, "name"] as const),
  ["volumeMounts", "mountPath"],
]);

const SCHEMA_EXTENSIONS =
  "embedded-resource int-or-string list-map-keys list-type map-type preserve-unknown-fields validations"
    .split(" ")
    .map((name) => `x-kubernetes-${name}`);

/** The package mistakes these fields for notes on its schemas, and drops them. Each type is told by a field it keeps. */
const DROPPED_FIELDS = new Map([
  ["exclusiveMinimum", ["description", ...SCHEMA_EXTENSIONS]],
  ...["globalDefault", "jsonPath", "JSONPath", "url"].map((field): [string, string[]] => [field, ["description"]]),
]);

function structuralFlaws({ path, value, asked }: Visit, visits: ReadonlyMap<string, Visit>, pointer: string): Flaw[] {
  if (Array.isArray(value)) {
    const key = ITEM_KEYS.get(String(path.at(-1)));
    const isChecked = key && visits.get(`${pointer}/0`)?.asked.has(key);
    return isChecked ? repeats(value, path, key, (item) => digString(item, key) || undefined) : [];
  }
  // Of an object that may hold anything, nothing is asked; of a map, just the keys that it has.
  if (!(value instanceof Map) || asked.size === 0) return [];
  const known = new Set([...asked].flatMap((field) => [field, ...(DROPPED_FIELDS.get(field) ?? [])]));
  return [...value]
    .filter(([key, item]) => !known.has(key) && item !== null)
    .map(([key]) => ({ path: [...path, key], message: "is not a known field", fix: didYouMean(key, known) }));
}

export function checkBuiltIn(object: KubeObject, model: Model): Flaw[] {
  const visits = new Map<string, Visit>();
  // The server discards the status that a manifest gives, and generators leave half-filled ones.
  const data = observed(new Map(object).set("status", null), [], "", visits);
  let errors: readonly SchemaError[] = [];
  try {
    model.prototype.validate.call(data);
  } catch (error) {
    if (!(error instanceof Error && "errors" in error)) throw error;
    errors = error.errors as SchemaError[];
  }
  const faulty = new Set(errors.map(({ instancePath }) => instancePath));
  return [...visits].flatMap(([pointer, visit]) => {
    const own = faulty.has(pointer) ? errors.filter(({ instancePath }) => instancePath === pointer) : [];
    return [...structuralFlaws(visit, visits, pointer), ...(own.length > 0 ? describe(visit, own) : [])];
  });
}

/** Every kind has the same metadata, so a custom object's can be checked as a ConfigMap's. */
export function checkMetadata(object: KubeObject): Flaw[] {
  const carrier = new Map<string, Data>(Object.entries({ apiVersion: "v1", kind: "ConfigMap" }));
  return checkBuiltIn(carrier.set("metadata", object.get("metadata")!), modelsOf("v1")!.get("ConfigMap")!);
}
