import { BkError, type SourceFile } from "../base/diagnostic.ts";
import { MemoryWatch } from "../base/memory.ts";
import type { Span } from "./syntax.ts";

export interface Token extends Span {
  /** A keyword or an operator as itself; else name, int, float, string, newline, indent, outdent or end. */
  readonly kind: string;
  readonly text: string;
}

const KEYWORDS = new Set("and break continue def elif else for if in lambda load not or pass return".split(" "));
const RESERVED = new Set(
  "as assert class del except finally from global import is nonlocal raise try while with yield".split(" "),
);
const ESCAPES: Readonly<Record<string, string>> = {
  a: "\x07",
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
  "\n": "",
};

const WORD = /[A-Za-z_]\w*/y;
const NUMBER = /0[xX][\da-fA-F]+|0[oO][0-7]+|0[bB][01]+|((?:\d+\.\d*|\.\d+)(?:[eE][-+]?\d+)?|\d+[eE][-+]?\d+)|\d+/y;
const OPERATOR = /\*\*|(?:\/\/|<<|>>|[-+*/%&|^<>=])=?|!=|[~.,;:()[\]{}]/y;
const STRING_START = /[rR]?("""|'''|"|')/y;
const BLANK = /[ \t\r\f]*(?:#[^\n]*)?/y;
const ESCAPE = /\\([0-7]{1,3}|x[\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|.)/gs;

export function tokenize(file: SourceFile): Token[] {
  const { text } = file;
  const tokens: Token[] = [];
  const indents = [0];
  const brackets: number[] = [];
  const memory = new MemoryWatch();
  let at = 0;

  const fail = (message: string, offset: number, fix?: string) =>
    new BkError(message, { place: file.place(offset), fix });
  const match = (pattern: RegExp) => {
    pattern.lastIndex = at;
    return pattern.exec(text);
  };
  const emit = (kind: string, length: number, value = kind) => {
    memory.tick(file.name);
    tokens.push({ kind, text: value, start: at, end: at + length });
    at += length;
  };

  /** Skips blank lines, then compares the next line's indentation with the open blocks. */
  function startLine(): void {
    let blank = match(BLANK)![0];
    while (text[at + blank.length] === "\n") {
      at += blank.length + 1;
      blank = match(BLANK)![0];
    }
    at += blank.length;
    if (at === text.length) return;
    if (blank.includes("\t")) throw fail("a tab is used for indentation", at, "indent with spaces");
    if (blank.length > indents.at(-1)!) {
      indents.push(blank.length);
      emit("indent", 0);
    }
    for (; blank.length < indents.at(-1)!; indents.pop()) emit("outdent", 0);
    if (blank.length !== indents.at(-1)) throw fail("this indentation matches no enclosing block", at);
  }

  function unescaped(body: string, offset: number): string {
    return body.replace(ESCAPE, (whole, code: string, index: number) => {
      if (code.length > 1 || /[0-7]/.test(code)) {
        const point = /\d/.test(code[0]!) ? Number.parseInt(code, 8) : Number.parseInt(code.slice(1), 16);
        if (point <= (/\d/.test(code[0]!) ? 0xff : 0x10ffff)) return String.fromCodePoint(point);
      } else if (`\\'"`.includes(code) || code in ESCAPES) return ESCAPES[code] ?? code;
      throw fail(`invalid escape sequence ${whole}`, offset + index, `write \\${whole}, or use a raw string: r"..."`);
    });
  }

  function string([opening, quote = ""]: RegExpExecArray): void {
    const from = at + opening.length;
    let end = from;
    for (; !text.startsWith(quote, end); end += text[end] === "\\" ? 2 : 1) {
      if (end >= text.length || (text[end] === "\n" && quote.length === 1)) {
        throw fail("this string is never closed", at, `add the closing ${quote}`);
      }
    }
    const body = text.slice(from, end);
    emit("string", end + quote.length - at, opening === quote && body.includes("\\") ? unescaped(body, from) : body);
  }

  function operator(symbol: string): void {
    if ("([{".includes(symbol)) brackets.push(at);
    else if (")]}".includes(symbol)) brackets.pop();
    emit(symbol, symbol.length);
  }

  function token(): void {
    const quoted = match(STRING_START);
    if (quoted) return string(quoted);
    const word = match(WORD)?.[0];
    if (word && RESERVED.has(word)) throw fail(`"${word}" is a reserved word that Starlark does not support`, at);
    if (word) return emit(KEYWORDS.has(word) ? word : "name", word.length, word);
    const [digits, float] = match(NUMBER) ?? [];
    if (digits && !float && /^0\d/.test(digits))
      throw fail(`a number cannot start with 0`, at, `for octal, write 0o${digits.slice(1)}`);
    if (digits) return emit(float ? "float" : "int", digits.length, digits);
    const symbol = match(OPERATOR)?.[0];
    if (symbol) return operator(symbol);
    throw fail(`unexpected character ${JSON.stringify(String.fromCodePoint(text.codePointAt(at)!))}`, at);
  }

  startLine();
  while (at < text.length) {
    if (text.startsWith("\\\n", at)) at += 2;
    else if (text[at] !== "\n") token();
    else if (brackets.length > 0) at++;
    else {
      emit("newline", 1);
      startLine();
    }
    at += match(BLANK)![0].length;
  }
  if (brackets.length === 0 && tokens.length > 0 && tokens.at(-1)!.kind !== "newline") emit("newline", 0);
  if (brackets.length > 0) at = brackets.at(-1)!;
  else for (; indents.length > 1; indents.pop()) emit("outdent", 0);
  // Inside brackets, the end of the file is reported where they were opened.
  emit("end", 0, brackets.length > 0 ? text[at]! : "");
  return tokens;
}
