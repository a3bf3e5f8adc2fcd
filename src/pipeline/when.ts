import { goRegExp } from "../base/go-regexp.ts";

export const SUBJECTS = ["branch", "tag", "ref"] as const;
type Subject = (typeof SUBJECTS)[number];

/** In the order of `SUBJECTS`. A pattern is exact text, `/regex/` or `#regex#`. */
export type When = readonly {
  readonly subject: Subject;
  readonly include: readonly string[];
  readonly exclude: readonly string[];
}[];

export function regExpOf(pattern: string): RegExp | undefined {
  const [, , source] = /^([/#])(.+)\1$/s.exec(pattern) ?? [];
  return source === undefined ? undefined : goRegExp(source);
}

/** As in Agola: nothing matches unless it is included, and the last subject to say anything has its way. */
export function matches(when: When, context: Readonly<Record<Subject, string>>): boolean {
  let included = false;
  for (const { subject, include, exclude } of when) {
    const value = context[subject];
    const fits = (pattern: string) => value !== "" && (regExpOf(pattern)?.test(value) ?? pattern === value);
    included = !exclude.some(fits) && (included || include.some(fits));
  }
  return included;
}

export function describeWhen(when: When): string {
  const clauses = when.map(({ subject, include, exclude }) =>
    [subject, include.join(" or "), exclude.length > 0 && `except ${exclude.join(" or ")}`].filter(Boolean).join(" "),
  );
  return clauses.join(", or ");
}
