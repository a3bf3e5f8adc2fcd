import path from "node:path";
import { staysInside } from "../../src/base/files.ts";
import type { Artifact } from "../../src/exec/action.ts";
import { attr } from "../../src/graph/attributes.ts";
import {
  defineRule,
  filesOf,
  Provider,
  type RuleContext,
  runfilesOf,
  type Target,
  uniqueFiles,
} from "../../src/graph/rule.ts";
import { type Label, packageFolder } from "../../src/workspace/label.ts";

/** What can be imported, near and far. */
export interface Importable {
  readonly files: readonly Artifact[];
  /** Folders to search, of which the last wins. */
  readonly searchPaths: readonly string[];
}

const JsonnetLibrary = new Provider<Importable>("a Jsonnet library");

export const libraryAttributes = {
  deps: attr.labelList("Libraries that can be imported. Any other target offers its files, generated ones too."),
  data: attr.labelList("Further files, as for importstr and importbin."),
  imports: attr.stringList(
    "Folders to search for imports, as -J does, relative to the package. Dependents search them too.",
  ),
};

const repositoryRoot = ({ pkg }: Label) => packageFolder({ ...pkg, path: "" });

export function combine(parts: readonly Importable[]): Importable {
  return {
    files: uniqueFiles(...parts.map(({ files }) => files)),
    searchPaths: [...new Set(parts.flatMap(({ searchPaths }) => searchPaths))],
  };
}

export function importableOf(target: Target): Importable {
  return target.get(JsonnetLibrary) ?? { files: runfilesOf([target]), searchPaths: [repositoryRoot(target.label)] };
}

/** A target's own files and folders, without those of its `deps`. */
export function ownImportable(ctx: RuleContext<typeof libraryAttributes>, sources: readonly Artifact[]): Importable {
  const folders = ctx.attrs.imports.map((folder) => {
    const joined = path.posix.join(packageFolder(ctx.label.pkg) || ".", folder);
    if (staysInside(joined) && !folder.startsWith("/")) return joined.replace(/^\.$|\/$/, "");
    throw ctx.error(`the import path ${folder} is outside the workspace`, {
      attribute: "imports",
      fix: "add that folder as a repository",
    });
  });
  return { files: [...sources, ...runfilesOf(ctx.attrs.data)], searchPaths: [repositoryRoot(ctx.label), ...folders] };
}

export const jsonnetLibrary = defineRule({
  name: "jsonnet_library",
  doc: "Jsonnet files for other targets to import.",
  attrs: { srcs: attr.labelList("The files."), ...libraryAttributes },

  analyze(ctx) {
    const files = filesOf(ctx.attrs.srcs);
    const importable = combine([...ctx.attrs.deps.map(importableOf), ownImportable(ctx, files)]);
    return { files, runfiles: importable.files, providers: [JsonnetLibrary.of(importable)] };
  },
});
