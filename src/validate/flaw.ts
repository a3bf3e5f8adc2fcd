import type { FieldPath } from "../manifest/fields.ts";
import type { Data } from "../yaml/data.ts";

/** What is wrong with one field. It never quotes the field's value, which may be a secret. */
export interface Flaw {
  readonly path: FieldPath;
  readonly message: string;
  readonly fix?: string;
}

const article = (type: string) => `${/^[aeiou]/.test(type) ? "an" : "a"} ${type}`;

/** By JSON Schema's name. */
export function typeOf(value: Data): string {
  if (value === null) return "null";
  if (typeof value === "object") return Array.isArray(value) ? "array" : "object";
  return typeof value === "bigint" || Number.isInteger(value) ? "integer" : typeof value;
}

export function wrongType(path: FieldPath, expected: readonly string[], value: Data): Flaw {
  const actual = typeOf(value);
  const isScalar = typeof value !== "object";
  const isQuoted = typeof value === "string" && /^(-?\d+|true|false)$/.test(value);
  return {
    path,
    message: `must be ${expected.map(article).join(" or ")}, not ${value === null ? actual : article(actual)}`,
    fix: isScalar && expected.includes("string") ? "write it in quotes" : isQuoted ? "remove the quotes" : undefined,
  };
}

/** The items of a list that repeat an earlier one's identity. An item with no identity repeats nothing. */
export function repeats(
  items: readonly Data[],
  path: FieldPath,
  what: string,
  identify: (item: Data) => unknown,
): Flaw[] {
  const identities = items.map(identify);
  return identities.flatMap((identity, i) => {
    const first = identities.indexOf(identity);
    return identity === undefined || first === i
      ? []
      : { path: [...path, i], message: `has the same ${what} as item ${first}` };
  });
}
