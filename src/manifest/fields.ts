import type { Data } from "../yaml/data.ts";

export type FieldPath = readonly (string | number)[];

/** Gives a string's replacement, or the string. `path` is reused between calls: copy it to keep it. */
export type StringVisitor = (text: string, path: FieldPath) => Data;

/** Visits every string value, and changes the containers in place. */
export function replaceStrings(data: Data, visit: StringVisitor, path: (string | number)[] = []): Data {
  if (typeof data === "string") return visit(data, path);
  if (typeof data !== "object" || data === null) return data;
  for (const [key, value] of data.entries()) {
    path.push(key);
    const replaced = replaceStrings(value, visit, path);
    path.pop();
    if (replaced === value) continue;
    if (data instanceof Map) data.set(key as string, replaced);
    else data[key as number] = replaced;
  }
  return data;
}

const LABEL_HOLDERS = new Set(["labels", "matchLabels", "selector", "nodeSelector"]);
const TEXT_HOLDERS = new Set(["annotations", "data", "stringData", "args", "command"]);

/** Whether a field names or labels an object, or refers to one so. */
export function isNameField(path: FieldPath): boolean {
  const [holder, key] = [String(path.at(-2)), String(path.at(-1))];
  if (holder === "values") return path.at(-4) === "matchExpressions";
  return LABEL_HOLDERS.has(holder) || /^(name|namespace|generateName)$|(?<![iI]mage)Name$/.test(key);
}

/** Whether Kubernetes takes only a string in this field, whatever the kind. */
export function isTextField(path: FieldPath): boolean {
  const isEnvValue = path.at(-1) === "value" && path.at(-3) === "env";
  return isEnvValue || path.at(-1) === "image" || TEXT_HOLDERS.has(String(path.at(-2))) || isNameField(path);
}
