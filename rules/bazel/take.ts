import type { Artifact } from "../../src/exec/action.ts";
import type { Analysis, RuleContext } from "../../src/graph/rule.ts";
import { type Label, packageFolder } from "../../src/workspace/label.ts";
import { runAmongRunfiles } from "../core/command.ts";
import { importBeside } from "../oci/import.ts";
import { Image } from "../oci/providers.ts";
import type { BazelArgs } from "./build-runner.ts";
import type { BazelFile, BazelTarget, Question } from "./client.ts";

// How a target of bk's takes the files of one of Bazel's.

/** A file of Bazel's, with the output that gets a copy of it. */
export interface Taken extends BazelFile {
  readonly output: Artifact;
}

export function describe(ctx: RuleContext, question: Question): BazelTarget {
  ctx.print(`asking Bazel about ${question.target}`, ctx.place);
  return ctx.consult(`bazel ${JSON.stringify(question)}`, async (workspace) =>
    (await import("./client.ts")).describeTarget(workspace, question),
  );
}

/** Takes a file into `folder`, under its path from the package of a label if it lies there, and else from the root. */
export function takeInto(ctx: RuleContext, folder: string, file: BazelFile, { pkg }: Label): Taken {
  const prefix = `${packageFolder(pkg)}/`;
  const name = folder + (file.shortPath.startsWith(prefix) ? file.shortPath.slice(prefix.length) : file.shortPath);
  return { ...file, output: file.isFolder ? ctx.declareDirectory(name) : ctx.declareFile(name) };
}

/** Bazel alone knows the inputs, so it is asked every time. What depends on the outputs is cached by their content. */
export function addBuild(ctx: RuleContext, target: BazelTarget, files: readonly Pick<Taken, "location" | "output">[]) {
  if (files.length === 0) return;
  const copies = files.map(({ location, output }) => ({ from: location, to: output.path }));
  const args: BazelArgs = { invocation: target.invocation, copies };
  ctx.addAction({ kind: "bazel", args, inputs: [], outputs: files.map(({ output }) => output), sharing: "none" });
}

/** A target's one folder or archive may be an image. It is read as one only where it is used as one. */
function onlyImage([file, ...others]: readonly Artifact[]): Artifact | undefined {
  return file && others.length === 0 && (file.directory || /\.(tar|tar\.gz|tgz)$/.test(file.path)) ? file : undefined;
}

export function analyzeTaken(
  ctx: RuleContext,
  target: BazelTarget,
  taken: readonly Taken[],
  archive?: Artifact,
): Analysis {
  addBuild(ctx, target, taken);
  const files = taken.map(({ output }) => output);
  const image = archive ?? onlyImage(files);
  const providers = image ? [Image.of(importBeside(ctx, image))] : [];
  const program = taken.find(({ isProgram, isOwn }) => isProgram && isOwn);
  if (!program) return { files, providers };

  const executable = program.output;
  const runfiles = target.hasRunfiles ? [ctx.declareDirectory(`${ctx.nameOf(executable)}.runfiles`)] : [];
  for (const output of runfiles) addBuild(ctx, target, [{ location: `${program.location}.runfiles`, output }]);
  return { files, providers, executable, runfiles, runnable: runAmongRunfiles(executable, runfiles) };
}
