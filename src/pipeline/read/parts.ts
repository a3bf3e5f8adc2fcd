// The small shapes that tasks, steps and notifications share.

import { parseDuration } from "../../base/duration.ts";
import { didYouMean } from "../../base/suggest.ts";
import type { Policy, Value, Values } from "../model.ts";
import { regExpOf, SUBJECTS, type When } from "../when.ts";
import type { Field, Fields } from "./field.ts";
import type { Scope } from "./scope.ts";

const IDENTIFIER = /^[A-Za-z_]\w*$/;
export const WORD = /^[A-Za-z_][\w-]*$/;

export const readName = (field: Field) => field.matching(/^[^\x00-\x1f]{1,100}$/, "one line of 1 to 100 characters");
export const readWord = (field: Field) => field.matching(WORD, "a word of letters, digits, _ and -");
export const readVariableName = (field: Field) => field.matching(IDENTIFIER, "a name of letters, digits and _");

/** Fills in `{{stage}}`. Never for a command, which gets it as $BK_STAGE. */
export function staged(field: Field, { stage }: Scope): string {
  return field.text().replace(/\{\{\s*stage\s*\}\}/g, () => {
    if (stage) return stage.name;
    throw field.error("{{stage}} is used outside any stage", {
      fix: 'give the run "stages", and this task one of them',
    });
  });
}

export function readValue(field: Field, scope: Scope): Value {
  if (!field.isMap) return staged(field, scope);
  const sources = ["from_variable", "from_result", "from_arg"] as const;
  const given = field.fields("a value", sources);
  if (Object.keys(given).length !== 1) throw field.error(`a value is text, or has one of ${sources.join(", ")}`);
  if (given.from_variable) return { variable: given.from_variable.matching(/^[^=\s]+$/, "the name of a variable") };
  if (given.from_result) return scope.result(given.from_result);
  const arg = readWord(given.from_arg!);
  const known = scope.args?.map(({ name }) => name) ?? [arg];
  if (known.includes(arg)) return { arg };
  throw given.from_arg!.error(`there is no argument "${arg}"`, {
    fix: didYouMean(arg, known) ?? "declare it in triggers.manual.args",
  });
}

export function readValues(field: Field | undefined, scope: Scope, names = IDENTIFIER): Values {
  return new Map(
    field?.entries().map(([name, value]) => {
      if (names.test(name)) return [name, readValue(value, scope)];
      throw value.error(`"${name}" cannot be a name here`, { fix: "use letters, digits and _" });
    }),
  );
}

export function readWhen(field: Field): When {
  const patterns = (list?: Field) =>
    (list?.isList ? list.list() : list ? [list] : []).map((item) => {
      const pattern = item.text();
      item.checking(() => regExpOf(pattern));
      return pattern;
    });
  const given = field.fields('"when"', SUBJECTS);
  const when = SUBJECTS.flatMap((subject) => {
    const clause = given[subject];
    if (!clause) return [];
    const lists = clause.isMap ? clause.fields(`"${subject}"`, ["include", "exclude"]) : { include: clause };
    return { subject, include: patterns(lists.include), exclude: patterns(lists.exclude) };
  });
  if (when.some(({ include }) => include.length > 0)) return when;
  throw field.error('this "when" includes nothing, so it can never match', { fix: 'add include: "/.*/"' });
}

function readDuration(field: Field): number {
  const ms = parseDuration(field.text());
  if (ms !== undefined) return ms;
  throw field.error(`"${field.text()}" is not a duration of up to 24 days`, {
    fix: 'write it like "30 s", "1 min" or "1h30m"',
  });
}

export const POLICY_KEYS = ["retries", "retry_delay", "timeout", "failure"] as const;

export function readPolicy({ retries, retry_delay, timeout, failure }: Fields<(typeof POLICY_KEYS)[number]>): Policy {
  if (retry_delay && !retries) throw retry_delay.error('"retry_delay" does nothing without "retries"');
  return {
    retries: retries?.count(0) ?? 0,
    retryDelayMs: retry_delay ? readDuration(retry_delay) : 0,
    timeoutMs: (timeout && readDuration(timeout)) || undefined,
    failure: failure?.choice(["error", "warning", "success"]) ?? "error",
  };
}

/** Refuses the second of two items with the same name. */
export function requireDistinct(what: string, names: readonly Field[]): void {
  const seen = new Set<string>();
  for (const name of names) {
    if (seen.has(name.text())) throw name.error(`the ${what} "${name.text()}" is given twice`);
    seen.add(name.text());
  }
}
