import { asNumber, compare, finite, modulo } from "../operators.ts";
import { define, type Library } from "./define.ts";

const unary = (operate: (x: number) => number) => define("x: number", (x) => finite(operate(x)));
const test = (holds: (x: number) => boolean) => define("x: number", holds);

/** C's frexp: x is mantissa × 2^exponent, with the mantissa's size in [0.5, 1). */
function split(x: number): [mantissa: number, exponent: number] {
  if (x === 0) return [x, 0];
  if (Math.abs(x) < 2 ** -1022) {
    const [mantissa, exponent] = split(x * 2 ** 64);
    return [mantissa, exponent - 64];
  }
  const bits = new DataView(new ArrayBuffer(8));
  bits.setFloat64(0, x);
  const high = bits.getUint16(0);
  bits.setUint16(0, (high & 0x800f) | (1022 << 4));
  return [bits.getFloat64(0), ((high >> 4) & 0x7ff) - 1022];
}

/** By repeated squaring, as Go does. V8's `**` rounds otherwise, and misses even some powers of ten. */
function power(base: number, exponent: number): number {
  if (Math.abs(exponent) === 0.5) return exponent > 0 ? Math.sqrt(base) : 1 / Math.sqrt(base);
  const size = Math.abs(exponent);
  const whole = size % 1 > 0.5 ? Math.ceil(size) : Math.floor(size);
  let result = whole === size ? 1 : Math.exp((size - whole) * Math.log(base));
  for (let rest = whole, square = base; rest > 0; rest = Math.floor(rest / 2), square *= square) {
    if (rest % 2 === 1) result *= square;
  }
  if (!Number.isFinite(result) || result === 0) return base ** exponent;
  return exponent < 0 ? 1 / result : result;
}

export const math: Library = {
  pi: () => Math.PI,
  abs: define("n: number", (n) => (n > 0 ? n : -n)),
  sign: define("n: number", (n) => Math.sign(n) + 0),
  max: define("a: number, b: number", (a, b) => (compare(a, b) > 0 ? a : b)),
  min: define("a: number, b: number", (a, b) => (compare(a, b) < 0 ? a : b)),
  clamp: define("x: any, minVal: any, maxVal: any", (x, least, most) =>
    compare(x, least) < 0 ? least : compare(x, most) > 0 ? most : x,
  ),
  mod: define("a: any, b: any", modulo),
  modulo: define("x: number, y: number", (x, y) => asNumber(modulo(x, y))),
  pow: define("x: number, n: number", (x, n) => finite(power(x, n))),
  atan2: define("y: number, x: number", Math.atan2),
  hypot: define("x: number, y: number", (x, y) => finite(Math.hypot(x, y))),
  floor: unary(Math.floor),
  ceil: unary(Math.ceil),
  round: unary((x) => Math.sign(x) * Math.round(Math.abs(x))),
  sqrt: unary(Math.sqrt),
  sin: unary(Math.sin),
  cos: unary(Math.cos),
  tan: unary(Math.tan),
  asin: unary(Math.asin),
  acos: unary(Math.acos),
  atan: unary(Math.atan),
  exp: unary(Math.exp),
  log: unary(Math.log),
  log2: unary((x) => Math.log(x) / Math.LN2),
  log10: unary((x) => Math.log(x) / Math.LN10),
  deg2rad: unary((x) => (x * Math.PI) / 180),
  rad2deg: unary((x) => (x * 180) / Math.PI),
  mantissa: unary((x) => split(x)[0]),
  exponent: unary((x) => split(x)[1]),
  isEven: test((x) => Math.trunc(x) % 2 === 0),
  isOdd: test((x) => Math.trunc(x) % 2 !== 0),
  isInteger: test(Number.isInteger),
  isDecimal: test((x) => !Number.isInteger(x)),
};
