import { limit, limitExceeded } from "../base/limits.ts";
import { spend } from "./budget.ts";
import { failure, within } from "./errors.ts";
import { JsonnetObject } from "./object.ts";
import { force, isArray, type Value } from "./values.ts";

/** Whole numbers in full; others as C's `%.17g`. */
export function formatNumber(value: number): string {
  if (Number.isSafeInteger(value)) return Object.is(value, -0) ? "-0" : String(value);
  if (Number.isInteger(value)) return String(BigInt(value));
  // JavaScript rounds an exact tie up, and C to the even digit.
  const exact = value.toExponential(60);
  const isTieDown = /^-?\d\.\d{15}[02468]50*e/.test(exact);
  const [mantissa = "", exponent = ""] = (isTieDown ? exact.replace(/50*e/, "e") : value.toExponential(16)).split("e");
  const digits = mantissa.replace(/[-.]|0+$/g, "");
  const [sign, power] = [value < 0 ? "-" : "", Number(exponent)];
  if (power < -4) return `${mantissa.replace(/\.?0*$/, "")}e-${exponent.slice(1).padStart(2, "0")}`;
  return (
    sign +
    (power < 0 ? `0.${"0".repeat(-power - 1)}${digits}` : `${digits.slice(0, power + 1)}.${digits.slice(power + 1)}`)
  );
}

/** The fewest digits that read back the same, with no exponent. */
export function shortestNumber(value: number): string {
  const [, sign, first, rest = "", exponent] = /^(-?)(\d)(?:\.(\d+))?e(.*)$/.exec(String(value)) ?? [];
  if (exponent === undefined) return Object.is(value, -0) ? "-0" : String(value);
  const power = Number(exponent);
  return power < 0 ? `${sign}0.${"0".repeat(-power - 1)}${first}${rest}` : `${sign}${first}${rest.padEnd(power, "0")}`;
}

const NEEDS_ESCAPE = /["\\\x00-\x1f\x7f-\x9f]/;

export const unicodeEscape = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

export function quote(text: string): string {
  return NEEDS_ESCAPE.test(text) ? JSON.stringify(text).replace(/[\x7f-\x9f]/g, unicodeEscape) : `"${text}"`;
}

export interface JsonLayout {
  readonly indent: string;
  readonly newline: string;
  readonly comma: string;
  readonly colon: string;
  /** What an empty array or object holds. Without it, an empty line. */
  readonly empty?: string;
  string(text: string): string;
  number(value: number): string;
}

export const PRETTY: JsonLayout = {
  indent: "   ",
  newline: "\n",
  comma: ",",
  colon: ": ",
  empty: " ",
  string: quote,
  number: formatNumber,
};
const ONE_LINE: JsonLayout = { ...PRETTY, indent: "", newline: "", comma: ", " };

const CHUNK_LENGTH = 1 << 15;

class JsonWriter {
  private readonly chunks: string[] = [];
  private text = "";
  private depth = 0;
  private readonly labels = new Map<string, string>();

  constructor(private readonly layout: JsonLayout) {}

  finish(): string[] {
    this.flush();
    return this.chunks;
  }

  /** `margin` is a new line and the indentation of the value's own line. */
  write(value: Value, margin: string): void {
    const { layout } = this;
    if (typeof value === "string") this.text += layout.string(value);
    else if (typeof value === "number") this.text += layout.number(value);
    else if (value instanceof JsonnetObject) {
      value.check();
      const names = value.names();
      this.container("{", "}", names.length, margin, names, value);
    } else if (isArray(value)) this.container("[", "]", value.length, margin, undefined, value);
    else if (value === null || typeof value === "boolean") this.text += value;
    else throw failure("couldn't manifest function as JSON", "call it, or hide its field with ::");
  }

  private container(
    open: string,
    close: string,
    size: number,
    margin: string,
    names: readonly string[] | undefined,
    value: Value,
  ): void {
    const { indent, comma, empty, newline } = this.layout;
    spend(2 * size);
    // An object that holds itself has no end.
    if (++this.depth > 100 && this.depth > limit("NESTING")) throw limitExceeded("NESTING");
    const inner = margin + indent;
    const separator = comma + inner;
    let i = 0;
    try {
      for (; i < size; i++) {
        const item = names ? (value as JsonnetObject).get(names[i]!) : force((value as readonly Value[])[i]!);
        this.text += i === 0 ? open + inner : separator;
        if (names) this.text += this.label(names[i]!);
        this.write(item, inner);
      }
    } catch (error) {
      throw within(error, names ? names[i]! : i);
    }
    this.depth--;
    this.text += size > 0 ? margin + close : open + (empty ?? newline + margin) + close;
    if (this.text.length > CHUNK_LENGTH) this.flush();
  }

  private label(name: string): string {
    let label = this.labels.get(name);
    if (label === undefined) {
      label = this.layout.string(name) + this.layout.colon;
      this.labels.set(name, label);
    }
    return label;
  }

  /** Reading a character makes V8 join the pieces, which then die young and are never copied by the collector. */
  private flush(): void {
    spend(this.text.length >> 6);
    this.text.charCodeAt(0);
    this.chunks.push(this.text);
    this.text = "";
  }
}

export function toJsonPieces(value: Value, layout: JsonLayout): string[] {
  const writer = new JsonWriter(layout);
  writer.write(value, layout.newline);
  return writer.finish();
}

export function toJson(value: Value, layout: JsonLayout): string {
  return toJsonPieces(value, layout).join("");
}

export function toText(value: Value): string {
  if (typeof value === "string") return value;
  return typeof value === "number" ? formatNumber(value) : toJson(value, ONE_LINE);
}
