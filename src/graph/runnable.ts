import { BkError } from "../base/diagnostic.ts";
import type { Loader } from "./loader.ts";
import type { Runnable, Target } from "./rule.ts";

/** What `bk run` does with a target. */
export function runnableOf(target: Target, { verbs }: Loader): Runnable {
  const byDefault = [...verbs.values()].filter(({ isDefault }) => isDefault).map((verb) => verb.of(target));
  const runnable = target.runnable ?? byDefault.find(Boolean);
  if (runnable) return runnable;
  throw new BkError(`${target.label} is a ${target.kind}, which cannot be run`, {
    place: target.place,
    fix: `use "bk ${target.test ? "test" : "build"} ${target.label}"`,
  });
}
