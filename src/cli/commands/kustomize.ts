import fs from "node:fs";
import path from "node:path";
import { BkError, UsageError } from "../../base/diagnostic.ts";
import { removeTree, writeAtomically } from "../../base/files.ts";
import { type FlagValues, flag } from "../../base/flags.ts";
import type { Terminal } from "../../base/terminal.ts";
import { diskFiles } from "../../kustomize/disk.ts";
import {
  type ChartRenderer,
  type Files,
  KUSTOMIZE_VERSION,
  type KustomizeResult,
  kustomize,
} from "../../kustomize/index.ts";
import { CLUSTER } from "../../kustomize/objects/identity.ts";
import { defineCommand, Exit } from "../command.ts";
import { optimiseSparingly } from "../compiler-flags.ts";

const PART_LENGTH = 1 << 16;

const flags = {
  output: flag.string("PATH", "Write to this file, or to a file for each object if it is a folder", { short: "o" }),
  load_restrictor: flag.choice(
    ["LoadRestrictionsRootOnly", "LoadRestrictionsNone"],
    "Whether a kustomization may read files outside its own folder",
    { fallback: "LoadRestrictionsRootOnly" },
  ),
  enable_helm: flag.boolean("Render the local charts that helmCharts names"),
  helm_command: flag.string("PROGRAM", "The helm to run, in place of the one that is pinned or on PATH"),
  helm_kube_version: flag.string("VERSION", "The kubeVersion of charts that give none"),
  helm_api_versions: flag.list("VERSION", "The apiVersions of charts that give none"),
  verify: flag.boolean("Run kubectl kustomize too, and fail with the difference if there is any"),
};
type Settings = FlagValues<typeof flags>;

/** A program as the workspace pins it, if there is one, or else from PATH. */
async function locate(name: string): Promise<string> {
  const { findRoot, Workspace } = await import("../../workspace/workspace.ts");
  if (findRoot(process.cwd()) !== undefined) return (await Workspace.open(".")).tool(name);
  const { locateTool } = await import("../../workspace/tools.ts");
  return locateTool(name, undefined, ".", ".");
}

function helmProgram({ helm_command: command }: Settings): string | Promise<string> {
  if (command === undefined) return locate("helm");
  return command.includes("/") ? path.resolve(command) : command;
}

function chartRenderer(settings: Settings, files: Files, terminal: Terminal): ChartRenderer {
  return async (request) => {
    const [{ renderChart }, { tmpdir }] = await Promise.all([import("../../helm/template.ts"), import("node:os")]);
    const program = await helmProgram(settings);
    const scratch = fs.mkdtempSync(path.join(tmpdir(), "bk-helm-"));
    try {
      return await renderChart(
        { program, scratch, warn: (warning) => terminal.warn(warning) },
        { location: request.chart, path: files.describe!(request.chart) },
        {
          ...request,
          kubeVersion: request.kubeVersion ?? settings.helm_kube_version,
          apiVersions: request.apiVersions.length > 0 ? request.apiVersions : settings.helm_api_versions,
        },
      );
    } finally {
      removeTree(scratch);
    }
  };
}

/** Throws unless kubectl prints what the embedded engine did. */
async function verify(folder: string, ours: string | BkError, settings: Settings, terminal: Terminal): Promise<void> {
  const [{ runProcess }, { diffLines }] = await Promise.all([
    import("../../base/process.ts"),
    import("../../base/diff-lines.ts"),
  ]);
  const kubectl = await locate("kubectl");
  const helmFlags = settings.enable_helm
    ? [
        "--enable-helm",
        `--helm-command=${await helmProgram(settings)}`,
        `--helm-kube-version=${settings.helm_kube_version ?? ""}`,
        ...settings.helm_api_versions.map((version) => `--helm-api-versions=${version}`),
      ]
    : [];
  const theirs = await runProcess(kubectl, [
    "kustomize",
    `--load-restrictor=${settings.load_restrictor}`,
    ...helmFlags,
    folder,
  ]);
  const about = await runProcess(kubectl, ["version", "--client"]);
  const [, version = "of unknown version"] = /Kustomize Version: (\S+)/.exec(about.stdout.toString()) ?? [];
  const peer = `kubectl's kustomize ${version}`;
  if (ours instanceof BkError)
    throw ours.within({ notes: [`${peer} ${theirs.exitCode === 0 ? "builds it" : "refuses it too"}`] });
  const fix =
    version === KUSTOMIZE_VERSION
      ? "please report it, with the kustomization"
      : `bk follows ${KUSTOMIZE_VERSION}: compare with kubectl 1.35`;
  if (theirs.exitCode !== 0)
    throw new BkError(`${peer} refuses what bk builds`, { notes: [theirs.stderr.trim()], fix });
  if (theirs.stdout.toString() === ours) return terminal.info(`verified: ${peer} gives the same bytes`);
  const { lines } = diffLines(theirs.stdout.toString(), ours);
  throw new BkError(`${peer} gives other bytes`, { notes: ["--- kubectl", "+++ bk", ...lines], fix });
}

