import { failure } from "./errors.ts";
import { toText } from "./manifest.ts";
import { JsonnetObject } from "./object.ts";
import { characters } from "./strings.ts";
import { force, isArray, type Lazy, typeOf, type Value } from "./values.ts";

// `std.format`. Jsonnet defines its digits by floating-point arithmetic, not by C's printf, and so does this.

interface Directive {
  /** The literal text in front of it. */
  readonly before: string;
  readonly key: string | undefined;
  readonly flags: string;
  readonly width: number | "*";
  readonly precision: number | "*" | undefined;
  readonly verb: string;
}

interface Template {
  readonly directives: readonly Directive[];
  readonly after: string;
}

const DIRECTIVE = /%(?:\(([^)]*)\))?([#0\- +]*)(\*|\d*)(?:\.(\*|\d*))?[hlL]?(.?)/gs;
const MOST_TEMPLATES = 10_000;
const templates = new Map<string, Template>();

function parseTemplate(text: string): Template {
  const amount = (digits: string) => (digits === "*" ? digits : Number(digits));
  let from = 0;
  const directives = Array.from(text.matchAll(DIRECTIVE), (match): Directive => {
    const [whole, key, flags = "", width = "", precision, verb = ""] = match;
    if (verb === "" || verb === "(") throw failure("Truncated format code.", "write %% for a percent sign");
    if (!"diuoxXeEfFgGcs%".includes(verb))
      throw failure(`Unrecognised conversion type: ${verb}`, "write %% for a percent sign");
    const before = text.slice(from, match.index);
    from = match.index + whole.length;
    return {
      before,
      key,
      flags,
      width: amount(width),
      precision: precision === undefined ? undefined : amount(precision),
      verb,
    };
  });
  const template = { directives, after: text.slice(from) };
  if (templates.size === MOST_TEMPLATES) templates.clear();
  templates.set(text, template);
  return template;
}

function digitsOf(whole: number, radix: number): string {
  if (whole <= Number.MAX_SAFE_INTEGER) return whole.toString(radix);
  if (!Number.isFinite(whole)) throw failure("Overflow");
  return digitsOf(Math.floor(whole / radix), radix) + (whole % radix).toString(radix);
}

/** Exact where a double can be, as Go's is and V8's `**` is not. */
const powerOfTen = (exponent: number) => (Number.isInteger(exponent) ? Number(`1e${exponent}`) : 10 ** exponent);
const magnitudeOf = (size: number) => (size === 0 ? 0 : Math.floor(Math.log(size) / Math.log(10)));

function fixed(size: number, precision: number, keepsPoint: boolean, keepsZeros: boolean): string {
  const scale = powerOfTen(precision);
  const scaled = size * scale + 0.5;
  const whole = digitsOf(Math.floor(scaled / scale), 10);
  if (precision === 0) return keepsPoint ? `${whole}.` : whole;
  const fraction = `.${digitsOf(Math.floor(scaled) % scale, 10).padStart(precision, "0")}`;
  return whole + (keepsZeros ? fraction : fraction.replace(/\.?0*$/, ""));
}

function scientific(size: number, precision: number, keepsPoint: boolean, keepsZeros: boolean): string {
  const exponent = magnitudeOf(size);
  const mantissa = exponent === -324 ? (size * 10) / powerOfTen(-323) : size / powerOfTen(exponent);
  return `${fixed(mantissa, precision, keepsPoint, keepsZeros)}e${exponent < 0 ? "-" : "+"}${String(Math.abs(exponent)).padStart(2, "0")}`;
}

function unsignedFloat(size: number, verb: string, precision: number, isAlternate: boolean): string {
  if (verb !== "g") return (verb === "f" ? fixed : scientific)(size, precision, isAlternate, true);
  const exponent = magnitudeOf(size);
  if (exponent < -4 || exponent >= precision) return scientific(size, precision - 1, isAlternate, isAlternate);
  return fixed(size, precision - Math.max(1, exponent + 1), isAlternate, isAlternate);
}

function formatNumber(value: number, { verb, flags }: Directive, width: number, precision: number | undefined): string {
  const kind = verb.toLowerCase();
  const isAlternate = flags.includes("#");
  const isFloat = "efg".includes(kind);
  const number = isFloat ? value : kind === "x" ? Math.floor(value) : Math.trunc(value);
  const size = Math.abs(number);
  const sign = number < 0 ? "-" : flags.includes("+") ? "+" : flags.includes(" ") ? " " : "";
  const prefix = sign + (isAlternate && kind === "x" ? "0x" : "");
  const digits = isFloat
    ? unsignedFloat(size, kind, precision ?? 6, isAlternate)
    : (
        (isAlternate && kind === "o" && size > 0 ? "0" : "") + digitsOf(size, kind === "x" ? 16 : kind === "o" ? 8 : 10)
      ).padStart(precision ?? 0, "0");
  // Jsonnet counts the zeros that %g drops as though they were still there.
  const dropped =
    kind === "g" && !isAlternate
      ? unsignedFloat(size, kind, precision ?? 6, true).replace(/\.(?!\d)/, "").length - digits.length
      : 0;
  const padded =
    flags.includes("0") && !flags.includes("-") ? digits.padStart(width - prefix.length - dropped, "0") : digits;
  return kind === verb ? prefix + padded : (prefix + padded).toUpperCase();
}

function formatValue(value: Value, directive: Directive, width: number, precision: number | undefined): string {
  const { verb } = directive;
  if (verb === "s") return toText(value);
  if (verb === "c") {
    if (typeof value === "number") return fromCodePoint(value);
    if (typeof value === "string" && characters(value).length === 1) return value;
    throw failure(`%c expected a number or one character, got: ${typeOf(value)}`);
  }
  if (typeof value !== "number")
    throw failure(`Format required number at %${verb}, got ${typeOf(value)}`, "use %s for any value");
  return formatNumber(value, directive, width, precision);
}

export function fromCodePoint(code: number): string {
  if (code < 0 || code > 0x10ffff) throw failure(`Invalid unicode codepoint, got ${code}`);
  return code >= 0xd800 && code < 0xe000 ? "\ufffd" : String.fromCodePoint(Math.trunc(code));
}

export function format(text: string, operand: Value): string {
  const { directives, after } = templates.get(text) ?? parseTemplate(text);
  const named = operand instanceof JsonnetObject ? operand : undefined;
  const values: readonly Lazy[] = named ? [] : isArray(operand) ? operand : [operand];
  let used = 0;
  function next(key?: string): Value {
    if (named && key === undefined) throw failure("Mapping keys required.", "write %(name)s to take a field");
    if (named) return named.get(key!);
    if (used === values.length)
      throw failure(`Not enough values to format: ${values.length}, expected more than ${used}`);
    return force(values[used++]!);
  }
  function amount(): number {
    const value = next();
    if (typeof value === "number") return value;
    throw failure(`A * in a format needs a number, got ${typeOf(value)}`);
  }

  let result = "";
  for (const directive of directives) {
    const width = directive.width === "*" ? amount() : directive.width;
    const precision = directive.precision === "*" ? amount() : directive.precision;
    const part = directive.verb === "%" ? "%" : formatValue(next(directive.key), directive, width, precision);
    const padding = width > 0 ? " ".repeat(Math.max(0, width - characters(part).length)) : "";
    result += directive.before + (padding && directive.flags.includes("-") ? part + padding : padding + part);
  }
  if (used < values.length) throw failure(`Too many values to format: ${values.length}, expected ${used}`);
  return result + after;
}
