import type { Argument, Pipeline } from "../model.ts";
import type { Field } from "./field.ts";
import { readWord, WORD } from "./parts.ts";
import type { Targets } from "./scope.ts";

const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");
const DAYS = "sun mon tue wed thu fri sat".split(" ");
const CRON_FIELDS: readonly (readonly [least: number, most: number, names?: string[]])[] = [
  [0, 59],
  [0, 23],
  [1, 31],
  [1, 12, MONTHS],
  [0, 6, DAYS],
];

/** POSIX's five fields, which is all that GitHub takes. */
function isCron(text: string): boolean {
  const fields = text.toLowerCase().split(/ +/);
  const isValid = CRON_FIELDS.every(([least, most, names = []], i) =>
    fields[i]?.split(",").every((part) => {
      const match = /^(?:\*|(\w+)(?:-(\w+))?)(?:\/[1-9]\d*)?$/.exec(part);
      const number = (word = `${least}`) => (names.includes(word) ? least + names.indexOf(word) : Number(word));
      const [from, to] = [number(match?.[1]), number(match?.[2] ?? match?.[1])];
      return match && least <= from && from <= to && to <= most;
    }),
  );
  return isValid && fields.length === CRON_FIELDS.length;
}

function readCron(field: Field): string {
  if (isCron(field.text())) return field.text();
  throw field.error(`"${field.text()}" is not a cron schedule`, {
    fix: 'give the minute, hour, day, month and weekday (0 to 6) in UTC, as in "30 3 * * 1-5"',
  });
}

function readArgument([name, field]: [string, Field]): Argument {
  if (!WORD.test(name)) throw field.error(`"${name}" cannot name an argument`, { fix: "use letters, digits, _ and -" });
  const given = field.fields(`the argument "${name}"`, ["description", "default", "choices"]);
  const choices = given.choices?.some().map((choice) => choice.filled());
  const fallback = choices ? given.default?.choice(choices) : given.default?.text();
  return { name, description: given.description?.text(), fallback, choices };
}

export function readTriggers(field: Field | undefined, targets: Targets): Pick<Pipeline, "triggers" | "args"> {
  const { cron, webhook, after } = field?.fields('"triggers"', ["push", "cron", "manual", "webhook", "after"]) ?? {};
  // These two mean something with nothing after the colon.
  const switched = <const Key extends string>(name: string, keys: readonly Key[]) => {
    const given = field?.get(name);
    if (given?.isMap || given?.isNull) return given.fields(`"${name}"`, keys);
    return given?.boolean() ? ({} as Partial<Record<Key, Field>>) : undefined;
  };
  const push = switched("push", ["branches", "tags", "paths"]);
  const manual = switched("manual", ["args"]);
  const globs = (list?: Field) => list?.some().map((item) => item.filled()) ?? [];
  if (push?.paths && push.tags && !push.branches)
    throw push.paths.error('"paths" applies to branches, and not to tags');

  const args = manual?.args?.entries().map(readArgument);
  const needed = args?.find(({ fallback }) => fallback === undefined);
  const unattended = push ? field : (cron ?? after);
  if (needed && unattended) {
    throw unattended.error(`a run that starts by itself has no value for the argument "${needed.name}"`, {
      fix: 'give the argument a "default"',
    });
  }
  return {
    args,
    triggers: {
      push: push && { branches: globs(push.branches), tags: globs(push.tags), paths: globs(push.paths) },
      cron: cron?.some().map(readCron) ?? [],
      manual: manual !== undefined,
      webhook: webhook?.some().map(readWord) ?? [],
      after:
        after?.some().map((item) => {
          const label = item.text();
          return item.checking(() => targets.pipelineLabel(label));
        }) ?? [],
    },
  };
}
