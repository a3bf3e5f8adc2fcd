import { BkError } from "../base/diagnostic.ts";

/** A package of this workspace (`repository` is empty) or of another repository. */
export interface PackageId {
  readonly repository: string;
  readonly path: string;
}

export const ROOT_PACKAGE: PackageId = { repository: "", path: "" };

export function formatPackage({ repository, path }: PackageId): string {
  return `${repository && `@${repository}`}//${path}`;
}

/** Joins workspace-relative paths, any of which may be the root, `""`. */
export function joinPath(...parts: string[]): string {
  return parts.filter(Boolean).join("/");
}

/** The package's folder in the tree that actions see. */
export function packageFolder({ repository, path }: PackageId): string {
  return repository ? joinPath("external", repository, path) : path;
}

/** Why a path cannot be a package's or a target's name, if it cannot. */
export function pathProblem(path: string): string | undefined {
  const forbidden = /[\x00-\x1f\x7f:\\]/.exec(path);
  if (forbidden) return `it contains ${JSON.stringify(forbidden[0])}`;
  if (/^\/|\/$|\/\//.test(path)) return 'it has a leading, trailing or doubled "/"';
  if (path !== "." && /(^|\/)\.\.?(\/|$)/.test(path)) return 'it has a "." or ".." part';
  return undefined;
}

const SYNTAX = /^(?:@@?([^/:]*))?(?:(\/\/)([^:]*))?(?::(.*)|([^:]*))$/s;

export class Label {
  private readonly text: string;

  constructor(
    readonly pkg: PackageId,
    readonly name: string,
  ) {
    this.text = `${formatPackage(pkg)}:${name}`;
  }

  /** Reads `@repo//pkg:name` or any of its short forms, as written in the package `from`. */
  static parse(text: string, from: PackageId): Label {
    const invalid = (why: string, fix = 'write it as "//package:name", ":name" or a file name') =>
      new BkError(`invalid label ${JSON.stringify(text)}: ${why}`, { fix });
    const match = SYNTAX.exec(text);
    if (!match) throw invalid('a package must start with "//"');
    const [, repository, absolute, path = "", afterColon, bare] = match;
    if (repository !== undefined && !/^(\w[\w.+~-]*)?$/.test(repository))
      throw invalid("that is not a repository's name");
    if (repository !== undefined && !absolute && (afterColon !== undefined || bare)) {
      throw invalid('"//" must follow the repository');
    }
    const isRelative = repository === undefined && !absolute;
    const name = afterColon ?? (isRelative ? bare : absolute ? path.slice(path.lastIndexOf("/") + 1) : repository);
    if (!name) throw invalid("it has no name");
    const problem = path === "." || /(^|\/)\.\.\.(\/|$)/.test(path) ? "that is not a package" : pathProblem(path);
    if (problem ?? pathProblem(name)) {
      const fix = text.includes("../") ? 'name a file of another package by its label, "//package:file"' : undefined;
      throw invalid((problem ?? pathProblem(name))!, fix);
    }
    return new Label(isRelative ? from : { repository: repository ?? from.repository, path }, name);
  }

  /** Where a file with this label is, in the tree that actions see. */
  get path(): string {
    return joinPath(packageFolder(this.pkg), this.name === "." ? "" : this.name);
  }

  sibling(name: string): Label {
    return new Label(this.pkg, name);
  }

  /** The shortest spelling that means this label in the package `from`. */
  relativeTo(from: PackageId): string {
    const pkg = formatPackage(this.pkg);
    if (pkg === formatPackage(from)) return `:${this.name}`;
    return pkg.endsWith(`/${this.name}`) && !this.name.includes("/") ? pkg : this.text;
  }

  toString(): string {
    return this.text;
  }
}
