import path from "node:path";
import type { Artifact } from "../../src/exec/action.ts";
import type { RuleContext } from "../../src/graph/rule.ts";
import { LabelValue } from "../../src/graph/starlark-values.ts";
import { List, Struct, type Value } from "../../src/starlark/values.ts";
import { Depset, membersOf } from "./depset.ts";
import { ApiValue, expect, frozen, type Getters, itemsOf } from "./object.ts";

/** Sources, outputs and runfiles are one tree, so each of Bazel's roots is its top. */
export const TREE_ROOT = new Struct([["path", "."]]);

export class FileValue extends ApiValue {
  readonly type = "File";
  protected override readonly lacked = ["tree_relative_path"];

  constructor(
    readonly artifact: Artifact,
    private readonly ctx: RuleContext,
  ) {
    super();
  }

  override repr(): string {
    return `<${this.artifact.generated ? "generated" : "source"} file ${this.artifact.path}>`;
  }

  override key(): string {
    return this.repr();
  }

  protected getters(): Getters {
    const { artifact } = this;
    const basename = () => path.posix.basename(artifact.path);
    return {
      path: () => artifact.path,
      short_path: () => artifact.path,
      basename,
      dirname: () => path.posix.dirname(artifact.path),
      extension: () => /\.([^.]*)$/.exec(basename())?.[1] ?? "",
      is_source: () => !artifact.generated,
      is_directory: () => Boolean(artifact.directory),
      is_symlink: () => false,
      owner: () => new LabelValue(this.ctx.ownerOf(artifact)),
      root: () => TREE_ROOT,
    };
  }
}

export function fileList(files: readonly Artifact[], ctx: RuleContext): List {
  return frozen(new List(files.map((file) => new FileValue(file, ctx))));
}

export function fileSet(files: readonly Artifact[], ctx: RuleContext): Depset {
  return new Depset(fileList(files, ctx).items);
}

export function artifactOf(value: Value, what: string): Artifact {
  return expect(value, FileValue, what, "a File").artifact;
}

/** The files of a list or a depset. */
export function artifactsOf(value: Value, what: string): Artifact[] {
  return membersOf(value, what).map((item) => artifactOf(item, `each item of ${what}`));
}

export class Runfiles extends ApiValue {
  readonly type = "runfiles";
  protected override readonly lacked = ["symlinks", "root_symlinks", "empty_filenames"];

  constructor(readonly files: Depset) {
    super();
  }

  protected getters(): Getters {
    const merged = (others: readonly Value[]) => {
      const sets = others.map((other) => expect(other, Runfiles, "what is merged", "runfiles").files);
      return new Runfiles(new Depset([], [this.files, ...sets]));
    };
    return {
      files: () => this.files,
      ...this.methods({
        merge: ["other, /", (args) => merged([args.value(0)])],
        merge_all: ["other, /", (args) => merged(itemsOf(args.value(0), "what is merged"))],
      }),
    };
  }
}

/** A program with what must lie beside it. */
export class FilesToRun extends ApiValue {
  readonly type = "FilesToRunProvider";
  protected override readonly lacked = ["runfiles_manifest", "repo_mapping_manifest"];

  constructor(
    readonly executable: FileValue | null,
    readonly all: readonly Artifact[],
  ) {
    super();
  }

  protected getters(): Getters {
    return { executable: () => this.executable };
  }
}
