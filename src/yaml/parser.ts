import { BkError, type SourceFile } from "../base/diagnostic.ts";
import { limit, limitExceeded } from "../base/limits.ts";
import { MemoryWatch } from "../base/memory.ts";
import { didYouMean } from "../base/suggest.ts";
import { clone, duplicateKeyError, Mapping, type Node, Scalar, Sequence } from "./nodes.ts";
import { Prewriter, PrewrittenMapping } from "./prewritten.ts";
import { looksTyped, plainTag, type Tag } from "./scalars.ts";
import { Scanner } from "./scanner.ts";

export interface ReadOptions {
  /** Lets the last of two equal keys win, as Go's readers do in places. */
  readonly allowsDuplicateKeys?: boolean;
  /** Lets `<<` override the keys written before it, as version 2 of Go's reader does. */
  readonly mergeOverrides?: boolean;
  /** A map under this key becomes a `PrewrittenMapping` for this indentation, where it can. */
  readonly prewrite?: { readonly key: string; readonly indent: number };
}

interface Properties {
  anchor?: string;
  tag?: string;
}

const [DASH, COLON, QUESTION, COMMA] = [0x2d, 0x3a, 0x3f, 0x2c];

/** Most keys: words that need none of the checks that other scalars do. */
const SIMPLE_KEY = /(?![yYnNoOtTfF][a-zA-Z]{0,4}:)[a-zA-Z$_][\w./-]*(?=:[ \n])|(?:name|type)(?=:[ \n])/y;
const NAME = /[\w-]+(?=[\s?:,\]}%@`]|$)/y;
const TAG = /(?:!<[^\s>]*>|![\w;/?:@&=+$,.!~*'()[\]%-]*)(?!\S)/y;
const STANDARD_TAG = /^(?:!!|!<tag:yaml\.org,2002:)(str|int|float|bool|null|timestamp|binary)>?$/;

function sizeAndDepth(node: Node): [size: number, depth: number] {
  if (node instanceof Scalar) return [1 + (node.text.length >> 6), 0];
  let [size, depth] = [1, 0];
  for (const child of node instanceof Mapping ? node.entries.values() : node.items) {
    const [childSize, childDepth] = sizeAndDepth(child);
    size += childSize;
    depth = Math.max(depth, childDepth);
  }
  return [size, depth + 1];
}

/** Builds nodes in one pass, with aliases copied and `<<` keys merged. */
export class Parser extends Scanner {
  private readonly anchors = new Map<string, Node>();
  private readonly options: ReadOptions;
  private depth = 0;
  private readonly memory = new MemoryWatch();
  private readonly deepest = limit("NESTING");
  private aliased = 0;
  /** The mappings being read that have a `<<` key, and what it gave them. */
  private readonly merges = new Map<Mapping, Map<string, Node>>();

  constructor(source: SourceFile, options: ReadOptions) {
    super(source);
    this.options = options;
  }

  documents(): Node[] {
    const documents: Node[] = [];
    this.skip(false);
    while (this.position < this.text.length) {
      while (this.position === this.lineStart && this.text[this.position] === "%") {
        this.position = this.endOfLine();
        this.skip(false);
      }
      if (this.atMarker("---")) this.position += 3;
      else if (documents.length > 0) throw this.error("a new document must start with ---");
      this.anchors.clear();
      documents.push(this.value(-1, false, false));
      this.skip(false);
      if (this.column() >= 0) throw this.misplaced();
      while (this.atMarker("...")) {
        this.position += 3;
        this.skip(false);
      }
    }
    return documents;
  }

  private endOfLine(): number {
    const end = this.text.indexOf("\n", this.position);
    return end < 0 ? this.text.length : end;
  }

  private atMarker(marker: string): boolean {
    const { position } = this;
    return position === this.lineStart && this.text.startsWith(marker, position) && this.isBlankAt(position + 3);
  }

  private atLineEnd(): boolean {
    const next = this.afterBlanks(this.position);
    return this.isBlankAt(next) || this.text[next] === "#";
  }

  private at(indicator: number): boolean {
    return this.code(this.position) === indicator && this.isBlankAt(this.position + 1);
  }

  /** The column of the token here, or -1 at the end of a document. */
  private column(): number {
    const column = this.position - this.lineStart;
    return this.position === this.text.length || (column === 0 && this.isMarkerAt(this.position)) ? -1 : column;
  }

  private misplaced() {
    return this.position === this.firstToken
      ? this.error("this line's indentation matches nothing above it", undefined, "line it up with its siblings")
      : this.error("unexpected text after a value", undefined, "put the whole value in quotes");
  }

  private empty(offset = this.position): Scalar {
    return new Scalar("", false).at(this.source, offset);
  }

  private enter(): void {
    if (++this.depth > this.deepest) throw limitExceeded("NESTING", this.empty().place);
  }

  /**
   * A value in block style, inside a collection indented by `indent`. A collection may start in the middle of a line
   * only if `compact`, as after `- `. The list of a mapping's key may be `flush` with that key.
   */
  private value(indent: number, compact: boolean, flush: boolean): Node {
    this.memory.tick(this.source.name);
    const before = this.position;
    this.skip(false);
    const start = this.position;
    const column = this.column();
    const first = start === this.firstToken;
    if (column < 0 || (first && column <= indent && !(column === indent && this.mayStandFlush(flush)))) {
      return this.empty(before);
    }
    if (first || compact) {
      if (this.at(DASH)) return this.blockSequence(column);
      SIMPLE_KEY.lastIndex = start;
      if (SIMPLE_KEY.test(this.text) || this.at(QUESTION)) return this.blockMapping(column, start);
    }
    const properties = this.properties(false);
    if (properties && this.atLineEnd()) {
      this.enter();
      const below = this.value(indent, false, flush);
      this.depth--;
      return this.decorate(below, properties);
    }
    const opener = this.text[this.position];
    if (opener === "|" || opener === ">") return this.decorate(this.block(indent), properties);
    const node = this.decorate(this.inline(indent, false), properties);
    if (!this.colonFollows()) return node;
    if ((first || compact) && this.lineStart <= start) return this.blockMapping(column, start, node);
    throw this.strayColon(start);
  }

  /** Go also takes a block's `|` or `>` in the column of its key. */
  private mayStandFlush(allowsList: boolean): boolean {
    return (allowsList && this.at(DASH)) || this.text[this.position] === "|" || this.text[this.position] === ">";
  }

  /** A short way to the most common of values: unquoted text that starts with a letter, right after its key. */
  private word(indent: number): Scalar | undefined {
    const start = this.position;
    const letter = this.code(start + 1) | 0x20;
    if (letter < 0x61 || letter > 0x7a || this.code(start) !== 0x20) return undefined;
    this.position++;
    const scalar = this.plain(indent, false);
    if (this.colonFollows()) throw this.strayColon(start);
    return scalar;
  }

  private prewritten(parent: number, to: number): Mapping | undefined {
    const line = this.position + 1;
    const found = this.text[this.position] === "\n" && new Prewriter(this.source).rewrite(line, parent, to);
    if (!found) return undefined;
    this.position = this.lineStart = found.end;
    const start = line + found.indent;
    const parse = () => {
      const parser = new Parser(this.source, {});
      parser.lineStart = line;
      parser.position = start;
      return parser.blockMapping(found.indent, start);
    };
    return new PrewrittenMapping(found.text, to, parse).at(this.source, start);
  }

  private strayColon(valueStart: number): BkError {
    const fix = this.lineStart > valueStart ? "check this line's indentation" : "put the whole value in quotes";
    return this.error('a value that is not in quotes cannot hold ": "', this.position, fix);
  }

  /** Moves to the `:` after a key, if there is one. */
  private colonFollows(): boolean {
    const next = this.afterBlanks(this.position);
    if (this.code(next) !== COLON || !this.isBlankAt(next + 1)) return false;
    this.position = next;
    return true;
  }

  /** Whether the next token starts another entry of the block collection at `indent`. */
  private continues(indent: number): boolean {
    this.skip(false);
    const column = this.column();
    if (column > indent || (column >= 0 && this.position !== this.firstToken)) throw this.misplaced();
    return column === indent;
  }

  private blockSequence(indent: number): Sequence {
    this.enter();
    const sequence = new Sequence().at(this.source, this.position);
    do {
      this.position++;
      sequence.items.push(this.value(indent, true, false));
    } while (this.continues(indent) && this.at(DASH));
    this.depth--;
    return sequence;
  }

  private blockMapping(indent: number, start: number, firstKey?: Node): Mapping {
    this.enter();
    const mapping = new Mapping().at(this.source, start);
    let key = firstKey;
    do {
      const keyOffset = this.position;
      SIMPLE_KEY.lastIndex = keyOffset;
      if (!key && SIMPLE_KEY.test(this.text)) {
        this.position = SIMPLE_KEY.lastIndex + 1;
        const name = this.text.slice(keyOffset, this.position - 1);
        const { prewrite } = this.options;
        const known = name === prewrite?.key ? this.prewritten(indent, prewrite.indent) : this.word(indent);
        this.put(mapping, name, keyOffset, known ?? this.value(indent, false, true));
      } else if (!key && this.at(QUESTION)) {
        this.position++;
        key = this.value(indent, true, true);
        const hasValue = this.continues(indent) && this.at(COLON);
        if (hasValue) this.position++;
        this.add(mapping, key, hasValue ? this.value(indent, true, true) : this.empty(key.offset));
      } else {
        key ??= this.blockKey(indent);
        this.position++;
        this.add(mapping, key, this.value(indent, false, true));
      }
      key = undefined;
    } while (this.continues(indent));
    return this.finish(mapping);
  }

  private blockKey(indent: number): Node {
    const start = this.position;
    if (this.at(DASH)) throw this.error("a list item cannot stand among the keys of a map");
    const properties = this.properties(false);
    const key = this.decorate(this.inline(indent, false), properties);
    if (this.lineStart <= start && this.colonFollows()) return key;
    throw this.error('expected "key: value" on this line', start);
  }

  /** An alias, a flow collection, or a scalar other than a block. */
  private inline(indent: number, inFlow: boolean): Node {
    const opener = this.text.charAt(this.position);
    if (opener === '"' || opener === "'") return this.quoted();
    if (opener === "{" || opener === "[") return this.flowCollection(opener);
    if (opener === "*") return this.alias();
    const isIndicator = "-?:".includes(opener) ? this.isBlankAt(this.position + 1) : ",]}&!|>%@`".includes(opener);
    if (!isIndicator) return this.plain(indent, inFlow);
    throw this.error(`a value cannot start with ${opener || "nothing"} here`, undefined, "put it in quotes");
  }

  private flowCollection(opener: "{" | "["): Node {
    this.enter();
    const start = this.position++;
    const closer = opener === "{" ? "}" : "]";
    const collection = (opener === "{" ? new Mapping() : new Sequence()).at(this.source, start);
    collection.isFlow = true;
    for (this.skipInFlow(start); this.text[this.position] !== closer; this.skipInFlow(start)) {
      const explicit = this.code(this.position) === QUESTION;
      if (explicit) this.position++;
      const before = this.position;
      const key = this.flowValue(start);
      if (this.position === before && !explicit) throw this.error("expected a value");
      const paired = this.code(this.position) === COLON;
      const isBare = key instanceof Scalar && !key.isString;
      if (paired && !explicit && isBare && this.lineStart > before) throw this.strayColon(before);
      if (paired) this.position++;
      if (collection instanceof Sequence && !paired && !explicit) collection.items.push(key);
      else {
        const mapping = collection instanceof Mapping ? collection : new Mapping().at(this.source, key.offset);
        this.add(mapping, key, paired ? this.flowValue(start) : this.empty());
        if (collection instanceof Sequence) collection.items.push(mapping);
      }
      if (this.code(this.position) === COMMA) this.position++;
      else if (this.text[this.position] !== closer) {
        throw this.error(`expected "," or "${closer}"`, undefined, "put the value in quotes if it goes on here");
      }
    }
    this.position++;
    if (collection instanceof Mapping) return this.finish(collection);
    this.depth--;
    return collection;
  }

  private skipInFlow(opener: number): void {
    if (this.code(this.position) <= 0x23) this.skip(true);
    if (this.column() < 0) throw this.error(`this ${this.text[opener]} is never closed`, opener);
  }

  private flowValue(opener: number): Node {
    this.memory.tick(this.source.name);
    this.skipInFlow(opener);
    const properties = this.properties(true);
    const isEmpty = ",:]}".includes(this.text.charAt(this.position));
    const node = this.decorate(isEmpty ? this.empty() : this.inline(-1, true), properties);
    this.skipInFlow(opener);
    return node;
  }

  private token(pattern: RegExp, start: number): string {
    pattern.lastIndex = start;
    const [token] = pattern.exec(this.text) ?? [];
    if (token === undefined) {
      const sign = this.text[this.position];
      throw this.error(`${sign} must be followed by a name`, undefined, "put the value in quotes if it is text");
    }
    this.position = pattern.lastIndex;
    return token;
  }

  private properties(inFlow: boolean): Properties | undefined {
    let found: Properties | undefined;
    for (let sign = this.text[this.position]; sign === "&" || sign === "!"; sign = this.text[this.position]) {
      found ??= {};
      if (sign === "&") found.anchor = this.token(NAME, this.position + 1);
      else found.tag = this.token(TAG, this.position);
      if (inFlow) this.skip(true);
      else this.position = this.afterBlanks(this.position);
    }
    return found;
  }

  private decorate(node: Node, properties: Properties | undefined): Node {
    if (!properties) return node;
    const { anchor, tag = "!" } = properties;
    if (tag !== "!" && node instanceof Scalar) this.applyTag(node, STANDARD_TAG.exec(tag)?.[1]);
    if (anchor !== undefined) this.anchors.set(anchor, node);
    return node;
  }

  /** A tag of an application's own makes a string. */
  private applyTag(scalar: Scalar, tag = "str"): void {
    if (tag === "binary") scalar.text = Buffer.from(scalar.text, "base64").toString();
    const isText = tag === "str" || tag === "binary";
    const found = plainTag(scalar.text);
    if (!isText && found !== tag && !(found === "int" && tag === "float")) {
      throw this.error(`this value is not a !!${tag}`, scalar.offset, "remove the tag");
    }
    scalar.tag = isText ? "str" : (tag as Tag);
    if (scalar.style !== "folded") scalar.style = "tagged";
  }

  private alias(): Node {
    const here = this.empty();
    const name = this.token(NAME, this.position + 1);
    const node = this.anchors.get(name);
    if (!node) {
      throw new BkError(`the alias *${name} has no anchor before it in its document`, {
        place: here.place,
        fix: didYouMean(name, this.anchors.keys()) ?? "put the value in quotes if it is text",
      });
    }
    const [size, depth] = sizeAndDepth(node);
    this.aliased += size;
    if (this.aliased > limit("YAML_ALIAS_NODES")) throw limitExceeded("YAML_ALIAS_NODES", here.place);
    if (this.depth + depth > this.deepest) throw limitExceeded("NESTING", here.place);
    return clone(node);
  }

  private add(mapping: Mapping, key: Node, value: Node): void {
    if (!(key instanceof Scalar)) {
      throw this.error("a key must be text, not a list or a map", key.offset, "quote text that starts with {{");
    }
    if (!key.isString && key.text === "<<") return this.merge(mapping, key.offset, value);
    if (!key.isString && looksTyped(key.text)) mapping.typedKeys = (mapping.typedKeys ?? new Set()).add(key.text);
    this.put(mapping, key.text, key.offset, value);
  }

  private put(mapping: Mapping, key: string, keyOffset: number, value: Node): void {
    this.memory.tick(this.source.name);
    value.keyOffset = keyOffset;
    const first = mapping.entries.get(key);
    mapping.entries.set(key, value);
    if (!first) return;
    if (!this.options.allowsDuplicateKeys) throw duplicateKeyError(key, first, value);
    mapping.overridden ??= new Map();
    if (!mapping.overridden.has(key)) mapping.overridden.set(key, first);
  }

  private merge(mapping: Mapping, keyOffset: number, value: Node): void {
    value.keyOffset = keyOffset;
    if (this.merges.has(mapping) && !this.options.mergeOverrides) throw duplicateKeyError("<<", undefined, value);
    const merged = this.merges.get(mapping) ?? new Map<string, Node>();
    this.merges.set(mapping, merged);
    for (const other of value instanceof Sequence ? value.items.toReversed() : [value]) {
      if (!(other instanceof Mapping)) throw this.error("<< can merge only maps", keyOffset);
      for (const [key, node] of other.entries) {
        merged.set(key, node);
        if (this.options.mergeOverrides) mapping.entries.delete(key);
      }
      if (other.typedKeys) mapping.typedKeys = new Set([...other.typedKeys, ...(mapping.typedKeys ?? [])]);
    }
  }

  private finish(mapping: Mapping): Mapping {
    this.depth--;
    if (this.merges.size === 0) return mapping;
    for (const [key, node] of this.merges.get(mapping) ?? []) {
      if (!mapping.entries.has(key)) mapping.entries.set(key, node);
    }
    this.merges.delete(mapping);
    return mapping;
  }
}
