import path from "node:path";
import { BkError } from "../../src/base/diagnostic.ts";
import { writeAtomically } from "../../src/base/files.ts";
import { runProcess } from "../../src/base/process.ts";
import type { ActionIO } from "../../src/exec/runner.ts";
import type { ExternalArgs } from "./action.ts";
import { locateInInputs } from "./placeholder-step.ts";
import { buildWith, missingPath, type Overrides } from "./steps.ts";

function commandLine({ program, folder, loadRestrictor, hasCharts, pluginFolder }: ExternalArgs, io: ActionIO) {
  return [
    program === "kubectl" ? "kustomize" : "build",
    ...(loadRestrictor === "none" ? ["--load-restrictor=LoadRestrictionsNone"] : []),
    ...(hasCharts ? ["--enable-helm", `--helm-command=${io.tool("helm")}`] : []),
    ...(pluginFolder === undefined ? [] : ["--enable-alpha-plugins"]),
    `./${folder}`,
  ];
}

function failure(stderr: string, tree: string, { program, folder }: ExternalArgs, io: ActionIO): BkError {
  const [, absent] = /evalsymlink failure on '(.+?)' : lstat .*?: no such file/.exec(stderr) ?? [];
  if (absent !== undefined) {
    const file = path.relative(tree, absent);
    return missingPath(io, file).within({ place: locateInInputs(io, path.posix.relative(folder, file)) });
  }
  const notes = [
    stderr
      .replaceAll(`${tree}/`, "")
      .replace(/^error: /gim, "")
      .trim(),
  ];
  return new BkError(`${program} cannot build the kustomization of ${io.owner}`, { notes });
}

export default function buildExternally(args: ExternalArgs, io: ActionIO): Promise<void> {
  const engine = async (overrides: Overrides) => {
    const [tree, home] = [io.scratch(), io.scratch()];
    io.inputs.layOut(tree);
    for (const [file, content] of overrides) writeAtomically(path.join(tree, file), content);
    const plugins = args.pluginFolder !== undefined && { KUSTOMIZE_PLUGIN_HOME: path.join(tree, args.pluginFolder) };
    const { exitCode, timedOut, stdout, stderr } = await runProcess(io.tool(args.program), commandLine(args, io), {
      cwd: tree,
      env: { HOME: home, TMPDIR: home, TZ: "UTC", LANG: "C", ...args.env, ...plugins },
      group: true,
      timeoutMs: io.timeoutSeconds * 1000,
    });
    if (timedOut) throw failure(`it was stopped after ${io.timeoutSeconds} s`, tree, args, io);
    if (exitCode !== 0) throw failure(stderr, tree, args, io);
    for (const line of new Set(stderr.split("\n").filter(Boolean))) {
      io.warn({ message: `${io.owner}: ${line.replace(/^# Warning: /, "").replaceAll(`${tree}/`, "")}` });
    }
    return stdout.toString();
  };
  return buildWith(engine, args, io);
}
