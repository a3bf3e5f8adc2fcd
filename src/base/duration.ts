const MILLISECONDS = new Map([
  ["ms", 1],
  ["s", 1000],
  ["m", 60_000],
  ["h", 3_600_000],
]);
const PART = /(\d+(?:\.\d+)?)(ms|s|m|h)/g;

export const DURATION_FORM = "a duration such as 90s, 5m or 1h30m";

/** Milliseconds, from a duration as kubectl takes it. Undefined if the text is none, or is zero. */
export function parseDuration(text: string): number | undefined {
  if (text.replace(PART, "") !== "") return undefined;
  const parts = Array.from(text.matchAll(PART), ([, count, unit]) => Number(count) * MILLISECONDS.get(unit!)!);
  return parts.reduce((sum, part) => sum + part, 0) || undefined;
}
