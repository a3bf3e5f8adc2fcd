import { BkError, formatDiagnostic, UsageError } from "../../base/diagnostic.ts";
import { runProcess } from "../../base/process.ts";
import { findOnPath } from "../../base/programs.ts";
import { plural } from "../../base/text.ts";
import { findBubblewrap } from "../../exec/sandbox.ts";
import { Session } from "../../session/session.ts";
import { openCacheFolder } from "../../workspace/cache-folder.ts";
import { locateTool } from "../../workspace/tools.ts";
import { findRoot, Workspace } from "../../workspace/workspace.ts";
import { defineCommand, Exit } from "../command.ts";

interface Check {
  readonly name: string;
  /** What goes without it. A check that has none is one that every build needs. */
  readonly neededFor?: string;
  /** Says what it found, or throws a `BkError`. */
  run(): string | Promise<string>;
}

async function versionOf(name: string, args: readonly string[]): Promise<string> {
  const program = findRoot(process.cwd())
    ? await (await Workspace.open(".")).tool(name)
    : await locateTool(name, undefined, ".", ".");
  const { exitCode, stdout, stderr } = await runProcess(program, args, { timeoutMs: 30_000 });
  if (exitCode !== 0) throw new BkError(`${program} does not run: ${stderr.trim()}`);
  return `${stdout.toString().trim().replaceAll("\n", ", ")} (${program})`;
}

async function sandbox(): Promise<string> {
  const program = await findBubblewrap();
  if (program) return program;
  throw new BkError(findOnPath("bwrap") ? "bubblewrap may not make namespaces here" : "bubblewrap is not installed");
}

async function git(): Promise<string> {
  const version = (await runProcess("git", ["--version"], { fixIfMissing: "install git" })).stdout.toString().trim();
  const [major = 0, minor = 0] = version.match(/\d+/g)?.map(Number) ?? [];
  if (major > 2 || minor >= 31) return version;
  throw new BkError(`${version} is too old`, { fix: "install git 2.31 or later" });
}

export default defineCommand({
  usage: "",
  description:
    "Checks this machine and this workspace, and says what will not work and why. It reaches no cluster or registry.",
  examples: ["bk doctor"],
  flags: {},

  async run({ args }, terminal) {
    if (args.length > 0) throw new UsageError("bk doctor takes no arguments");
    async function workspace(): Promise<string> {
      const session = await Session.open(".", {}, terminal);
      const { targets, errors } = await session.plan({ patterns: ["//..."] }, false);
      if (errors[0]) throw new BkError(errors[0].message, errors[0]);
      return `${plural(targets.length, "target")} in ${session.workspace.root}`;
    }
    const checks: Check[] = [
      { name: "bk", run: () => `${BK_VERSION} on node ${process.version}, ${process.platform} ${process.arch}` },
      { name: "cache", run: openCacheFolder },
      { name: "workspace", run: workspace },
      { name: "sandbox", neededFor: "keeping genrules and tests off the network", run: sandbox },
      { name: "git", neededFor: "gitops, diff, affected and vendor", run: git },
      {
        name: "kubectl",
        neededFor: "the verbs that speak to a cluster",
        run: () => versionOf("kubectl", ["version", "--client"]),
      },
      { name: "helm", neededFor: "charts", run: () => versionOf("helm", ["version", "--short"]) },
    ];
    let exitCode: number = Exit.ok;
    for (const { name, neededFor, run } of checks) {
      const report = (mark: string, text: string) => terminal.out(`${mark} ${name.padEnd(10)} ${text}\n`);
      try {
        report(terminal.paint("green", "ok  ", "stdout"), await run());
      } catch (error) {
        if (!(error instanceof BkError)) throw error;
        const problem = formatDiagnostic(
          neededFor ? error.within({ notes: [`needed for ${neededFor}`] }).diagnostic : error.diagnostic,
        );
        report(
          neededFor ? terminal.paint("yellow", "note", "stdout") : terminal.paint("red", "FAIL", "stdout"),
          problem,
        );
        if (!neededFor) exitCode = Exit.failed;
      }
    }
    return exitCode;
  },
});
