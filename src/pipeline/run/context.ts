import picomatch from "picomatch";
import { UsageError } from "../../base/diagnostic.ts";
import { findOnPath } from "../../base/programs.ts";
import { didYouMean } from "../../base/suggest.ts";
import { Git } from "../../git/git.ts";
import { describeSource, refInCi } from "../../git/source.ts";
import { type Argument, argVariable, type Context } from "../model.ts";

type Environment = Readonly<Record<string, string | undefined>>;

/** The ref and commit of a checkout. Either is empty if it is not known. */
export async function checkoutOf(root: string): Promise<{ ref: string; commit: string }> {
  const ask = async (...args: string[]) => (findOnPath("git") ? new Git(root).ask(args) : undefined);
  const tagged = () =>
    ask("for-each-ref", "--points-at=HEAD", "--sort=-v:refname", "--count=1", "--format=%(refname)", "refs/tags");
  return {
    ref: refInCi(process.env) ?? (await ask("symbolic-ref", "--quiet", "HEAD")) ?? (await tagged()) ?? "",
    // What is checked out comes first: after another workflow, GitHub names a different commit.
    commit: (await ask("rev-parse", "--verify", "--quiet", "HEAD")) ?? (await describeSource(root)).commit ?? "",
  };
}

/** Whether a file that the globs match differs from that commit. If git cannot tell, as on a new branch, one may. */
export async function hasChanged(root: string, since: string, globs: readonly string[]): Promise<boolean> {
  const changed = await new Git(root).ask([
    "diff",
    "--name-only",
    "--no-renames",
    "-z",
    "--end-of-options",
    since,
    "HEAD",
    "--",
  ]);
  // As on GitHub, the last glob that matches a file decides, and one that starts with ! leaves it out.
  const deciding = (file: string) =>
    globs.findLast((glob) => picomatch(glob.replace(/^!/, "").replace(/\*\*(?=[^/])/g, "**/*"), { dot: true })(file));
  return changed?.split("\0").some((file) => file && deciding(file)?.startsWith("!") === false) ?? true;
}

/** The arguments with those that were left out filled in, from the environment or their defaults. */
export function completeArgs(
  declared: readonly Argument[] | undefined,
  given: Context["args"],
  env: Environment,
): Context["args"] {
  if (!declared) return given;
  const names = declared.map(({ name }) => name);
  const unknown = Object.keys(given).find((name) => !names.includes(name));
  if (unknown !== undefined) {
    const fix = didYouMean(unknown, names) ?? `it takes ${names.join(", ") || "none"}`;
    throw new UsageError(`the pipeline has no argument "${unknown}"`, { fix });
  }
  const values = declared.map(({ name, fallback, choices, description }) => {
    const value = Object.hasOwn(given, name) ? given[name] : env[argVariable(name)] || fallback;
    if (value === undefined) {
      throw new UsageError(`the pipeline needs the argument "${name}"`, {
        notes: description ? [description] : [],
        fix: `pass --arg ${name}=...`,
      });
    }
    if (choices?.includes(value) === false)
      throw new UsageError(`the argument "${name}" must be ${choices.join(" or ")}, not "${value}"`);
    return [name, value];
  });
  return Object.fromEntries(values);
}
