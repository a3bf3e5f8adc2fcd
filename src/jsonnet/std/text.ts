import { limit } from "../../base/limits.ts";
import { reserve, spend } from "../budget.ts";
import { failure } from "../errors.ts";
import { format, fromCodePoint } from "../format.ts";
import { quote, toText } from "../manifest.ts";
import { asString } from "../operators.ts";
import { characters, substring } from "../strings.ts";
import { force, type Lazy } from "../values.ts";
import { define, type Library } from "./define.ts";

function pieces(text: string, separator: string): string[] {
  const parts = text.split(separator, text.length > 1 << 16 ? limit("JSONNET_LENGTH") + 1 : undefined);
  reserve(parts.length);
  return parts;
}

function split(text: string, separator: string, most: number, fromRight = false): string[] {
  if (separator === "") throw failure("std.split: the separator must not be empty");
  if (most < -1) throw failure(`std.splitLimit: maxsplits should be -1 or non-negative, got ${most}`);
  const reverse = (part: string) => pieces(part, "").reverse().join("");
  if (fromRight) return split(reverse(text), reverse(separator), most).map(reverse).reverse();
  const parts = pieces(text, separator);
  return most === -1 || parts.length <= most + 1 ? parts : [...parts.slice(0, most), parts.slice(most).join(separator)];
}

function strip(text: string, unwanted: readonly Lazy[], left: boolean, right: boolean): string {
  const [all, set] = [characters(text), new Set(unwanted.map(force))];
  let [start, end] = [0, all.length];
  while (left && start < end && set.has(all[start]!)) start++;
  while (right && start < end && set.has(all[end - 1]!)) end--;
  return substring(text, start, end);
}

function occurrences(pattern: string, text: string): number[] {
  const found: number[] = [];
  const isPlain = typeof characters(text) === "string";
  for (let at = pattern === "" ? -1 : text.indexOf(pattern); at !== -1; at = text.indexOf(pattern, at + 1)) {
    spend(1);
    found.push(isPlain ? at : [...text.slice(0, at)].length);
  }
  return found;
}

function parser(radix: number, pattern: RegExp) {
  return define("str: string", (text) => {
    if (!pattern.test(text)) throw failure(`${JSON.stringify(text)} is not a base ${radix} integer`);
    return radix === 10
      ? Number(text) + 0
      : [...text].reduce((sum, digit) => sum * radix + Number.parseInt(digit, radix), 0);
  });
}

const stripper = (left: boolean, right: boolean) =>
  define("str: string, chars: sequence", (text, unwanted) => strip(text, unwanted, left, right));
const escaper = (change: (text: string) => string) => define("str_: any", (value) => change(toText(value)));
const XML_ENTITIES: Readonly<Record<string, string>> = { "<": "lt", ">": "gt", "&": "amp", '"': "quot", "'": "apos" };

const asciiLower = (text: string) => text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());

export const text: Library = {
  format: define("str: string, vals: any", format),
  char: define("n: number", fromCodePoint),
  codepoint: define("str: string", (character) => {
    if (characters(character).length === 1) return character.codePointAt(0)!;
    throw failure(`codepoint takes a string of length 1, got length ${characters(character).length}`);
  }),
  substr: define("str: string, from: integer, len: integer", (whole, from, length) => {
    if (from < 0 || length < 0)
      throw failure(`std.substr: from and len must not be negative, got ${from} and ${length}`);
    return substring(whole, from, from + length);
  }),
  findSubstr: define("pat: string, str: string", occurrences),
  startsWith: define("a: string, b: string", (a, b) => a.startsWith(b)),
  endsWith: define("a: string, b: string", (a, b) => a.endsWith(b)),
  stripChars: stripper(true, true),
  lstripChars: stripper(true, false),
  rstripChars: stripper(false, true),
  trim: define("str: string", (whole) =>
    whole.replace(/^\p{White_Space}+|(?<!\p{White_Space})\p{White_Space}+$/gu, ""),
  ),
  split: define("str: string, c: string", (whole, separator) => split(whole, separator, -1)),
  splitLimit: define("str: string, c: string, maxsplits: integer", (whole, separator, most) =>
    split(whole, separator, most),
  ),
  splitLimitR: define("str: string, c: string, maxsplits: integer", (whole, separator, most) =>
    split(whole, separator, most, true),
  ),
  strReplace: define("str: string, from: string, to: string", (whole, from, to) => {
    if (from === "") throw failure("'from' string must not be zero length.");
    return pieces(whole, from).join(to);
  }),
  isEmpty: define("str: string", (whole) => whole === ""),
  equalsIgnoreCase: define("str1: string, str2: string", (a, b) => a.toLowerCase() === b.toLowerCase()),
  asciiLower: define("str: string", asciiLower),
  asciiUpper: define("str: string", (whole) => whole.replace(/[a-z]+/g, (letters) => letters.toUpperCase())),
  stringChars: define("str: sequence", (all) => all),
  lines: define("arr: array", (items) =>
    items
      .map(force)
      .map((line) => (line === null ? "" : `${asString(line)}\n`))
      .join(""),
  ),
  resolvePath: define("f: string, r: string", (file, relative) => file.slice(0, file.lastIndexOf("/") + 1) + relative),
  parseInt: parser(10, /^[-+]?\d+$/),
  parseOctal: parser(8, /^[0-7]+$/),
  parseHex: parser(16, /^[\da-fA-F]+$/),
  escapeStringJson: escaper(quote),
  escapeStringPython: define("str: any", (value) => quote(toText(value))),
  escapeStringBash: escaper((whole) => `'${whole.replaceAll("'", `'"'"'`)}'`),
  escapeStringDollars: escaper((whole) => pieces(whole, "$").join("$$")),
  escapeStringXML: escaper((whole) => whole.replace(/[<>&"']/g, (character) => `&${XML_ENTITIES[character]};`)),
};
