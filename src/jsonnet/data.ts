import { failure } from "./errors.ts";
import { JsonnetObject } from "./object.ts";
import { Func, isArray, type Value, visit } from "./values.ts";

/** From JSON, as plain objects or as maps. */
export function toValue(data: unknown): Value {
  if (Array.isArray(data)) return data.map(toValue);
  if (typeof data === "bigint") return Number(data);
  if (typeof data !== "object" || data === null) return (data ?? null) as Value;
  return JsonnetObject.of(
    Array.from(data instanceof Map ? data : Object.entries(data), ([key, item]) => [key, toValue(item)]),
  );
}

export function toPlain(value: Value): unknown {
  if (value instanceof Func) throw failure("A function cannot be passed to a native function");
  if (isArray(value)) return value.map((item) => toPlain(visit(item)));
  if (!(value instanceof JsonnetObject)) return value;
  value.check();
  return Object.fromEntries(value.names().map((name) => [name, toPlain(value.get(name))]));
}