/** kustomize's own file names, which start with the namespace where there are several. */
function filesByObject({ objects }: KustomizeResult): Map<string, string> {
  const namespaces = new Set(objects.map(({ id }) => id.scope).filter((scope) => scope !== CLUSTER));
  const files = new Map<string, string>();
  for (const { id, text } of objects) {
    const parts = [namespaces.size > 1 && id.scope !== CLUSTER && id.scope, id.group, id.version, id.kind, id.name];
    const name = `${parts.filter(Boolean).join("_").toLowerCase()}.yaml`;
    if (/[/\0]/.test(name) || files.has(name)) {
      throw new BkError(`${id.kind}/${id.name} cannot have a file of its own, named ${name}`, {
        fix: "give --output a file",
      });
    }
    files.set(name, text);
  }
  return files;
}

/** In parts, which spares two copies of a large output. */
function print({ objects }: KustomizeResult, terminal: Terminal): void {
  let part = "";
  objects.forEach(({ text }, i) => {
    part += i === 0 ? text : `---\n${text}`;
    if (part.length < PART_LENGTH && i < objects.length - 1) return;
    terminal.out(part);
    part = "";
  });
}

function write(output: string, result: KustomizeResult): void {
  const stat = fs.statSync(output, { throwIfNoEntry: false });
  if (stat?.isDirectory())
    for (const [name, text] of filesByObject(result)) writeAtomically(path.join(output, name), text);
  // A device or a pipe, such as /dev/stdout, must be written to and not replaced.
  else if (stat && !stat.isFile()) fs.writeFileSync(output, result.text);
  else writeAtomically(stat ? fs.realpathSync(output) : output, result.text, stat?.mode);
}

export default defineCommand({
  usage: "[flags] [DIR]",
  description: `Builds the kustomization in DIR, or in this folder, and prints what kustomize ${KUSTOMIZE_VERSION} would. It needs no workspace.`,
  examples: [
    "bk kustomize overlays/prod",
    "bk kustomize --verify overlays/prod",
    "bk kustomize --enable-helm -o app.yaml",
  ],
  flags,

  async run({ flags: settings, args, rest }, terminal) {
    const words = [...args, ...rest];
    // `kustomize build DIR` keeps working with bk in front of it.
    if (words[0] === "build" && (words.length > 1 || !fs.existsSync("build"))) words.shift();
    if (words.length > 1) throw new UsageError("bk kustomize takes one folder");
    if (
      !settings.enable_helm &&
      (settings.helm_command ?? settings.helm_kube_version ?? settings.helm_api_versions[0])
    ) {
      throw new UsageError("the helm flags need --enable-helm");
    }
    const [given = "."] = words;
    const folder = path.resolve(given);
    const files = diskFiles(process.cwd());
    if (files.kind(folder) !== "folder") {
      const fix = /^\w+:\/\/|^git@|^github\.com/.test(given)
        ? "clone the repository first"
        : "give the folder that holds kustomization.yaml";
      throw new BkError(`${given} is not a folder`, { fix });
    }
    optimiseSparingly();
    const result = await kustomize(folder, {
      files,
      loadRestrictor: settings.load_restrictor === "LoadRestrictionsNone" ? "none" : "rootOnly",
      renderChart: settings.enable_helm ? chartRenderer(settings, files, terminal) : undefined,
    }).catch(async (error: unknown) => {
      if (settings.verify && error instanceof BkError) await verify(folder, error, settings, terminal);
      throw error;
    });
    for (const warning of result.warnings) terminal.warn(warning);
    if (settings.verify) await verify(folder, result.text, settings, terminal);
    if (settings.output === undefined) print(result, terminal);
    else write(settings.output, result);
    return Exit.ok;
  },
});
