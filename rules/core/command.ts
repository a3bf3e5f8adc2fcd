import fs from "node:fs";
import path from "node:path";
import { BkError } from "../../src/base/diagnostic.ts";
import { removeTree } from "../../src/base/files.ts";
import { withCleanup } from "../../src/base/interrupt.ts";
import { runProcess } from "../../src/base/process.ts";
import type { Artifact } from "../../src/exec/action.ts";
import type { RuleContext, Runnable } from "../../src/graph/rule.ts";
import type { Settings } from "../../src/workspace/settings.ts";

/** Stands for the files in a generated folder, which are known only when the action runs. */
export interface FolderWords {
  readonly folder: string;
  /** Words to put before each file, and text to put around it. */
  readonly before?: readonly string[];
  readonly prefix: string;
  readonly suffix: string;
}

export type Word = string | FolderWords;

/** The arguments of a `command` action: a program run among the action's inputs, at their workspace-relative paths. */
export interface CommandArgs {
  /** A program and its arguments; with `script`, the script's arguments. */
  readonly argv: readonly Word[];
  /** Run by bash, or by sh where there is no bash. */
  readonly script?: string;
  readonly env: Readonly<Record<string, string>>;
  readonly outputs: readonly Artifact[];
  /** The output to make executable. */
  readonly program?: string;
  /** Programs among the inputs that have runfiles. */
  readonly withRunfiles?: readonly string[];
  /** What it is for, to say when it fails. */
  readonly purpose?: string;
  /** Text files to add to the inputs, by path. */
  readonly files?: Readonly<Record<string, string>>;
  readonly isolation: "sandbox" | "network" | "none";
  /** The name of the folder that it starts in. Scripts written for Bazel expect the workspace's. */
  readonly folderName: string;
  /** Sets the variables that Bazel gives a test. */
  readonly isTest?: boolean;
}

export const folderName = ({ name }: Settings) => name ?? "_main";

/** The parts of a command that come from the target's tags and the workspace's settings. */
export function commandBasics(
  ctx: RuleContext,
  moreTags: readonly string[] = [],
): Pick<CommandArgs, "env" | "isolation" | "folderName"> {
  const tags = [...ctx.tags, ...moreTags];
  const isOpen = tags.includes("local") || tags.includes("no-sandbox");
  const isolation = isOpen ? "none" : tags.includes("requires-network") ? "network" : "sandbox";
  return { env: ctx.actionEnv(), isolation, folderName: folderName(ctx.settings) };
}

/** Scripts written for Bazel look for their runfiles beside themselves, in `$0.runfiles/WORKSPACE/`. */
export function linkRunfiles(cwd: string, executable: string): void {
  const link = path.join(cwd, `${executable}.runfiles`);
  if (!fs.existsSync(link)) fs.symlinkSync(path.relative(path.dirname(link), path.dirname(cwd)), link);
}

/** `bk run` for a program: it starts among copies of its runfiles, with the caller's terminal and environment. */
export function runAmongRunfiles(
  executable: Artifact,
  runfiles: readonly Artifact[],
  { args = [], env = {} }: { args?: readonly string[]; env?: Readonly<Record<string, string>> } = {},
): Runnable {
  return {
    inputs: [executable, ...runfiles],
    isProgram: true,
    run: (context) =>
      withCleanup(async () => {
        const { workspace, files } = context;
        const base = fs.mkdtempSync(path.join((await import("node:os")).tmpdir(), "bk-run-"));
        const cwd = path.join(base, folderName(workspace.settings));
        try {
          files.layOut(cwd);
          linkRunfiles(cwd, executable.path);
          if (!files.entry(executable.path).executable) throw new BkError(`${executable.path} is not executable`);
          const { exitCode } = await runProcess(path.join(cwd, executable.path), [...args, ...context.args], {
            cwd,
            inherit: true,
            signal: context.replaced,
            // A server that a script started must go too, or its successor would find the port taken.
            group: context.replaced !== undefined,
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
