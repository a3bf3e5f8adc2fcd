import { BkError } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";

export interface Scope {
  /** The paths of a dependency or an output, by its label as written. */
  pathsOf(label: string): readonly string[];
  /** Make variables, in the order to look in. */
  readonly variables: ReadonlyMap<string, () => string>;
  quote(path: string): string;
}

// Sources, outputs and runfiles share one tree, so Bazel's four kinds of path are all the same one.
const PATH_FUNCTION = /^(location|execpath|rootpath|rlocationpath)(s?)\s+(\S.*?)\s*$/;

function expandCall(inside: string, scope: Scope): string {
  const [, name, isPlural, label = ""] = PATH_FUNCTION.exec(inside) ?? [];
  if (!name) {
    const variable = scope.variables.get(inside);
    if (variable) return variable();
    const advice = `write $$(${inside}) to leave it to the shell${/^\w+$/.test(inside) ? `, or pass --define ${inside}=...` : ""}`;
    throw new BkError(`$(${inside}) is not defined`, { fix: didYouMean(inside, scope.variables.keys()) ?? advice });
  }
  const paths = scope.pathsOf(label);
  if (isPlural || paths.length === 1) return paths.map(scope.quote).join(" ");
  throw new BkError(`$(${inside}) needs one file, but ${label} has ${paths.length}`, {
    fix: `use $(${name}s ${label})`,
  });
}

/** Expands Bazel's "make" syntax: `$(location x)`, `$(VARIABLE)`, `$@` and the like, and `$$`. */
export function expandMakeSyntax(text: string, scope: Scope): string {
  return text.replace(/\$(?:\(([^)]*)\)|(\w+|.?))/gs, (whole, inside: string | undefined, bare: string) => {
    if (inside !== undefined) return expandCall(inside, scope);
    if (bare === "$") return "$";
    const variable = bare.length === 1 && scope.variables.get(bare);
    if (variable) return variable();
    if (bare === "(") throw new BkError('"$(" has no closing ")"', { fix: 'write "$$(" for a literal "$("' });
    throw new BkError(`${whole} is not a make variable`, { fix: `write $${whole} to get a literal ${whole}` });
  });
}
