import { BkError, UsageError } from "../base/diagnostic.ts";

// An error in the middle of a change must say what was done and what was not.

const MOST_NAMES_SHOWN = 8;

/** `applied (2): Service/web, Deployment/web`, or nothing for none. */
export function tally(heading: string, names: readonly string[]): string[] {
  const more = names.length > MOST_NAMES_SHOWN ? ` and ${names.length - MOST_NAMES_SHOWN} more` : "";
  return names.length === 0
    ? []
    : [`${heading} (${names.length}): ${names.slice(0, MOST_NAMES_SHOWN).join(", ")}${more}`];
}

/** Adds to an error of `work` a statement of where things stand. */
export async function stating<T>(standing: () => string[] | Promise<string[]>, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof BkError && !(error instanceof UsageError)
      ? error.within({ notes: await standing() })
      : error;
  }
}
