// What an unquoted scalar means, to the Go libraries that kubectl and kustomize read YAML with.

/** In 1.1, `yes`, `on` and their kin are booleans. Both versions, as Go has them, read `0755` as octal. */
export type YamlVersion = "1.1" | "1.2";

type Resolved = null | boolean | number | bigint;

function words(list: string, value: Resolved): [string, Resolved][] {
  return list.split(" ").map((word) => [word, value]);
}

const WORDS = new Map([
  ...words("true True TRUE", true),
  ...words("false False FALSE", false),
  ...words(" ~ null Null NULL", null),
  ...words(".nan .NaN .NAN", Number.NaN),
  ...words(".inf .Inf .INF +.inf +.Inf +.INF", Infinity),
  ...words("-.inf -.Inf -.INF", -Infinity),
]);
const OLD_WORDS = new Map([
  ...WORDS,
  ...words("y Y yes Yes YES on On ON", true),
  ...words("n N no No NO off Off OFF", false),
]);

const INTEGER = /^([-+]?)(0[xX][\da-fA-F]+|0[oO]?[0-7]+|0[bB][01]+|0|[1-9]\d*)$/;
const FLOAT = /^[-+]?(\.\d+|\d+(\.\d*)?)([eE][-+]?\d+)?$/;

function integerData(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/** Undefined if the text is a string. */
export function resolvePlain(text: string, version: YamlVersion): Resolved | undefined {
  const word = text.length > 5 ? undefined : (version === "1.1" ? OLD_WORDS : WORDS).get(text);
  const first = text.charCodeAt(0);
  if (word !== undefined || first > 57 || first < 43) return word;
  if (/^[1-9]\d{0,14}$/.test(text)) return Number(text);
  const digits =
    text[0] === "." ? text.replace(/(?<=\d)_(?=\d)/g, "") : text.replaceAll("_", "").replace(/^(0b)([-+])/, "$2$1");
  const [, sign, magnitude] = INTEGER.exec(digits) ?? [];
  if (magnitude) {
    const value = BigInt(magnitude.replace(/^0(?=\d)/, "0o")) * (sign === "-" ? -1n : 1n);
    if (value >= -(2n ** 63n) && value < 2n ** (sign ? 63n : 64n)) return integerData(value);
  }
  return FLOAT.test(digits) && Number.isFinite(Number(digits)) ? Number(digits) : undefined;
}

const TIMESTAMP = /^(\d{4})-(\d\d?)-(\d\d?)(?:([Tt]| +)(\d\d?):(\d\d?):(\d\d?)(?:[.,](\d+))?(Z|[-+]\d\d:\d\d)?)?$/;

/** A timestamp in RFC 3339's form, if Go would read the text as one. */
export function resolveTimestamp(text: string): string | undefined {
  const match = text[4] === "-" && TIMESTAMP.exec(text);
  if (!match) return undefined;
  const [, year, month, day, separator = " ", hour = "0", minute = "0", second = "0", fraction = "", zone] = match;
  if ((separator[0] === " ") !== (zone === undefined)) return undefined;
  const two = (digits = "") => digits.padStart(2, "0");
  const clock = `${year}-${two(month)}-${two(day)}T${two(hour)}:${two(minute)}:${two(second)}`;
  const date = new Date(`${clock}Z`);
  if (Number.isNaN(date.getTime()) || !date.toISOString().startsWith(clock)) return undefined;
  return `${clock}${`.${fraction.slice(0, 9)}`.replace(/\.?0*$/, "")}${zone?.replace(/^[-+]00:00$/, "Z") ?? "Z"}`;
}

export type Tag = "str" | "int" | "float" | "bool" | "null" | "timestamp";

/** The type of unquoted text, by YAML 1.2. */
export function plainTag(text: string): Tag {
  if (text.charCodeAt(0) > 57 && (text.length > 5 || !WORDS.has(text))) return "str";
  const value = resolvePlain(text, "1.2");
  if (value === undefined) return resolveTimestamp(text) === undefined ? "str" : "timestamp";
  if (value === null) return "null";
  if (typeof value === "boolean") return "bool";
  const isInteger =
    typeof value === "bigint" || (Number.isSafeInteger(value) && INTEGER.test(text.replaceAll("_", "")));
  return isInteger ? "int" : "float";
}

/** Whether a reader of either version takes unquoted text for anything but a string. */
export function looksTyped(text: string): boolean {
  return resolvePlain(text, "1.1") !== undefined || resolveTimestamp(text) !== undefined;
}
