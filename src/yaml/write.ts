import type { Data, DataMap } from "./data.ts";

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
const KEY: Position = { column: 0, indent: 0, isKey: true };

/** Ends a line, unless a block that ends in U+2028 or U+2029 has done so. */
const line = (written: string) => (written[0] === "|" && /[\u2028\u2029]$/.test(written) ? written : `${written}\n`);

class Writer {
  text = "";
  /** Keys repeat, and deciding how to write a string takes several scans. */
  private readonly keys = new Map<string, string>();

  constructor(private readonly style: Style) {}

  /** Writes a value from `column` on, through the end of its last line. Its own lines are indented by `indent`. */
  value(data: Data, column: number, indent: number): void {
    if (data instanceof Map && data.size > 0) this.mapping(data, indent);
    else if (Array.isArray(data) && data.length > 0) this.sequence(data, indent);
    else this.text += line(this.scalar(data, column, indent));
  }

  private scalar(data: Data, column: number, indent: number): string {
    if (typeof data === "string") return this.style.string(data, { column, indent: indent || 2, isKey: false });
    if (typeof data === "number") return Number.isSafeInteger(data) ? String(data) : this.style.float(data);
    return data instanceof Map ? "{}" : Array.isArray(data) ? "[]" : String(data);
  }

  private sequence(items: readonly Data[], indent: number): void {
    const margin = " ".repeat(indent);
    items.forEach((item, i) => {
      this.text += i === 0 ? "- " : `${margin}- `;
      this.value(item, indent + 2, indent + 2);
    });
  }

  private mapping(map: DataMap, indent: number): void {
    const { compareKeys, isWide } = this.style;
    const margin = " ".repeat(indent);
    const inner = isWide ? indent + 4 - (indent % 4) : indent + 2;
    (compareKeys ? [...map.keys()].sort(compareKeys) : [...map.keys()]).forEach((key, i) => {
      const value = map.get(key)!;
      const name = this.simpleKey(key);
      if (i > 0) this.text += margin;
      if (name === undefined) {
        this.text += `? ${line(this.scalar(key, indent + 2, indent + 2))}${margin}: `;
        this.value(value, indent + 2, indent + 2);
      } else if (value instanceof Map ? value.size > 0 : Array.isArray(value) && value.length > 0) {
        const nested = value instanceof Map || isWide ? inner : indent;
        this.text += `${name}:\n${" ".repeat(nested)}`;
        this.value(value, nested, nested);
      } else {
        this.text += `${name}: ${line(this.scalar(value, indent + name.length + 2, inner))}`;
      }
    });
  }

  private simpleKey(key: string): string | undefined {
    let name = this.keys.get(key);
    if (name === undefined && Buffer.byteLength(key) <= LONGEST_SIMPLE_KEY && !/[\n\r\x85\u2028\u2029]/.test(key)) {
      name = this.style.string(key, KEY);
      this.keys.set(key, name);
    }
    return name;
  }
}

/** Documents with `---` between them. */
export function writeYaml(documents: readonly Data[], style: Style): string {
  const writer = new Writer(style);
  documents.forEach((document, i) => {
    if (i > 0) writer.text += "---\n";
    writer.value(document, 0, 0);
  });
  return writer.text;
}
