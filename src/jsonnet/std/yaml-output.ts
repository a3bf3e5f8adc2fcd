import { failure } from "../errors.ts";
import { quote, shortestNumber } from "../manifest.ts";
import { JsonnetObject } from "../object.ts";
import { Func, force, isArray, type Value, visit } from "../values.ts";
import { define, type Library } from "./define.ts";

const MISTAKABLE_KEY =
  /^(?:true|false|yes|no|on|off|y|n|null|nan|-?inf(?:inity)?|\.nan|-?\.inf|-|(?:\d*-){2}\d*|---|-?(?:\d+\.?\d*|\.\d+)(?:e-?\d+)?)$/i;

function isSafeKey(key: string): boolean {
  return (
    /^[\w./-]+$/.test(key) &&
    !MISTAKABLE_KEY.test(key.replace(/(?<=\d)_(?=\d)/g, "")) &&
    !/^-?0b[01_]+$|0x[\da-fA-F_]/.test(key)
  );
}

function document(root: Value, indentsArrays: boolean, quotesKeys: boolean): string {
  /** `margin` is a new line and the current indentation. */
  function write(value: Value, margin: string): string {
    const deeper = `${margin}  `;
    if (typeof value === "string")
      return value.endsWith("\n") ? `|${deeper}${value.slice(0, -1).split("\n").join(deeper)}` : quote(value);
    if (typeof value === "number") return shortestNumber(value);
    if (value instanceof Func) throw failure("Tried to manifest function as YAML");
    if (isArray(value)) {
      const items = value.map(visit).map((item) => {
        const lead = isArray(item) && item.length > 0 ? deeper : " ";
        return `-${lead}${write(item, typeof item === "string" ? margin : deeper)}`;
      });
      return items.join(margin) || "[]";
    }
    if (!(value instanceof JsonnetObject)) return String(value);
    const fields = value.names().map((name) => {
      const item = value.get(name);
      const isBlock = isArray(item) ? item.length > 0 : item instanceof JsonnetObject && item.names().length > 0;
      const inner = isBlock && (indentsArrays || !isArray(item)) ? deeper : margin;
      return `${quotesKeys || !isSafeKey(name) ? quote(name) : name}:${isBlock ? inner : " "}${write(item, inner)}`;
    });
    return fields.join(margin) || "{}";
  }
  return write(root, "\n");
}

const FALLBACKS = { indent_array_in_object: false, c_document_end: true, quote_keys: true };

export const yamlOutput: Library = {
  manifestYamlDoc: define("value: any, indent_array_in_object: boolean, quote_keys: boolean", document, FALLBACKS),
  manifestYamlStream: define(
    "value: array, indent_array_in_object: boolean, c_document_end: boolean, quote_keys: boolean",
    (items, indentsArrays, marksEnd, quotesKeys) =>
      `---\n${items.map((item) => document(force(item), indentsArrays, quotesKeys)).join("\n---\n")}\n${marksEnd ? "...\n" : ""}`,
    FALLBACKS,
  ),
};
