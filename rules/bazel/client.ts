import { createRequire } from "node:module";
import path from "node:path";
import { BkError } from "../../src/base/diagnostic.ts";
import { limit, limitExceeded } from "../../src/base/limits.ts";
import { runProcess } from "../../src/base/process.ts";
import { statIfPresent } from "../../src/base/stat-cache.ts";
import { BAZEL_MARKERS, SETTINGS_FILE } from "../../src/workspace/settings.ts";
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

const MOST_LINES_SHOWN = 200;
/** A build by bk leaves no bazel-bin links in the checkout. */
const BUILD_FLAGS = ["--experimental_convenience_symlinks=ignore"];

/**
 * What `bazel cquery` prints for a target: a heading with the count of its runfiles, then a line for each file. Early
 * versions have no `json` there, and keep on the target what later ones keep in its DefaultInfo.
 */
const DESCRIPTION = String.raw`[
  "\n".join(["target\t%d" % (len(runfiles.files.to_list()) if runfiles else 0)] + [
    "\t".join(["file"] + [str(fact) for fact in [
      f.path, f.short_path, f.is_source, f.is_directory, f.owner == target.label, f == program
    ]])
    for f in info.files.to_list()
  ])
  for info in [(providers(target) or {}).get("DefaultInfo", target)]
  for runfiles in [getattr(info, "default_runfiles", None)]
  for program in [getattr(getattr(info, "files_to_run", None), "executable", None)]
][0]`.replace(/\n\s*/g, " ");

/** Bazel's log from its first error on. */
function excerpt(log: string): string[] {
  const lines = log
    .slice(Math.max(0, log.search(/^ERROR/m)))
    .trimEnd()
    .split("\n");
  return lines.length > MOST_LINES_SHOWN ? [...lines.slice(0, MOST_LINES_SHOWN), "..."] : lines;
}

/** Gives the lines that Bazel prints on stdout. */
async function runBazel(
  { program, cwd, target }: Invocation,
  command: string,
  words: readonly string[],
): Promise<string[]> {
  const timeoutMs = limit("ACTION_SECONDS") * 1000;
  const { exitCode, timedOut, stdout, stderr } = await runProcess(
    program,
    [command, "--color=no", "--curses=no", ...words],
    { cwd, timeoutMs },
  );
  if (timedOut) throw limitExceeded("ACTION_SECONDS");
  // cquery exits with 0 even if it could not evaluate the description.
  if (exitCode === 0 && (command === "build" || stdout.length > 0)) return stdout.toString().trimEnd().split("\n");
  const [, repository] = /^@([^/]+)/.exec(target) ?? [];
  throw new BkError(`bazel ${command} failed for ${target}, with exit code ${exitCode}`, {
    notes: excerpt(stderr),
    fix: repository && `if bk should read @${repository} by itself, add it to "repositories" in ${SETTINGS_FILE}`,
  });
}

/** The description, as rows of fields. */
async function query(invocation: Invocation): Promise<string[][]> {
  const options = [...BUILD_FLAGS, ...invocation.flags, "--output=starlark", `--starlark:expr=${DESCRIPTION}`];
  const ask = async (expression: string) =>
    (await runBazel(invocation, "cquery", [...options, "--", expression])).map((line) => line.split("\t"));
  const rows = await ask(`"${invocation.target}"`);
  // A server may also remember the target as it was built for other configurations.
  return rows.filter(([kind]) => kind === "target").length === 1 ? rows : ask(`config("${invocation.target}", target)`);
}

export async function buildWithBazel(invocation: Invocation): Promise<void> {
  await runBazel(invocation, "build", [...BUILD_FLAGS, ...invocation.flags, "--", invocation.target]);
}

/** The pinned `bazel`, or else bazelisk, which picks the version by .bazelversion or `USE_BAZEL_VERSION`. */
async function findBazel(workspace: Workspace, cwd: string, target: string): Promise<string> {
  if (workspace.settings.tools?.bazel) return workspace.tool("bazel");
  // With no version given, bazelisk would download the latest, and a build fetches only what is pinned.
  if (
    !process.env.USE_BAZEL_VERSION &&
    ![".bazelversion", ".bazeliskrc"].some((name) => statIfPresent(path.join(cwd, name)))
  ) {
    throw new BkError(`only Bazel can build ${target}, but nothing says which version`, {
      fix: `write it in .bazelversion, set USE_BAZEL_VERSION, or pin "bazel" under "tools" in ${SETTINGS_FILE}`,
    });
  }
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
  const invocation = { program: await findBazel(workspace, cwd, target), cwd, flags: [...shared, ...flags], target };
  const [[, runfiles] = [], ...rows] = await query(invocation);
  const [root = ""] = await runBazel(invocation, "info", ["execution_root"]);
  const files = rows.map(([, file = "", shortPath = "", ...facts]) => {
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
  return { invocation, files, hasRunfiles: Number(runfiles) > 1 };
}
