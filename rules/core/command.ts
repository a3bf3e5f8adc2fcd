import fs from "node:fs";
import path from "node:path";
import { BkError } from "../../src/base/diagnostic.ts";
import { removeTree } from "../../src/base/files.ts";
import { withCleanup } from "../../src/base/interrupt.ts";
import { runProcess } from "../../src/base/process.ts";
import type { Artifact } from "../../src/exec/action.ts";
import type { RuleContext, Runnable } from "../../src/graph/rule.ts";
import type { Settings } from "../../src/workspace/settings.ts";

/** The arguments of a `command` action: a program run among the action's inputs, at their workspace-relative paths. */
export interface CommandArgs {
  /** A program and its arguments; with `script`, the script's arguments. */
  readonly argv: readonly string[];
  /** Run by bash, or by sh where there is no bash. */
  readonly script?: string;
  readonly env: Readonly<Record<string, string>>;
  readonly outputs: readonly Artifact[];
  /** Text files to add to the inputs, by path. */
  readonly files?: Readonly<Record<string, string>>;
  readonly isolation: "sandbox" | "network" | "none";
  /** The name of the folder that it starts in. Scripts written for Bazel expect the workspace's. */
  readonly folderName: string;
  /** Sets the variables that Bazel gives a test. */
  readonly isTest?: boolean;
}

const folderName = ({ name }: Settings) => name ?? "_main";

/** The parts of a command that come from the target's tags and the workspace's settings. */
export function commandBasics(
  ctx: RuleContext,
  isLocal = false,
): Pick<CommandArgs, "env" | "isolation" | "folderName"> {
  const isOpen = isLocal || ctx.tags.includes("local") || ctx.tags.includes("no-sandbox");
  const isolation = isOpen ? "none" : ctx.tags.includes("requires-network") ? "network" : "sandbox";
  return { env: ctx.actionEnv(), isolation, folderName: folderName(ctx.settings) };
}

/** `bk run` for a program: it starts among copies of its runfiles, with the caller's terminal and environment. */
export function runAmongRunfiles(
  executable: Artifact,
  runfiles: readonly Artifact[],
  { args = [], env = {} }: { args?: readonly string[]; env?: Readonly<Record<string, string>> } = {},
): Runnable {
  return {
    inputs: [executable, ...runfiles],
    run: (context) =>
      withCleanup(async () => {
        const { workspace, files } = context;
        const base = fs.mkdtempSync(path.join((await import("node:os")).tmpdir(), "bk-run-"));
        const cwd = path.join(base, folderName(workspace.settings));
        try {
          files.layOut(cwd);
          if (!files.entry(executable.path).executable) throw new BkError(`${executable.path} is not executable`);
          const { exitCode } = await runProcess(path.join(cwd, executable.path), [...args, ...context.args], {
            cwd,
            inherit: true,
            env: {
              ...process.env,
              ...env,
              RUNFILES_DIR: base,
              BUILD_WORKSPACE_DIRECTORY: workspace.root,
              BUILD_WORKING_DIRECTORY: path.join(workspace.root, workspace.workingFolder),
            },
          });
          return exitCode;
        } finally {
          removeTree(base);
        }
      }),
  };
}
