import {
  EVENT_ID,
  type Event,
  getScalarValue,
  parseEvents,
  SCALAR_STYLE,
  type ScalarEvent,
  YAMLException,
} from "js-yaml";
import { BkError, SourceFile } from "../base/diagnostic.ts";
import { limit, limitExceeded } from "../base/limits.ts";
import { clone, Mapping, type Node, placeIn, Scalar, Sequence } from "./nodes.ts";
import { resolvePlain } from "./scalars.ts";

export interface ReadOptions {
  /** Lets the last of two equal keys win, as Go's readers do in places. */
  readonly allowsDuplicateKeys?: boolean;
}

function parse(source: SourceFile): Event[] {
  try {
    return parseEvents(source.text, { maxDepth: limit("NESTING") });
  } catch (error) {
    if (!(error instanceof YAMLException)) throw error;
    const place = placeIn(source, error.mark?.position ?? 0);
    if (error.reason.includes("maxDepth")) throw limitExceeded("NESTING", place);
    const hasTab = /^ *\t/.test(source.place(error.mark?.position ?? 0).source!);
    throw new BkError(`not valid YAML: ${hasTab ? "a tab is used for indentation" : error.reason}`, {
      place,
      fix: hasTab
        ? "indent with spaces"
        : "check the indentation, and quote text that holds a colon or starts with a bracket",
    });
  }
}

/** Builds nodes from the parser's events. Aliases and merge keys are replaced by copies of what they name. */
class Composer {
  private position = 0;
  private nodes = 0;
  private aliasBudget = limit("YAML_ALIAS_NODES");
  private readonly anchors = new Map<string, { node: Node; size: number }>();

  constructor(
    private readonly source: SourceFile,
    private readonly events: readonly Event[],
    private readonly options: ReadOptions,
  ) {}

  documents(): Node[] {
    const documents: Node[] = [];
    while (this.position++ < this.events.length) documents.push(this.items()[0] ?? new Scalar("", false));
    return documents;
  }

  private fail(message: string, offset: number, fix?: string): BkError {
    return new BkError(message, { place: placeIn(this.source, offset), fix });
  }

  private atEnd(): boolean {
    const isEnd = this.events[this.position]!.type === EVENT_ID.POP;
    if (isEnd) this.position++;
    return isEnd;
  }

  private items(): Node[] {
    const items: Node[] = [];
    while (!this.atEnd()) items.push(this.node(0));
    return items;
  }

  /** `near` stands for the offset of an empty scalar, which has none. */
  private node(near: number): Node {
    const event = this.events[this.position++] as Exclude<Event, { type: 1 | 6 }>;
    const anchor = event.anchorStart < 0 ? undefined : this.source.text.slice(event.anchorStart, event.anchorEnd);
    if (event.type === EVENT_ID.ALIAS) return this.alias(anchor!, event.anchorStart);
    const before = this.nodes++;
    const node =
      event.type === EVENT_ID.SCALAR
        ? this.scalar(event).at(this.source, event.valueStart < 0 ? near : event.valueStart)
        : (event.type === EVENT_ID.MAPPING ? this.mapping() : new Sequence(this.items())).at(this.source, event.start);
    if (anchor !== undefined) this.anchors.set(anchor, { node, size: this.nodes - before });
    return node;
  }

  private alias(name: string, offset: number): Node {
    const anchored = this.anchors.get(name);
    if (!anchored)
      throw this.fail(
        `the alias *${name} has no anchor before it`,
        offset,
        "quote the text if it is not meant as an alias",
      );
    this.nodes += anchored.size;
    this.aliasBudget -= anchored.size;
    if (this.aliasBudget < 0) throw limitExceeded("YAML_ALIAS_NODES", placeIn(this.source, offset));
    return clone(anchored.node);
  }

  private scalar(event: ScalarEvent): Scalar {
    const text = getScalarValue(this.source.text, event);
    if (event.tagStart < 0) return new Scalar(text, event.style !== SCALAR_STYLE.PLAIN);
    const tag = this.source.text.slice(event.tagStart, event.tagEnd);
    if (tag === "!!binary") return new Scalar(Buffer.from(text, "base64").toString(), true);
    return new Scalar(text, !/^!!(int|float|bool|null|timestamp)$/.test(tag));
  }

  private mapping(): Mapping {
    const mapping = new Mapping();
    const merged: Node[] = [];
    while (!this.atEnd()) {
      const key = this.node(0);
      if (!(key instanceof Scalar))
        throw this.fail("a key must be text, not a list or a map", key.offset, "quote text that starts with {{");
      const value = this.node(key.offset);
      if (key.text === "<<" && !key.isString) {
        merged.push(...(value instanceof Sequence ? value.items : [value]));
        continue;
      }
      const { size } = mapping.entries;
      if (mapping.entries.set(key.text, value).size === size && !this.options.allowsDuplicateKeys) {
        throw this.fail(`the key "${key.text}" is given twice`, key.offset, "remove one of them");
      }
      if (!key.isString && resolvePlain(key.text, "1.1") !== undefined)
        mapping.typedKeys = (mapping.typedKeys ?? new Set()).add(key.text);
    }
    for (const other of merged) {
      if (!(other instanceof Mapping)) throw this.fail("<< can merge only maps", other.offset);
      for (const [key, value] of other.entries) if (!mapping.entries.has(key)) mapping.entries.set(key, value);
    }
    return mapping;
  }
}

/** The documents of a YAML or JSON text. An empty one is a null scalar. */
export function readYaml(text: string, file: string, options: ReadOptions = {}): Node[] {
  const source = new SourceFile(file, text);
  return new Composer(source, parse(source), options).documents();
}
