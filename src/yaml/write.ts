import type { Data } from "./data.ts";

/** Where a string goes. */
export interface Position {
  /** The column that it starts in, and the indentation of any further lines. */
  readonly column: number;
  readonly indent: number;
  /** A key that must stay on one line. */
  readonly isKey: boolean;
}

/** The choices that tell one YAML writer's output from another's. The layout of maps and lists is common to all. */
export interface Style {
  string(text: string, position: Position): string;
  float(value: number): string;
  compareKeys?(a: string, b: string): number;
  /** Indents by four, lists too. */
  readonly isWide?: boolean;
}

const LONGEST_SIMPLE_KEY = 128;
const BATCH = 2000;
const KEY: Position = { column: 0, indent: 0, isKey: true };

/** A map that is written already, from its first key through the end of its last line. */
export interface Written {
  readonly lines: string;
}

/** One level of a tree whose parts are of type `T`. */
export type Level<T> = Exclude<Data, object> | T[] | Map<string, T> | Written;

function spansLines<T>(level: Level<T>): boolean {
  if (typeof level !== "object" || level === null) return false;
  return level instanceof Map ? level.size > 0 : !Array.isArray(level) || level.length > 0;
}

const margins: string[] = [];

function margin(indent: number): string {
  margins[indent] ??= " ".repeat(indent);
  return margins[indent];
}

/** Writes any kind of tree, given a way to `open` one level of it, so that nodes need not be copied to be written. */
export class YamlWriter<T> {
  private text = "";
  /** Pieces are joined in batches, since strings made by `+` take several times the memory until they are read. */
  private readonly pieces: string[] = [];
  /** Keys repeat, and deciding how to write a string takes several scans. */
  private readonly keys = new Map<string, string>();

  constructor(
    private readonly style: Style,
    /** `indent` is that of the part's keys, should it be a map. */
    private readonly open: (part: T, indent: number) => Level<T>,
  ) {}

  document(root: T): string {
    this.text = "";
    this.value(this.open(root, 0), 0, 0);
    this.flush();
    return this.text;
  }

  private flush(): void {
    this.text += this.pieces.join("");
    this.pieces.length = 0;
  }

  /** Writes a value from `column` on, through the end of its last line. Its own lines are indented by `indent`. */
  private value(level: Level<T>, column: number, indent: number): void {
    if (typeof level === "string") {
      const written = this.style.string(level, { column, indent: indent || 2, isKey: false });
      // A block that ends in U+2028 or U+2029 has ended its line.
      this.pieces.push(
        written,
        written !== level && /[\u2028\u2029]/.test(level.slice(-1)) && written[0] === "|" ? "" : "\n",
      );
    } else if (level instanceof Map) this.mapping(level, indent);
    else if (Array.isArray(level)) this.sequence(level, indent);
    else if (typeof level === "object" && level !== null) {
      this.flush();
      this.text += level.lines;
    } else
      this.pieces.push(
        typeof level === "number" && !Number.isSafeInteger(level) ? this.style.float(level) : String(level),
        "\n",
      );
  }

  private sequence(items: readonly T[], indent: number): void {
    if (items.length === 0) this.pieces.push("[]\n");
    for (let i = 0; i < items.length; i++) {
      this.pieces.push(i === 0 ? "" : margin(indent), "- ");
      this.value(this.open(items[i]!, indent + 2), indent + 2, indent + 2);
    }
  }

  private mapping(map: Map<string, T>, indent: number): void {
    const { pieces } = this;
    const { isWide } = this.style;
    const inner = isWide ? indent + 4 - (indent % 4) : indent + 2;
    const keys = this.ordered([...map.keys()]);
    if (pieces.length > BATCH) this.flush();
    if (keys.length === 0) pieces.push("{}\n");
    for (let i = 0; i < keys.length; i++) {
      const key = keys[i]!;
      const level = this.open(map.get(key)!, inner);
      const name = this.keys.get(key) ?? this.simpleKey(key);
      if (i > 0) pieces.push(margin(indent));
      if (name === undefined) {
        pieces.push("? ");
        this.value(key, indent + 2, indent + 2);
        pieces.push(margin(indent), ": ");
        this.value(level, indent + 2, indent + 2);
      } else if (spansLines(level)) {
        const nested = Array.isArray(level) && !isWide ? indent : inner;
        pieces.push(name, ":\n", margin(nested));
        this.value(level, nested, nested);
      } else {
        pieces.push(name, ": ");
        this.value(level, indent + name.length + 2, inner);
      }
    }
  }

  /** Most keys are in order already, and sorting allocates even then. */
  private ordered(keys: string[]): string[] {
    const { compareKeys } = this.style;
    for (let i = 1; compareKeys && i < keys.length; i++)
      if (compareKeys(keys[i - 1]!, keys[i]!) > 0) return keys.sort(compareKeys);
    return keys;
  }

  private simpleKey(key: string): string | undefined {
    if (Buffer.byteLength(key) > LONGEST_SIMPLE_KEY || /[\n\r\x85\u2028\u2029]/.test(key)) return undefined;
    const name = this.style.string(key, KEY);
    this.keys.set(key, name);
    return name;
  }
}

/** Documents with `---` between them. */
export function writeYaml(documents: readonly Data[], style: Style): string {
  const writer = new YamlWriter<Data>(style, (data) => data);
  return documents.map((document) => writer.document(document)).join("---\n");
}
