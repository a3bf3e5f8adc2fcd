import { UsageError } from "../base/diagnostic.ts";

/** The words that bk does not know, sorted by which calls of kubectl need them. */
export interface PassedOn {
  /** Credentials and the like: for every call. */
  readonly globalFlags: readonly string[];
  /** For the verb's own call alone. */
  readonly verbFlags: readonly string[];
}

const GLOBAL_WITH_VALUE =
  /^(-v|--(as|as-group|as-uid|as-user-extra|cache-dir|certificate-authority|client-certificate|client-key|password|request-timeout|tls-server-name|token|username|v))(=|$)/;
const GLOBAL_SWITCH = /^--(insecure-skip-tls-verify|match-server-version|disable-compression)(=|$)/;
/** These would act on objects that bk has not shown, ordered or recorded. */
const OTHER_OBJECTS = /^(-[fkAR]|--(filename|recursive|kustomize|all|all-namespaces|raw|field-selector|applyset)(=|$))/;

export function sortPassedOn(words: readonly string[]): PassedOn {
  const [globalFlags, verbFlags]: [string[], string[]] = [[], []];
  const queue = [...words];
  for (let word = queue.shift(); word !== undefined; word = queue.shift()) {
    // kubectl, like bk, takes `_` for `-`.
    const name = word.replaceAll("_", "-");
    if (OTHER_OBJECTS.test(name)) {
      throw new UsageError(`${word} would make kubectl act on objects that are not the target's`, {
        fix: "add those objects to the target, or run kubectl yourself",
      });
    }
    if (GLOBAL_WITH_VALUE.test(name)) {
      const value = word.includes("=") ? "" : queue.shift();
      if (value === undefined) throw new UsageError(`${word} needs a value`);
      globalFlags.push(word.includes("=") ? word : `${word}=${value}`);
    } else if (GLOBAL_SWITCH.test(name)) {
      globalFlags.push(word);
    } else if (word.startsWith("-") || /^-[^=]+$/.test(verbFlags.at(-1) ?? "")) {
      verbFlags.push(word);
    } else {
      throw new UsageError(`"${word}" is neither a flag nor a flag's value`, {
        fix: "to act on some of the objects, choose them by label with --selector",
      });
    }
  }
  return { globalFlags, verbFlags };
}
