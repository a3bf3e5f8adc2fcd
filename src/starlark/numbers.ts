import { BkError } from "../base/diagnostic.ts";

export type Int = number | bigint;

const MOST_SHIFT = 512;
const HUGE = 1n << 100_000n;

export function normalInt(value: bigint): Int {
  const approximate = Number(value);
  if (Number.isSafeInteger(approximate)) return approximate;
  if (value > HUGE || -value > HUGE) throw new BkError("this integer would have more than 100,000 bits");
  return value;
}

/** Scientific notation with at least two digits of exponent, as C prints it. */
export function exponential(value: number, digits?: number): string {
  return value.toExponential(digits).replace(/e([-+])(\d)$/, "e$10$2");
}

export function formatFloat(value: number): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "nan" : value > 0 ? "+inf" : "-inf";
  if (value === 0) return Object.is(value, -0) ? "-0.0" : "0.0";
  const size = Math.abs(value);
  if (size < 1e-4 || size >= 1e17) return exponential(value);
  return Number.isInteger(value) ? `${BigInt(value)}.0` : String(value);
}

export function intArithmetic(operator: string, a: Int, b: Int): Int {
  if (typeof a === "number" && typeof b === "number") {
    const quick = operator === "+" ? a + b : operator === "-" ? a - b : operator === "*" ? a * b + 0 : Number.NaN;
    if (Number.isSafeInteger(quick)) return quick;
  }
  return normalInt(bigArithmetic(operator, BigInt(a), BigInt(b)));
}

function bigArithmetic(operator: string, a: bigint, b: bigint): bigint {
  switch (operator) {
    case "+":
      return a + b;
    case "-":
      return a - b;
    case "*":
      return a * b;
    case "&":
      return a & b;
    case "|":
      return a | b;
    case "^":
      return a ^ b;
    case "<<":
    case ">>":
      if (b < 0 || (operator === "<<" && b >= MOST_SHIFT)) throw new BkError(`cannot shift by ${b}`);
      return operator === "<<" ? a << b : a >> b;
    default: {
      if (b === 0n) throw new BkError("division by zero");
      const remainder = ((a % b) + b) % b;
      return operator === "%" ? remainder : (a - remainder) / b;
    }
  }
}

export function floatArithmetic(operator: string, a: number, b: number): number | undefined {
  if (b === 0 && ["/", "//", "%"].includes(operator)) throw new BkError("division by zero");
  const remainder = a % b;
  const results: Record<string, number> = {
    "+": a + b,
    "-": a - b,
    "*": a * b,
    "/": a / b,
    "//": Math.floor(a / b),
    "%": remainder !== 0 && remainder < 0 !== b < 0 ? remainder + b : remainder,
  };
  return results[operator];
}

const PREFIX_BASES: Readonly<Record<string, number>> = { "0b": 2, "0o": 8, "0x": 16 };

/** `int(text, base)`. With base 0, a prefix tells the base. */
export function parseInteger(text: string, base: number): Int {
  if (base !== 0 && (base < 2 || base > 36)) throw new BkError("the base must be 0, or from 2 to 36");
  const unsigned = text.replace(/^[-+]/, "").toLowerCase();
  const prefixed = PREFIX_BASES[/^0[box]/.exec(unsigned)?.[0] ?? ""];
  const hasPrefix = prefixed !== undefined && (base === 0 || base === prefixed);
  const radix = hasPrefix ? prefixed : base || 10;
  const digits = Array.from(hasPrefix ? unsigned.slice(2) : unsigned, (digit) => Number.parseInt(digit, radix));
  if (digits.length === 0 || digits.some(Number.isNaN) || (base === 0 && /^0\d/.test(unsigned))) {
    throw new BkError(`${JSON.stringify(text)} is not an integer in base ${radix}`);
  }
  const size = digits.reduce<Int>((sum, digit) => intArithmetic("+", intArithmetic("*", sum, radix), digit), 0);
  return text.startsWith("-") ? intArithmetic("-", 0, size) : size;
}
