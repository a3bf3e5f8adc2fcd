import fs from "node:fs";
import path from "node:path";
import { StringDecoder } from "node:string_decoder";
import { BkError } from "../../src/base/diagnostic.ts";
import { writeAtomically } from "../../src/base/files.ts";
import { runProcess } from "../../src/base/process.ts";
import { findOnPath } from "../../src/base/programs.ts";
import { statIfPresent } from "../../src/base/stat-cache.ts";
import type { Artifact } from "../../src/exec/action.ts";
import type { ActionIO } from "../../src/exec/runner.ts";
import { confine, findBubblewrap, SANDBOX_FOLDER } from "../../src/exec/sandbox.ts";
import { type CommandArgs, linkRunfiles, type Word } from "./command.ts";

function prepare({ script, files = {}, outputs, folderName, withRunfiles = [] }: CommandArgs, io: ActionIO): string {
  const base = io.scratch();
  const tree = path.join(base, "tree", folderName);
  fs.mkdirSync(tree, { recursive: true });
  fs.mkdirSync(path.join(base, "tmp"));
  io.inputs.layOut(tree);
  for (const executable of withRunfiles) linkRunfiles(tree, executable);
  for (const [name, text] of Object.entries(files)) writeAtomically(path.join(tree, name), text);
  for (const { path: output, directory } of outputs) {
    fs.mkdirSync(path.join(tree, directory ? output : path.dirname(output)), { recursive: true });
  }
  if (script !== undefined) fs.writeFileSync(path.join(base, "script"), script);
  return base;
}

/** `base` is the scratch folder by the name that the command sees. */
function environment({ env, isTest, folderName }: CommandArgs, base: string): Record<string, string> {
  const [tmp, runfiles] = [`${base}/tmp`, `${base}/tree`];
  const forTests = { TEST_SRCDIR: runfiles, TEST_WORKSPACE: folderName, TEST_TMPDIR: tmp };
  return { HOME: tmp, TMPDIR: tmp, TZ: "UTC", LANG: "C", RUNFILES_DIR: runfiles, ...(isTest && forTests), ...env };
}

function spellOut(word: Word, io: ActionIO): string[] {
  if (typeof word === "string") return [word];
  const { folder, before = [], prefix, suffix } = word;
  return io.inputs.pathsOf({ path: folder, directory: true }).flatMap((file) => [...before, prefix + file + suffix]);
}

function collect(output: Artifact, made: string, isProgram: boolean, io: ActionIO): void {
  const stats = statIfPresent(made);
  if (!stats && !fs.lstatSync(made, { throwIfNoEntry: false })) {
    throw new BkError(`the command of ${io.owner} did not make ${output.path}`, {
      fix: "write to the path of each output: in a genrule, $@ or $(location NAME)",
    });
  }
  if (stats && stats.isDirectory() !== Boolean(output.directory)) {
    const [is, declared] = output.directory ? ["file", "folder"] : ["folder", "file"];
    throw new BkError(`${io.owner} made ${output.path} as a ${is}, but declares a ${declared}`, {
      fix: 'a genrule lists files in "outs" and folders in "out_dirs"',
    });
  }
  io.adopt(output.path, made, { executable: isProgram });
}

export default async function runCommand(args: CommandArgs, io: ActionIO): Promise<void> {
  const base = prepare(args, io);
  const bubblewrap = args.isolation === "none" ? undefined : await findBubblewrap();
  const seenBase = bubblewrap ? SANDBOX_FOLDER : base;
  const env = environment(args, seenBase);
  const searchPath = env.PATH ?? "";
  const shell = findOnPath("bash", searchPath) ?? "/bin/sh";
  const given = args.argv.flatMap((word) => spellOut(word, io));
  const argv = args.script === undefined ? given : [shell, `${seenBase}/script`, ...given];
  const cwd = `tree/${args.folderName}`;
  const allowNetwork = args.isolation === "network";
  const [program, ...words] = bubblewrap
    ? [bubblewrap, ...confine(argv, { folder: base, cwd, hidden: io.outOfBounds, searchPath, allowNetwork })]
    : argv;

  const decoders = { stdout: new StringDecoder(), stderr: new StringDecoder() };
  const { exitCode, timedOut } = await runProcess(program!, words, {
    cwd: path.join(base, cwd),
    env,
    group: true,
    timeoutMs: io.timeoutSeconds * 1000,
    onOutput: (chunk, stream) => io.print(decoders[stream].write(chunk)),
  });
  const subject = args.isTest ? io.owner : `the command of ${io.owner}${args.purpose ? ` (${args.purpose})` : ""}`;
  if (timedOut) {
    throw new BkError(`${subject} was stopped after ${io.timeoutSeconds} s`, {
      fix: args.isTest ? 'give it a longer "timeout"' : "if that is intended, raise BK_MAX_ACTION_SECONDS",
    });
  }
  if (exitCode !== 0) {
    const fix = "it sees only the files that the target declares, and the variables that --action_env names";
    throw new BkError(`${subject} exited with ${exitCode}`, { fix: args.isTest ? undefined : fix });
  }
  for (const output of args.outputs)
    collect(output, path.join(base, cwd, output.path), output.path === args.program, io);
}
