// Most of a large tree of manifests is the schemas of CRDs, which are close to Go's style already and which nothing
// goes on to change. Mending such text where it differs is several times cheaper than building nodes and writing them.
import { compareKeys, goStyle } from "./go-style.ts";
import { Mapping, type Node } from "./nodes.ts";
import { Scanner } from "./scanner.ts";

/** A map that is held as its text in Go's style, and read only when its entries are first asked for. */
export class PrewrittenMapping extends Mapping {
  private read: Map<string, Node> | undefined;

  constructor(
    private readonly text: string,
    private readonly indent: number,
    private readonly parse: () => Mapping,
  ) {
    super();
    Object.defineProperty(this, "entries", { get: () => (this.read ??= this.parse().entries) });
  }

  /** Its text from the first key on, if that is still good for a map at this indentation. */
  textAt(indent: number): string | undefined {
    return this.read || indent !== this.indent ? undefined : this.text;
  }
}

const TYPED_WORD = "(?:true|false|null|yes|no|on|off|y|n)";
const KEY = new RegExp(`(?!${TYPED_WORD}:)[a-z$_][\\w./$-]{0,99}:[ \\n]`, "iy");
const WORD = new RegExp(`(?!${TYPED_WORD}\\n)[a-z][\\w./-]*\\n`, "iy");
const CONSTANT = /(?:true|false|null|0|-?[1-9]\d{0,14}|\{\}|\[\]|"")\n/y;
const STRING_START = /[^\s?:,[\]{}#&*!%@`-]|-\S/y;
const VISIBLE = "\\x21-\\x7e\\xa0-\\u2027\\u202a-\\ud7ff";
/** Go's printers do not all agree on a `>` block that has these. */
const AWKWARD_FOLDS = /(?:^|\n)[ \t]|\n\n$/;
const SEPARATOR = /[\u2028\u2029]/;
const DEEPEST_INDENT = 400;

const literals: RegExp[] = [];

/** A `|-` block of two lines or more, none of which ends in a space. */
function literalAt(indent: number): RegExp {
  const rest = `[ ${VISIBLE}]*(?<! )\\n`;
  const lines = ` {${indent}}(?=[${VISIBLE}])${rest}(?:\\n* {${indent}}${rest}){1,500}`;
  literals[indent] ??= new RegExp(`\\|-\\n${lines}(?![ \\n]*? {${indent}})`, "y");
  return literals[indent];
}

/**
 * Takes block style with sorted keys and no comments. Each method starts at a token, gives up at the first doubt, and
 * otherwise ends at the start of the next line. `indent` is an indentation in the source, and `to` is what it becomes.
 */
export class Prewriter extends Scanner {
  private written = "";
  /** The source up to here is in `written`. */
  private copied = 0;

  /** The map that starts on a line, if it is indented by more than `parent`. */
  rewrite(line: number, parent: number, to: number): { text: string; indent: number; end: number } | undefined {
    this.position = this.copied = this.afterSpaces(line);
    const indent = this.position - line;
    if (indent <= parent || !this.mapping(indent, to)) return undefined;
    const end = this.position;
    this.lineStart = end;
    this.skip(true);
    if (SEPARATOR.test(this.text.charAt(this.position))) return undefined;
    if (this.position < this.text.length && this.position - this.lineStart > parent) return undefined;
    return { text: this.written + this.text.slice(this.copied, end), indent, end };
  }

  private replace(start: number, end: number, text: string): void {
    this.written += this.text.slice(this.copied, start) + text;
    this.copied = end;
  }

  private get lineIndent(): number {
    return this.afterSpaces(this.position) - this.position;
  }

  /** Moves past the line's indentation, if it is exactly this. */
  private enters(indent: number, to: number): boolean {
    if (this.lineIndent !== indent) return false;
    if (to !== indent) this.replace(this.position, this.position + indent, " ".repeat(to));
    this.position += indent;
    return true;
  }

  private sees(pattern: RegExp): boolean {
    pattern.lastIndex = this.position;
    return pattern.test(this.text);
  }

  private takes(pattern: RegExp): boolean {
    if (!this.sees(pattern)) return false;
    this.position = pattern.lastIndex;
    return true;
  }

  private mapping(indent: number, to: number): boolean {
    let last = "";
    do {
      const start = this.position;
      if (indent > DEEPEST_INDENT || !this.takes(KEY)) return false;
      const key = this.text.slice(start, this.position - 2);
      if (compareKeys(last, key) >= 0) return false;
      last = key;
      const isInline = this.text[this.position - 1] === " ";
      if (!(isInline ? this.scalar(indent, to, to + key.length + 2) : this.collection(indent, to))) return false;
    } while (this.enters(indent, to));
    return true;
  }

  /** What stands on the lines under a key. */
  private collection(parent: number, to: number): boolean {
    const indent = this.lineIndent;
    if (!this.text.startsWith("- ", this.position + indent)) {
      return indent > parent && this.enters(indent, to + 2) && this.mapping(indent, to + 2);
    }
    while (indent >= parent && this.text.startsWith("- ", this.position + indent) && this.enters(indent, to)) {
      this.position += 2;
      if (!(this.sees(KEY) ? this.mapping(indent + 2, to + 2) : this.scalar(indent, to, to + 2))) return false;
    }
    return indent >= parent;
  }

  private scalar(indent: number, to: number, column: number): boolean {
    const start = this.position;
    const opener = this.text[start];
    if (opener === "|") {
      if (indent === to && this.takes(literalAt(indent + 2))) return true;
    } else if (this.takes(WORD) || this.takes(CONSTANT)) {
      if (this.lineIndent <= indent) return true;
      this.position = start;
    }
    if (!this.sees(STRING_START)) return false;
    const isBlock = opener === "|" || opener === ">";
    const { text, tag } = isBlock
      ? this.block(indent)
      : opener === '"' || opener === "'"
        ? this.quoted()
        : this.plain(indent, false);
    if (tag !== "str" || (!isBlock && this.text[this.position++] !== "\n")) return false;
    if (SEPARATOR.test(text) || (opener === ">" && AWKWARD_FOLDS.test(text))) return false;
    const line = `${goStyle.string(text, { column, indent: to + 2, isKey: false })}\n`;
    if (line !== this.text.slice(start, this.position)) this.replace(start, this.position, line);
    return true;
  }
}
