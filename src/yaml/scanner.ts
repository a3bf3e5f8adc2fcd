import { BkError, type SourceFile } from "../base/diagnostic.ts";
import { placeIn, Scalar } from "./nodes.ts";
import { ESCAPES } from "./quoting.ts";

const TAB = 0x09;
const LF = 0x0a;
const SPACE = 0x20;
const HASH = 0x23;

const BLOCK_PLAIN_END = /\n|:(?![^ \t\n])|(?<=[ \t])#/g;
const FLOW_PLAIN_END = /[\n,?[\]{}]|:(?![^ \t\n])|(?<=[ \t])#/g;
const DOUBLE_QUOTED_END = /["\\\n\u2028\u2029]/g;
const SINGLE_QUOTED_END = /['\n\u2028\u2029]/g;
const LINE_END = /[\n\u2028\u2029]/g;
const BLOCK_HEADER = /[|>](?:([-+])([1-9])?|([1-9])([-+])?)?[ \t]*(?:#.*)?(?:\n|$)/y;
const SPACES = / */y;

const HEX_DIGITS: Readonly<Record<string, number>> = { x: 2, u: 4, U: 8 };

const isBreak = (code: number) => code === LF || code === 0x2028 || code === 0x2029;

/** Line breaks in a row, as they count inside a scalar: a lone one is a space, and the first of several is dropped. */
const foldBreaks = (breaks: string) => (breaks === "\n" ? " " : breaks.replace(/^\n/, ""));

/** A position in YAML text, which moves over white space and scalars. */
export class Scanner {
  protected readonly source: SourceFile;
  protected readonly text: string;
  protected position = 0;
  protected lineStart = 0;
  /** Where the first token of the current line starts. */
  protected firstToken = 0;
  /** The last run of spaces found. Most lines are measured twice: to end a value, and to start a key. */
  private spacesStart = -1;
  private spacesEnd = 0;

  constructor(source: SourceFile) {
    this.source = source;
    this.text = source.text;
  }

  protected error(message: string, offset = this.position, fix?: string): BkError {
    return new BkError(`not valid YAML: ${message}`, { place: placeIn(this.source, offset), fix });
  }

  /** The code unit at an offset, or 0 past the end. */
  protected code(offset: number): number {
    return offset < this.text.length ? this.text.charCodeAt(offset) : 0;
  }

  protected isBlankAt(offset: number): boolean {
    return this.code(offset) <= SPACE;
  }

  /** Whether a line that starts at this offset is `---` or `...`. */
  protected isMarkerAt(offset: number): boolean {
    return (this.text.startsWith("---", offset) || this.text.startsWith("...", offset)) && this.isBlankAt(offset + 3);
  }

  protected afterBlanks(start: number): number {
    let offset = start;
    for (let code = this.code(offset); code === SPACE || code === TAB; code = this.code(offset)) offset++;
    return offset;
  }

  protected afterSpaces(start: number): number {
    if (start !== this.spacesStart) {
      SPACES.lastIndex = this.spacesStart = start;
      SPACES.test(this.text);
      this.spacesEnd = SPACES.lastIndex;
    }
    return this.spacesEnd;
  }

  private beforeBlanks(start: number, end: number): number {
    let offset = end;
    while (offset > start && this.text.charCodeAt(offset - 1) <= SPACE) offset--;
    return offset;
  }

  /** The offset of the next character that a pattern matches, or the end of the text. */
  private find(pattern: RegExp, start: number): number {
    pattern.lastIndex = start;
    return pattern.test(this.text) ? pattern.lastIndex - 1 : this.text.length;
  }

  /** Moves to the next token, over comments and line ends. */
  protected skip(inFlow: boolean): void {
    let offset = this.position;
    let indented = offset === this.lineStart ? this.afterSpaces(offset) : -1;
    for (;;) {
      offset = this.afterBlanks(offset);
      const code = this.code(offset);
      if (code === HASH) {
        const end = this.text.indexOf("\n", offset);
        offset = end < 0 ? this.text.length : end;
      } else if (code === LF) {
        this.lineStart = offset + 1;
        offset = indented = this.afterSpaces(offset + 1);
      } else break;
    }
    this.position = offset;
    if (indented < this.lineStart) return;
    this.firstToken = offset;
    if (offset > indented && !inFlow && offset < this.text.length) throw this.tabError(indented);
  }

  private tabError(offset: number): BkError {
    return this.error("a tab is used for indentation", offset, "indent with spaces");
  }

  /** Reads unquoted text, which goes on over the lines that are indented further than `indent`. */
  protected plain(indent: number, inFlow: boolean): Scalar {
    const { text } = this;
    const pattern = inFlow ? FLOW_PLAIN_END : BLOCK_PLAIN_END;
    const start = this.position;
    let stop = this.find(pattern, start);
    this.position = this.beforeBlanks(start, stop);
    let value = text.slice(start, this.position);
    while (this.code(stop) === LF) {
      let breaks = 0;
      let line = stop;
      let indented = stop;
      let next = stop;
      for (; this.code(next) === LF; breaks++) {
        line = next + 1;
        indented = this.afterSpaces(line);
        next = this.afterBlanks(indented);
      }
      if (!inFlow && indented - line <= indent) break;
      if (this.code(next) === HASH || (next === line && this.isMarkerAt(line))) break;
      stop = this.find(pattern, next);
      if (stop === next) break;
      this.lineStart = line;
      this.position = this.beforeBlanks(next, stop);
      value += (breaks === 1 ? " " : "\n".repeat(breaks - 1)) + text.slice(next, this.position);
    }
    return new Scalar(value, false).at(this.source, start);
  }

  /** Reads text in single or double quotes. As in go-yaml, its lines may have any indentation. */
  protected quoted(): Scalar {
    const { text } = this;
    const start = this.position;
    const double = text[start] === '"';
    let value = "";
    this.position++;
    for (;;) {
      const from = this.position;
      const stop = this.find(double ? DOUBLE_QUOTED_END : SINGLE_QUOTED_END, from);
      if (stop === text.length) throw this.error("this quote is never closed", start);
      if (isBreak(text.charCodeAt(stop))) {
        value += text.slice(from, this.beforeBlanks(from, stop)) + foldBreaks(this.quotedBreaks(stop, start));
        continue;
      }
      value += text.slice(from, stop);
      this.position = stop + 1;
      if (text[stop] === "\\") value += this.escaped(start);
      else if (!double && text[stop + 1] === "'") value += text[this.position++];
      else return new Scalar(value, true).at(this.source, start);
    }
  }

  private quotedBreaks(from: number, quote: number): string {
    let breaks = "";
    for (this.position = from; isBreak(this.code(this.position)); this.position = this.afterBlanks(this.lineStart)) {
      breaks += this.text[this.position];
      this.lineStart = this.position + 1;
      if (this.isMarkerAt(this.lineStart)) throw this.error("this quote is never closed", quote);
    }
    return breaks;
  }

  private escaped(quote: number): string {
    const at = this.position;
    if (isBreak(this.code(at))) return this.quotedBreaks(at, quote).slice(1);
    const letter = this.text.charAt(this.position++);
    const simple = ESCAPES.get(letter) ?? (/[ \t'/]/.test(letter) ? letter : undefined);
    if (simple !== undefined) return simple;
    const length = HEX_DIGITS[letter] ?? 0;
    const digits = this.text.slice(this.position, this.position + length);
    this.position += length;
    const point = /^[\da-f]+$/i.test(digits) ? Number.parseInt(digits, 16) : Infinity;
    // JSON writes a character above U+FFFF as a pair of surrogates.
    const pair = /^\\ud[89ab]..\\ud[c-f][\da-f]{2}/i.exec(this.text.slice(at - 1, at + 11));
    if (pair && point <= 0xffff) {
      this.position += 6;
      return JSON.parse(`"${pair[0].toLowerCase()}"`) as string;
    }
    if (point <= 0x10ffff && (point < 0xd800 || point > 0xdfff)) return String.fromCodePoint(point);
    throw this.error(`\\${letter}${digits} is not a valid escape`, at - 1, "write \\\\ or use single quotes");
  }

  /** Reads a `|` or `>` block that belongs to a collection indented by `parent`. */
  protected block(parent: number): Scalar {
    const { text } = this;
    const start = this.position;
    BLOCK_HEADER.lastIndex = start;
    const header = BLOCK_HEADER.exec(text);
    if (!header) throw this.error(`the text of a ${text[start]} block starts on the next line`);
    const folded = text[start] === ">";
    const chomping = header[1] ?? header[4];
    const hint = header[2] ?? header[3];
    let line = BLOCK_HEADER.lastIndex;
    const indent = hint ? Math.max(parent, 0) + Number(hint) : this.blockIndent(line, parent);
    let value = "";
    let breaks = "";
    let started = false;
    let wasFlush = false;
    for (;;) {
      const content = Math.min(this.afterSpaces(line), line + indent);
      const code = this.code(content);
      if (isBreak(code)) {
        breaks += text[content];
        line = content + 1;
        continue;
      }
      if (code === TAB && content < line + indent) throw this.tabError(content);
      if (content < line + indent || content === text.length) break;
      const end = this.find(LINE_END, content);
      const flush = code > SPACE;
      value += (folded && wasFlush && flush ? foldBreaks(breaks) : breaks) + text.slice(content, end);
      breaks = text.charAt(end);
      line = Math.min(end + 1, text.length);
      started = true;
      wasFlush = flush;
    }
    if (chomping === "+") value += breaks;
    else if (chomping === undefined && started) value += breaks.charAt(0);
    this.position = this.lineStart = line;
    const scalar = new Scalar(value, true).at(this.source, start);
    scalar.style = folded ? "folded" : "literal";
    return scalar;
  }

  private blockIndent(first: number, parent: number): number {
    let indent = Math.max(parent + 1, 1);
    for (let line = first; ; ) {
      const content = this.afterSpaces(line);
      indent = Math.max(indent, content - line);
      if (!isBreak(this.code(content))) return indent;
      line = content + 1;
    }
  }
}
