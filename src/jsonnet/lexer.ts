import type { BkError, SourceFile } from "../base/diagnostic.ts";
import { staticError } from "./errors.ts";

const KEYWORDS = new Set(
  "assert else error false for function if import importstr importbin in local null self super tailstrict then true".split(
    " ",
  ),
);
const ESCAPES: Readonly<Record<string, string>> = {
  '"': '"',
  "'": "'",
  "\\": "\\",
  "/": "/",
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
};

const NUMBER = /(?:0|[1-9](?:_?\d)*)(?:\.\d(?:_?\d)*)?(?:[eE][-+]?\d(?:_?\d)*)?/y;
const OPERATOR = /(?:(?!\/\/|\/\*|\|\|\|)[!$:~+\-&|^=<>*/%])+/y;
const BLOCK_OPENING = /\|\|\|(-?)[ \t\r]*\n((?:\r?\n)*)([ \t]*)/y;
const PUNCTUATION = "{}[](),.;";

const isDigit = (code: number) => code >= 48 && code <= 57;
const isWordPart = (code: number) =>
  (code >= 97 && code <= 122) || (code >= 65 && code <= 90) || code === 95 || isDigit(code);

/** Holds one token at a time: libraries run to megabytes, and a list of tokens would double the garbage. */
export class Lexer {
  /** A keyword, an operator or punctuation as itself; else `name`, `number`, `string`, `block` or `end`. */
  kind = "";
  /** A name, a number's digits, or a string's value. */
  value = "";
  start = 0;
  end = 0;
  /** Where the token before this one ends. */
  previousEnd = 0;
  protected readonly text: string;

  constructor(protected readonly source: SourceFile) {
    this.text = source.text;
    this.advance();
  }

  fail(message: string, offset = this.start, fix?: string): BkError {
    return staticError(this.source, offset, message, fix);
  }

  advance(): void {
    const { text } = this;
    this.previousEnd = this.end;
    const start = this.skipBlanks(this.end);
    const code = text.charCodeAt(start);
    this.start = start;
    if (start >= text.length) this.take("end", start);
    else if (code === 34 || code === 39) this.quoted(text[start]!);
    else if (isDigit(code)) this.number();
    else if (isWordPart(code)) {
      let end = start + 1;
      while (isWordPart(text.charCodeAt(end))) end++;
      this.value = text.slice(start, end);
      this.take(KEYWORDS.has(this.value) ? this.value : "name", end);
    } else if (PUNCTUATION.includes(text[start]!) || (text.charCodeAt(start + 1) === 32 && code === 58))
      this.take(text[start]!, start + 1);
    else if (code === 64) this.verbatim();
    else if (text.startsWith("|||", start)) this.block();
    else this.operator();
  }

  /** Whether a lone `=` comes next, which makes a name in a call an argument's. */
  isBeforeEquals(): boolean {
    const at = this.skipBlanks(this.end);
    return this.text[at] === "=" && this.text[at + 1] !== "=";
  }

  private take(kind: string, end: number): void {
    this.kind = kind;
    this.end = end;
  }

  private skipBlanks(from: number): number {
    const { text } = this;
    for (let at = from; ; ) {
      const code = text.charCodeAt(at);
      if (code === 32 || code === 10 || code === 9 || code === 13) at++;
      else if (code === 35 || (code === 47 && text.charCodeAt(at + 1) === 47))
        at = text.indexOf("\n", at) + 1 || text.length;
      else if (code === 47 && text.charCodeAt(at + 1) === 42) {
        const end = text.indexOf("*/", at + 2);
        if (end === -1) throw this.fail("this comment is never closed", at, "end it with */");
        at = end + 2;
      } else return at;
    }
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.start;
    return pattern.exec(this.text);
  }

