import { failure } from "../errors.ts";
import { formatNumber, quote, shortestNumber, toJson, toText, unicodeEscape } from "../manifest.ts";
import { JsonnetObject } from "../object.ts";
import { asArray, asObject } from "../operators.ts";
import { Func, force, isArray, type Value, visit } from "../values.ts";
import { deepJoin } from "./arrays.ts";
import { define, type Library } from "./define.ts";

const entries = (object: Value) =>
  asObject(object)
    .names()
    .map((name) => [name, asObject(object).get(name)] as const);

/** As Go's encoding/json writes a string, with HTML left alone. */
function goQuote(text: string): string {
  return JSON.stringify(text).replace(/[\u2028\u2029]/g, unicodeEscape);
}

function json(value: Value, indent: string, newline: string, colon: string): string {
  return toJson(value, { indent, newline, comma: ",", colon, string: goQuote, number: shortestNumber });
}

function python(value: Value): string {
  if (value instanceof Func) throw failure("cannot manifest function");
  if (value instanceof JsonnetObject)
    return `{${entries(value)
      .map(([name, item]) => `${quote(name)}: ${python(item)}`)
      .join(", ")}}`;
  if (isArray(value)) return `[${value.map((item) => python(visit(item))).join(", ")}]`;
  if (typeof value === "string" || typeof value === "number")
    return typeof value === "string" ? quote(value) : formatNumber(value);
  return value === null ? "None" : value ? "True" : "False";
}

function ini(file: JsonnetObject): string {
  const lines = (section: Value) =>
    entries(section)
      .flatMap(([name, value]) =>
        (isArray(value) ? value : [value]).map((item) => `${name} = ${toText(force(item))}\n`),
      )
      .join("");
  const main = file.has("main", false) ? lines(file.get("main")) : "";
  return (
    main +
    entries(file.get("sections"))
      .map(([name, section]) => `[${name}]\n${lines(section)}`)
      .join("")
  );
}

function xml(node: Value): string {
  if (typeof node === "string") return node;
  const [tag = null, ...rest] = asArray(node).map(visit);
  const attributes = rest[0] instanceof JsonnetObject ? entries(rest.shift()!) : [];
  const written = attributes.map(([name, value]) => ` ${name}="${toText(value)}"`).join("");
  return `<${deepJoin(tag)}${written}>${rest.map(xml).join("")}</${deepJoin(tag)}>`;
}

function toml(root: JsonnetObject, indent: string): string {
  const key = (name: string) => (name === "" ? "''" : /^[\w-]+$/.test(name) ? name : quote(name));
  /** With a margin, an array takes a line for each item. */
  function inline(value: Value, margin?: string): string {
    if (value === null || value instanceof Func)
      throw failure(`Tried to manifest ${value === null ? '"null"' : "function"} as TOML`);
    if (value instanceof JsonnetObject)
      return `{ ${entries(value)
        .map(([name, item]) => `${key(name)} = ${inline(item)}`)
        .join(", ")} }`;
    if (!isArray(value)) return typeof value === "string" ? quote(value) : toText(value);
    const [before, after] = margin === undefined ? [" ", " "] : [`\n${margin}${indent}`, `\n${margin}`];
    return value.length === 0 ? "[]" : `[${value.map((item) => before + inline(visit(item)))}${after}]`;
  }
  const isSection = (value: Value) =>
    value instanceof JsonnetObject ||
    (isArray(value) && value.length > 0 && value.every((item) => force(item) instanceof JsonnetObject));
  function table(object: Value, path: readonly string[], margin: string): string {
    const pairs = entries(object).filter(([, value]) => !isSection(value));
    const sections = entries(object)
      .filter(([, value]) => isSection(value))
      .flatMap(([name, value]) => {
        const inner = [...path, key(name)];
        const header = isArray(value) ? `[[${inner.join(".")}]]` : `[${inner.join(".")}]`;
        return (isArray(value) ? value.map(force) : [value]).map(
          (each) => `${margin}${header}${entries(each).length > 0 ? "\n" : ""}${table(each, inner, margin + indent)}`,
        );
      });
    return [
      pairs.map(([name, value]) => `${margin}${key(name)} = ${inline(value, margin)}`).join("\n"),
      ...sections,
    ].join("\n\n");
  }
  return table(root, [], "");
}

export const otherOutput: Library = {
  manifestJson: define("value: any", (value) => json(value, "    ", "\n", ": ")),
  manifestJsonMinified: define("value: any", (value) => json(value, "", "", ":")),
  manifestJsonEx: define("value: any, indent: string, newline: string, key_val_sep: string", json, {
    newline: "\n",
    key_val_sep: ": ",
  }),
  manifestPython: define("v: any", python),
  manifestPythonVars: define("conf: object", (settings) =>
    entries(settings)
      .map(([name, value]) => `${name} = ${python(value)}\n`)
      .join(""),
  ),
  manifestIni: define("ini: object", ini),
  manifestXmlJsonml: define("value: array", xml),
  manifestToml: define("value: object", (value) => toml(value, "  ")),
  manifestTomlEx: define("value: object, indent: string", toml),
};
