import { doubleQuoted, literalBlock, NEEDS_QUOTES } from "./quoting.ts";
import { resolvePlain, resolveTimestamp } from "./scalars.ts";
import type { Position, Style } from "./write.ts";

// The bytes that Go's YAML libraries write, and so kustomize and Tanka.

const WIDTH = 80;
const UNPRINTABLE = "\\x00-\\x09\\x0b-\\x1f\\x7f-\\x9f\\ufeff\\ufffe\\uffff\\u{10000}-\\u{10ffff}";
const ONLY_DOUBLE_QUOTES = new RegExp(`[${UNPRINTABLE}]| [\\n\\u2028\\u2029]`, "u");
const ESCAPED = new RegExp(`[${UNPRINTABLE}\\n\\u2028\\u2029"\\\\]`, "gu");
const SEXAGESIMAL = /^[-+]?\d[\d_]*(?::[0-5]?\d)+(?:\.[\d_]*)?$/;
/** A word that is too long to be a boolean or null, or starts as none does. */
const SURELY_PLAIN = /^(?:[A-Za-z/][\w./-]{5}|[^\WtTfFnNyYoO\d])[\w./-]*$/;

/** Breaks a written scalar at each lone space past the width. In double quotes, `\` protects a space that follows. */
function fold(written: string, { column, indent, isKey }: Position, quote = ""): string {
  if (isKey || column + written.length <= WIDTH) return written;
  let result = "";
  let start = 0;
  let lineStart = -column;
  for (
    let at = written.indexOf(" ", WIDTH + 1 + lineStart);
    at !== -1;
    at = written.indexOf(" ", Math.max(at + 1, WIDTH + 1 + lineStart))
  ) {
    const isAtEdge =
      quote !== "" && ((at === 1 && written[0] === quote) || (at === written.length - 2 && written.endsWith(quote)));
    const hasMore = written[at + 1] === " ";
    if (isAtEdge || written[at - 1] === " " || (hasMore && quote !== '"')) continue;
    result += `${written.slice(start, at)}\n${" ".repeat(indent)}${hasMore ? "\\" : ""}`;
    start = at + 1;
    lineStart = start - indent - Number(hasMore);
  }
  return result + written.slice(start);
}

/** U+2028 and U+2029 stay bare in single quotes, where each ends a line. */
function writeSeparated(text: string, position: Position, isWide: boolean): string {
  const folded = (line: string, column: number, quote = "'") =>
    isWide ? line : fold(line, { ...position, column }, quote);
  if (/[\u2028\u2029] /.test(text)) return folded(doubleQuoted(text, ESCAPED), position.column, '"');
  const lines = `'${text.replaceAll("'", "''")}`.split(/(?<=[\u2028\u2029])(?![\u2028\u2029])/);
  lines.push(`${lines.pop()}'`);
  return lines
    .map((line, i) => folded(line, i === 0 ? position.column : position.indent))
    .join(" ".repeat(position.indent));
}

function writeString(text: string, position: Position, isWide: boolean): string {
  if (SURELY_PLAIN.test(text)) return text;
  const folded = (written: string, quote?: string) => (isWide ? written : fold(written, position, quote));
  const isMultiline = text.includes("\n");
  const isMistakable =
    resolvePlain(text, "1.1") !== undefined || SEXAGESIMAL.test(text) || resolveTimestamp(text) !== undefined;
  if (
    isMistakable ||
    ONLY_DOUBLE_QUOTES.test(isWide && isMultiline ? text.replaceAll("\t", "") : text) ||
    (isMultiline && text.endsWith(" "))
  ) {
    return folded(doubleQuoted(text, text[0] === "\ufeff" ? /./gsu : ESCAPED), '"');
  }
  if (isMultiline) return literalBlock(text, position.indent, isWide ? 4 : 2);
  if (/[\u2028\u2029]/.test(text)) return writeSeparated(text, position, isWide);
  return NEEDS_QUOTES.test(text) ? folded(`'${text.replaceAll("'", "''")}'`, "'") : folded(text);
}

/** Go's shortest `%g`. */
export function formatFloat(value: number): string {
  if (Object.is(value, -0)) return "-0";
  const size = Math.abs(value);
  return size === 0 || (size >= 1e-4 && size < 1e6)
    ? String(value)
    : value.toExponential().replace(/e([-+])(\d)$/, "e$10$2");
}

const isDigit = (character = "") => character >= "0" && character <= "9";
const isLetter = (character: string) => (character >= "a" && character <= "z") || /\p{L}/u.test(character);

/** Natural order: punctuation, then numbers by value, then letters. */
export function compareKeys(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  let at = 0;
  while (at < shared && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  if (at === shared) return a.length - b.length;
  const x = a[at]!;
  const y = b[at]!;
  const xIsLetter = isLetter(x);
  const yIsLetter = isLetter(y);
  if (xIsLetter !== yIsLetter) return xIsLetter ? 1 : -1;
  if (!xIsLetter && (isDigit(x) || isDigit(y))) {
    // A zero counts as a digit of the number when one that is not zero came before it.
    const lead = (x === "0" || y === "0") && /[1-9]\d*$/.test(a.slice(0, at)) ? "1" : "";
    const [m, n] = [a, b].map((key) => /^\d*/.exec(key.slice(at))![0]) as [string, string];
    const difference =
      Number(BigInt.asIntN(64, BigInt(lead + m)) - BigInt.asIntN(64, BigInt(lead + n))) || m.length - n.length;
    if (difference !== 0) return difference;
  }
  return x < y ? -1 : 1;
}

/** yaml.v2: two spaces, and lines folded past column 80. */
export const goStyle: Style = { string: (text, at) => writeString(text, at, false), float: formatFloat, compareKeys };

/** yaml.v3: four spaces, and no folding. */
export const wideGoStyle: Style = { ...goStyle, string: (text, at) => writeString(text, at, true), isWide: true };