  private number(): void {
    const [digits] = this.match(NUMBER)!;
    const end = this.start + digits.length;
    const next = this.text[end] ?? "";
    if (next === "_" || (/[eE]/.test(next) && !/[eE]/.test(digits)) || (next === "." && !/[.eE]/.test(digits))) {
      throw this.fail(`a digit must follow the "${next}" in this number`, end);
    }
    this.value = digits.replaceAll("_", "");
    this.take("number", end);
  }

  private operator(): void {
    const [run] = this.match(OPERATOR) ?? [];
    if (!run)
      throw this.fail(
        `unexpected character ${JSON.stringify(String.fromCodePoint(this.text.codePointAt(this.start)!))}`,
      );
    // What could begin the next operand is not part of the operator: `a+-b`, `x:$.y`.
    const symbol = run.length === 1 ? run : run.replace(/(?<=.)[+\-~!$]+$/, "");
    this.take(symbol, this.start + symbol.length);
  }

  private quoted(quote: string): void {
    const { text, start } = this;
    let end = start;
    for (let backslashes = 1; backslashes % 2 === 1; ) {
      end = text.indexOf(quote, end + 1);
      if (end === -1) throw this.fail("this string is never closed", start, `add the closing ${quote}`);
      for (backslashes = 0; text.charCodeAt(end - 1 - backslashes) === 92; ) backslashes++;
    }
    const body = text.slice(start + 1, end);
    this.value = body.includes("\\") ? this.unescaped(body) : body;
    this.take("string", end + 1);
  }

  private unescaped(body: string): string {
    let result = "";
    let from = 0;
    for (let at = body.indexOf("\\"); at !== -1; at = body.indexOf("\\", from)) {
      const hex = body[at + 1] === "u" ? /^[\da-fA-F]{4}/.exec(body.slice(at + 2, at + 6))?.[0] : undefined;
      const character = hex ? String.fromCharCode(Number.parseInt(hex, 16)) : ESCAPES[body[at + 1]!];
      if (character === undefined) {
        throw this.fail(
          `unknown escape sequence \\${body[at + 1]}`,
          this.start + 1 + at,
          "write \\\\ for a backslash, or use @'...'",
        );
      }
      result += body.slice(from, at) + character;
      from = at + (hex ? 6 : 2);
    }
    result += body.slice(from);
    if (body.includes("\\u") && /\p{Surrogate}/u.test(result))
      throw this.fail("this string has half of a surrogate pair");
    return result;
  }

  private verbatim(): void {
    const { text, start } = this;
    const quote = text[start + 1];
    if (quote !== '"' && quote !== "'") throw this.fail("a quote must follow @");
    let end = text.indexOf(quote, start + 2);
    while (end !== -1 && text[end + 1] === quote) end = text.indexOf(quote, end + 2);
    if (end === -1) throw this.fail("this string is never closed", start, `add the closing ${quote}`);
    this.value = text.slice(start + 2, end).replaceAll(quote + quote, quote);
    this.take("string", end + 1);
  }

  private block(): void {
    const { text } = this;
    const [opening, chomp, blankLines = "", indent] = this.match(BLOCK_OPENING) ?? [];
    if (!opening) throw this.fail("a new line must follow |||");
    if (!indent) throw this.fail("the first line of a text block must be indented");
    let value = blankLines;
    let at = this.start + opening.length - indent.length;
    for (;;) {
      const isBlank = text[at] === "\n" || text.startsWith("\r\n", at);
      const end = text.indexOf("\n", at) + 1;
      if (end === 0 || !(isBlank || text.startsWith(indent, at))) break;
      value += text.slice(isBlank ? at : at + indent.length, end);
      at = end;
    }
    const line = at;
    while (text[at] === " " || text[at] === "\t") at++;
    if (!text.startsWith("|||", at) || text.startsWith(indent, line)) {
      throw this.fail(
        "this text block is never closed",
        this.start,
        "end it with ||| on a line that is indented less than its text",
      );
    }
    this.value = chomp ? value.slice(0, -1) : value;
    this.take("block", at + 3);
  }
}
