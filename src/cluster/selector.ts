import { UsageError } from "../base/diagnostic.ts";

type Labels = Readonly<Record<string, unknown>>;
export type Selector = (labels?: Labels) => boolean;

/** A selector as workloads write it. */
export interface LabelSelector {
  readonly matchLabels?: Readonly<Record<string, string>>;
  readonly matchExpressions?: readonly { key: string; operator: string; values?: readonly string[] }[];
}

const REQUIREMENT = /^(!)?\s*([\w./-]+)(?:\s*(==?|!=)\s*([\w.-]*)|\s+(in|notin)\s*\(([\w\s.,-]*)\))?$/;

function parseRequirement(text: string): Selector {
  const [, absent, key, comparison, value = "", membership, set] = REQUIREMENT.exec(text.trim()) ?? [];
  const operator = comparison ?? membership;
  if (key === undefined || (absent && operator)) {
    throw new UsageError(`"${text}" is not a label selector`, {
      fix: "write key=value, key!=value, key in (a,b), key notin (a,b), key or !key, with commas between",
    });
  }
  const values = set?.split(",").map((item) => item.trim()) ?? [value];
  const isNegated = Boolean(absent) || operator === "!=" || operator === "notin";
  return (labels = {}) =>
    isNegated !== (Object.hasOwn(labels, key) && (!operator || values.includes(String(labels[key]))));
}

/** Reads a selector as kubectl's `--selector` takes it. */
export function parseSelector(text: string): Selector {
  const requirements = text.split(/,(?![^(]*\))/).map(parseRequirement);
  return (labels) => requirements.every((holds) => holds(labels));
}

export function formatSelector({ matchLabels = {}, matchExpressions = [] }: LabelSelector): string {
  const expressions = matchExpressions.map(({ key, operator, values = [] }) => {
    if (operator === "Exists") return key;
    return operator === "DoesNotExist" ? `!${key}` : `${key} ${operator.toLowerCase()} (${values.join(",")})`;
  });
  return [...Object.entries(matchLabels).map(([key, value]) => `${key}=${value}`), ...expressions].join(",");
}
