import { type Data, digString, formatPath, toJsonText } from "../yaml/data.ts";

/** A key, an index, or the name by which a list's item was matched. */
export type Step = string | number | { readonly name: string };

/** A side that is undefined lacks the field. */
export interface Difference {
  readonly path: readonly Step[];
  readonly before?: Data;
  readonly after?: Data;
  /** The two sides are a list's item names, whose order changed. */
  readonly isOrder?: boolean;
}

/** What names an item, in order of preference. A volume may be mounted twice, so `name` can fail to tell two apart. */
const NAME_FIELDS = ["name", "mountPath", "key", "host", "path", "type"];

/** `spec.containers[web].args[0]` */
export function formatSteps(path: readonly Step[]): string {
  const format = (step: Step) => {
    if (typeof step !== "object") return formatPath([step]).replace(/^(?!\[)/, ".");
    return `[${/^[A-Za-z_/][\w./-]*$/.test(step.name) ? step.name : JSON.stringify(step.name)}]`;
  };
  return path.map(format).join("").replace(/^\./, "");
}

function byName(items: readonly Data[], field: string): Map<string, Data> | undefined {
  const named = new Map<string, Data>();
  for (const item of items) {
    const name = digString(item, field);
    if (name === undefined || named.has(name)) return undefined;
    named.set(name, item);
  }
  return named;
}

function* compareNamed(before: Map<string, Data>, after: Map<string, Data>, path: Step[]): Generator<Difference> {
  for (const name of new Set([...before.keys(), ...after.keys()])) {
    yield* compareValues(before.get(name), after.get(name), [...path, { name }]);
  }
  // Order matters to init containers, and to variables that refer to each other.
  const [was, is] = [
    [...before.keys()].filter((name) => after.has(name)),
    [...after.keys()].filter((name) => before.has(name)),
  ];
  if (was.some((name, i) => name !== is[i])) yield { path, before: was, after: is, isOrder: true };
}

function* compareLists(before: Data[], after: Data[], path: Step[]): Generator<Difference> {
  for (const field of NAME_FIELDS) {
    const [was, is] = [byName(before, field), byName(after, field)];
    if (was && is) return yield* compareNamed(was, is, path);
  }
  // With equal ends set aside, an insertion does not show as a change to every later item.
  const shorter = Math.min(before.length, after.length);
  let [start, tail] = [0, 0];
  while (start < shorter && isSame(before[start], after[start])) start++;
  while (start + tail < shorter && isSame(before.at(-1 - tail), after.at(-1 - tail))) tail++;
  const [was, is] = [before.slice(start, before.length - tail), after.slice(start, after.length - tail)];
  for (let i = 0; i < Math.max(was.length, is.length); i++) yield* compareValues(was[i], is[i], [...path, start + i]);
}

/** The smallest parts in which two values differ. The order of a map's keys is no difference. */
export function* compareValues(
  before: Data | undefined,
  after: Data | undefined,
  path: Step[] = [],
): Generator<Difference> {
  if (before instanceof Map && after instanceof Map) {
    for (const key of new Set([...before.keys(), ...after.keys()])) {
      yield* compareValues(before.get(key), after.get(key), [...path, key]);
    }
  } else if (Array.isArray(before) && Array.isArray(after)) yield* compareLists(before, after, path);
  else if (!Object.is(before, after)) yield { path, before, after };
}

export function isSame(a: Data | undefined, b: Data | undefined): boolean {
  if (a instanceof Map && b instanceof Map) {
    return a.size === b.size && [...a].every(([key, value]) => isSame(value, b.get(key)));
  }
  if (Array.isArray(a) && Array.isArray(b)) return a.length === b.length && a.every((item, i) => isSame(item, b[i]));
  return Object.is(a, b);
}

/** One line. A string goes without quotes unless it could be taken for something else. */
export function formatValue(value: Data): string {
  const isPlain = typeof value === "string" && /^[\w/][\w./:@=+-]*$/.test(value);
  return isPlain && !/^(true|false|null)$/.test(value) && Number.isNaN(Number(value)) ? value : toJsonText(value);
}
