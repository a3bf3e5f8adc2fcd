import { createRequire } from "node:module";
import path from "node:path";
import { BkError } from "../../src/base/diagnostic.ts";
import { runProcess } from "../../src/base/process.ts";
import { statIfPresent } from "../../src/base/stat-cache.ts";
import { BAZEL_MARKERS } from "../../src/workspace/settings.ts";
import type { Workspace } from "../../src/workspace/workspace.ts";

/** How to run Bazel for one target. */
export interface Invocation {
  readonly program: string;
  readonly cwd: string;
  readonly flags: readonly string[];
  readonly target: string;
}

export interface BazelFile {
  /** Where it is on this machine, once built. */
  readonly location: string;
  /** From the root of Bazel's workspace, as for a source. */
  readonly shortPath: string;
  readonly isFolder: boolean;
  /** The target makes it itself, and does not just pass it on. */
  readonly isOwn: boolean;
  readonly isProgram: boolean;
}

export interface BazelTarget {
  readonly invocation: Invocation;
  readonly files: readonly BazelFile[];
  /** Its program needs other files beside it. */
  readonly hasRunfiles: boolean;
}

export interface Question {
  readonly target: string;
  /** Bazel's workspace, from the root of bk's. */
  readonly folder: string;
  readonly flags: readonly string[];
}

const MOST_LINES_SHOWN = 40;
/** A build by bk leaves no bazel-bin links in the checkout. */
const BUILD_FLAGS = ["--experimental_convenience_symlinks=ignore"];

/** Evaluated by `bazel cquery` for the target. Early versions have neither `json` nor `--output=files` there. */
const PROGRAM = '[target.files_to_run.executable] if hasattr(target, "files_to_run") and target.files_to_run else []';
const DESCRIPTION = `"\\n".join([
  "\\t".join([str(part) for part in [
    f.path, f.short_path, f.is_source, f.is_directory, f.owner == target.label, f in (${PROGRAM}),
    len(target.default_runfiles.files.to_list()) if getattr(target, "default_runfiles", None) else 0,
  ]]) for f in target.files.to_list()
])`.replace(/\n\s*/g, " ");

/** Gives what Bazel prints on stdout. */
async function runBazel(
  { program, cwd, target }: Invocation,
  command: string,
  words: readonly string[],
  timeoutMs?: number,
): Promise<string> {
  const result = await runProcess(program, [command, "--color=no", "--curses=no", ...words], { cwd, timeoutMs });
  if (result.exitCode === 0) return result.stdout.toString();
  throw new BkError(
    `bazel ${command} ${result.timedOut ? "ran out of time" : `exited with ${result.exitCode}`} for ${target}`,
    {
      notes: result.stderr.trimEnd().split("\n").slice(-MOST_LINES_SHOWN),
    },
  );
}

export async function buildWithBazel(invocation: Invocation, timeoutMs: number): Promise<void> {
  await runBazel(invocation, "build", [...BUILD_FLAGS, ...invocation.flags, "--", invocation.target], timeoutMs);
}

/** The pinned `bazel`, or else bazelisk, which picks the version by .bazelversion or `USE_BAZEL_VERSION`. */
async function findBazel(workspace: Workspace): Promise<string> {
  if (workspace.settings.tools?.bazel) return workspace.tool("bazel");
  // Left out of the bundle, since it finds its native program beside itself.
  const bazelisk: { getNativeBinary(): string } = createRequire(import.meta.url)("@bazel/bazelisk");
  return bazelisk.getNativeBinary();
}

/** Asks Bazel which files a target has, without building them. */
export async function describeTarget(workspace: Workspace, { target, folder, flags }: Question): Promise<BazelTarget> {
  const cwd = path.resolve(workspace.root, folder);
  if (!BAZEL_MARKERS.some((marker) => statIfPresent(path.join(cwd, marker))?.isFile())) {
    throw new BkError(`only Bazel can build ${target}, but ${folder || "this"} is not a Bazel workspace`, {
      fix: `add a MODULE.bazel or a WORKSPACE file to ${folder || "the root"}`,
    });
  }
  // A command line's configurations are those of the .bazelrc beside it, which another workspace does not read.
  const configs = cwd === workspace.root ? (workspace.options.config ?? []) : [];
  const shared = [
    ...configs.map((name) => `--config=${name}`),
    ...Array.from(workspace.defines, ([key, value]) => `--define=${key}=${value}`),
  ];
  const invocation = { program: await findBazel(workspace), cwd, flags: [...shared, ...flags], target };
  const query = [...BUILD_FLAGS, ...invocation.flags, "--output=starlark", `--starlark:expr=${DESCRIPTION}`];
  const description = await runBazel(invocation, "cquery", [...query, "--", `config("${target}", target)`]);
  const root = (await runBazel(invocation, "info", ["execution_root"])).trim();
  const rows = description
    .split("\n")
    .filter(Boolean)
    .map((line) => line.split("\t"));
  const files = rows.map(([file = "", shortPath = "", ...facts]) => {
    const [isSource, isFolder = false, isOwn = false, isProgram = false] = facts.map((fact) => fact === "True");
    // The execution root links only to the sources that some action has needed.
    const base = !isSource ? root : shortPath.startsWith("../") ? path.join(root, "../..") : cwd;
    return {
      location: path.join(base, file),
      shortPath: shortPath.replace(/^\.\.\//, "external/"),
      isFolder,
      isOwn: isOwn && !isSource,
      isProgram,
    };
  });
  return { invocation, files, hasRunfiles: rows.some((row) => Number(row.at(-1)) > 1) };
}
