/** YAML or JSON as plain values. A `Map` keeps any key and their order; a `bigint` keeps a 64-bit integer. */
export type Data = null | boolean | number | bigint | string | Data[] | DataMap;
export type DataMap = Map<string, Data>;

/** The value at a path of keys, if every step is there. */
export function dig(data: Data | undefined, ...path: string[]): Data | undefined {
  let found = data;
  for (const key of path) found = found instanceof Map ? found.get(key) : undefined;
  return found;
}

export function digString(data: Data | undefined, ...path: string[]): string | undefined {
  const found = dig(data, ...path);
  return typeof found === "string" ? found : undefined;
}

/** From what `JSON.parse` gives. */
export function fromJson(json: unknown): Data {
  if (Array.isArray(json)) return json.map(fromJson);
  if (typeof json !== "object" || json === null) return json as Data;
  return new Map(Object.entries(json).map(([key, value]) => [key, fromJson(value)]));
}

/** Compact JSON, with keys in their order. */
export function toJsonText(data: Data): string {
  if (Array.isArray(data)) return `[${data.map(toJsonText)}]`;
  if (data instanceof Map)
    return `{${Array.from(data, ([key, value]) => `${JSON.stringify(key)}:${toJsonText(value)}`)}}`;
  return typeof data === "bigint" ? String(data) : JSON.stringify(data);
}

/** `spec.containers[2].env`, with a key that is not a plain word in brackets and quotes. */
export function formatPath(path: readonly (string | number)[]): string {
  const step = (key: string | number) =>
    typeof key === "string" && /^[A-Za-z_][\w-]*$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
  return path.map(step).join("").replace(/^\./, "");
}
