import { BkError, UsageError } from "../base/diagnostic.ts";
import { joinPath, Label, type PackageId, ROOT_PACKAGE } from "./label.ts";

/** `withFiles` is `:*`, which takes in source and generated files besides the rules. */
export type Pattern =
  | { readonly kind: "label"; readonly label: Label }
  | { readonly kind: "package" | "subtree"; readonly pkg: PackageId; readonly withFiles: boolean }
  /** `a/b` with no `//` or `:`: a package's namesake, or a target of the nearest package above. */
  | { readonly kind: "path"; readonly path: string };

const WILDCARDS = ["all", "*", "all-targets"];

/** Reads a target pattern as typed in `workingFolder`. */
export function parsePattern(text: string, workingFolder: string): Pattern {
  const colon = text.indexOf(":");
  const [written, name] = colon === -1 ? [text, undefined] : [text.slice(0, colon), text.slice(colon + 1)];
  const isRelative = !/^(\/\/|@)/.test(written);
  // A shell's completion leaves `./` in front and `/` behind.
  const tidy = written.replace(/^(\.\/)+|^\.$|(?<=[^/])\/$/g, "");
  const location = isRelative ? `//${joinPath(workingFolder, tidy)}` : tidy;
  const withFiles = name === "*" || name === "all-targets";
  try {
    if (text === "" || /^\/(?!\/)/.test(text)) throw new BkError(`invalid target pattern "${text}"`, { fix: FORMS });
    const packageOf = (folder: string) => Label.parse(`${folder}:all`, ROOT_PACKAGE).pkg;
    if (location.endsWith("/...")) {
      if (name !== undefined && !WILDCARDS.includes(name)) {
        throw new BkError(`invalid target pattern "${text}": only ":all" or ":*" can follow "..."`);
      }
      return { kind: "subtree", pkg: packageOf(location.replace(/(?<!\/)\/\.\.\.$|\.\.\.$/, "")), withFiles };
    }
    if (name !== undefined && WILDCARDS.includes(name)) return { kind: "package", pkg: packageOf(location), withFiles };
    if (name === undefined && isRelative) return { kind: "path", path: packageOf(location).path };
    return { kind: "label", label: Label.parse(name === undefined ? location : `${location}:${name}`, ROOT_PACKAGE) };
  } catch (error) {
    throw error instanceof BkError ? new UsageError(error.message, { fix: FORMS }) : error;
  }
}

const FORMS = 'patterns look like "//package:name", "//package:all", "//package/..." or ":name"';
