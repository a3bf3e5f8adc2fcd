import { BkError } from "../base/diagnostic.ts";
import { exponential, formatFloat } from "./numbers.ts";
import { Float, isInt, isNumeric, type Keywords, repr, str, Tuple, typeOf, type Value } from "./values.ts";

function formatNumber(verb: string, value: Value): string {
  if (!isNumeric(value)) throw new BkError(`%${verb} needs a number, not a ${typeOf(value)}`);
  const real = value instanceof Float ? value.value : Number(value);
  if ("doxX".includes(verb)) {
    if (!isInt(value) && !Number.isFinite(real)) throw new BkError(`%${verb} needs a finite number`);
    return BigInt(isInt(value) ? value : Math.trunc(real)).toString({ d: 10, o: 8 }[verb] ?? 16);
  }
  if (!Number.isFinite(real) || /g/i.test(verb)) return formatFloat(real);
  return /e/i.test(verb) ? exponential(real, 6) : Math.abs(real) < 1e21 ? real.toFixed(6) : `${BigInt(real)}.000000`;
}

/** `template % operand` */
export function interpolate(template: string, operand: Value): string {
  const values = operand instanceof Tuple ? operand.items : [operand];
  let used = 0;
  const result = template.replace(/%(.?)/gs, (whole, verb: string) => {
    if (verb === "%") return verb;
    if (!/[srdoxXeEfFgG]/.test(verb)) {
      throw new BkError(`${whole} is not a format that Starlark has`, {
        fix: "it has %s, %r, %d, %o, %x, %e, %f, %g and %%, with no widths",
      });
    }
    const value = values[used++];
    if (value === undefined) throw new BkError("there are too few values for this format");
    if (verb === "s" || verb === "r") return verb === "s" ? str(value) : repr(value);
    return /[A-Z]/.test(verb) ? formatNumber(verb, value).toUpperCase() : formatNumber(verb, value);
  });
  if (used < values.length) throw new BkError("there are too many values for this format");
  return result;
}

/** `template.format(...)` */
export function format(template: string, values: readonly Value[], keywords: Keywords): string {
  let next = 0;
  const numbering = new Set<boolean>();
  return template.replace(/\{\{|\}\}|\{([^{}!]*)(?:!([rs]))?\}|[{}]/g, (whole, field?: string, conversion?: string) => {
    if (whole === "{{" || whole === "}}") return whole[0]!;
    if (field === undefined)
      throw new BkError(`this format has a stray "${whole}"`, { fix: `write ${whole}${whole} for a brace` });
    if (/[.[\],:]/.test(field)) throw new BkError(`${whole}: a field can only be a name or a number`);
    const isPositional = /^-?\d*$/.test(field);
    if (isPositional && numbering.add(field === "").size > 1) throw new BkError("a format cannot mix {} with {0}");
    const value = isPositional ? values[field === "" ? next++ : Number(field)] : keywords.get(field);
    if (value === undefined) throw new BkError(`format() was given no value for ${whole}`);
    return conversion === "r" ? repr(value) : str(value);
  });
}
