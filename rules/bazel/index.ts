import path from "node:path";
import { didYouMean } from "../../src/base/suggest.ts";
import { plural } from "../../src/base/text.ts";
import type { Artifact } from "../../src/exec/action.ts";
import { attr } from "../../src/graph/attributes.ts";
import { COMPILER_SYMBOL } from "../../src/graph/foreign.ts";
import { type Analysis, defineRule, type RuleContext, type RuleSet } from "../../src/graph/rule.ts";
import { Label, packageFolder, ROOT_PACKAGE } from "../../src/workspace/label.ts";
import { runAmongRunfiles } from "../core/command.ts";
import { checked } from "../oci/image-action.ts";
import { importBeside } from "../oci/import.ts";
import { Image } from "../oci/providers.ts";
import type { BazelArgs } from "./build-runner.ts";
import type { BazelFile, BazelTarget, Question } from "./client.ts";

type Pairs = readonly (readonly [BazelFile, Artifact])[];

function describe(ctx: RuleContext, question: Question): BazelTarget {
  ctx.print(`asking Bazel about ${question.target}`, ctx.place);
  return ctx.consult(`bazel ${JSON.stringify(question)}`, async (workspace) =>
    (await import("./client.ts")).describeTarget(workspace, question),
  );
}

/** Bazel alone knows the inputs, so it is asked every time. What depends on the outputs is cached by their content. */
function addBuild(
  ctx: RuleContext,
  { invocation }: BazelTarget,
  copies: readonly (readonly [string, Artifact])[],
): void {
  if (copies.length === 0) return;
  const args: BazelArgs = { invocation, copies: copies.map(([from, { path: to }]) => ({ from, to })) };
  ctx.addAction({ kind: "bazel", args, inputs: [], outputs: copies.map(([, output]) => output), sharing: "none" });
}

function declareAs(ctx: RuleContext, file: BazelFile, name: string): [BazelFile, Artifact] {
  return [file, file.isFolder ? ctx.declareDirectory(name) : ctx.declareFile(name)];
}

/** A file's path from the package of a label, if it lies there, and else from the root. */
function nameIn({ pkg }: Label, { shortPath }: BazelFile): string {
  const folder = packageFolder(pkg);
  return folder && shortPath.startsWith(`${folder}/`) ? shortPath.slice(folder.length + 1) : shortPath;
}

/** rules_oci's images are layouts. Any target's one archive may be an image too: it is read only if it is used as one. */
function onlyImage(files: readonly Artifact[]): Artifact | undefined {
  return files.length === 1
    ? files.find((file) => file.directory || /\.(tar|tar\.gz|tgz)$/.test(file.path))
    : undefined;
}

function take(ctx: RuleContext, target: BazelTarget, pairs: Pairs, archive?: Artifact): Analysis {
  addBuild(
    ctx,
    target,
    pairs.map(([file, output]) => [file.location, output]),
  );
  const files = pairs.map(([, output]) => output);
  const image = archive ?? onlyImage(files);
  const providers = image ? [Image.of(importBeside(ctx, image))] : [];
  const [program, executable] = pairs.find(([file]) => file.isProgram && file.isOwn) ?? [];
  if (!program || !executable) return { files, providers };
  const runfiles = target.hasRunfiles ? [ctx.declareDirectory(`${ctx.nameOf(executable)}.runfiles`)] : [];
  addBuild(
    ctx,
    target,
    runfiles.map((folder) => [`${program.location}.runfiles`, folder]),
  );
  return { files, providers, executable, runfiles, runnable: runAmongRunfiles(executable, runfiles) };
}

/** rules_docker's rules, such as go_image, have their archive in a target of its own, NAME.tar. */
function dockerArchive(ctx: RuleContext): Artifact {
  const archive = describe(ctx, { target: `${ctx.label}.tar`, folder: "", flags: [] });
  const output = ctx.declareFile(`${ctx.label.name}.image.tar`);
  addBuild(
    ctx,
    archive,
    archive.files.map(({ location }) => [location, output]),
  );
  return output;
}

/** Its own files keep their paths. Those that it passes on may be another target's too, so they go in NAME.bazel/. */
function analyzeForeign(ctx: RuleContext, kind: string): Analysis {
  const { label } = ctx;
  const target = describe(ctx, { target: String(label), folder: "", flags: [] });
  const pairs = target.files.map((file) =>
    declareAs(ctx, file, `${file.isOwn ? "" : `${label.name}.bazel/`}${nameIn(label, file)}`),
  );
  return take(ctx, target, pairs, COMPILER_SYMBOL.test(kind) ? dockerArchive(ctx) : undefined);
}

const bazelOutput = defineRule({
  name: "bazel_output",
  doc: "Has Bazel build a target, and takes its files. If that is one image archive or layout, it is an image too.",
  attrs: {
    target: attr.string("The label as Bazel knows it.", { mandatory: true }),
    outs: attr.outputList(
      "The files to take, by the ends of their paths; a target's only file may have any name. By default all, into NAME/.",
    ),
    workspace: attr.string("The folder of Bazel's workspace, from the root of this one.", { fallback: "" }),
    flags: attr.stringList('Options for bazel build, such as "--compilation_mode=opt".', { aliases: ["args"] }),
  },

  analyze(ctx) {
    const { outs, workspace: folder, flags } = ctx.attrs;
    const label = checked(ctx, "target", () => Label.parse(ctx.attrs.target, folder ? ROOT_PACKAGE : ctx.label.pkg));
    if (!folder && String(label) === String(ctx.label)) {
      throw ctx.error(`${label} is this bazel_output itself`, { attribute: "target", fix: "give it another name" });
    }
    const stray = flags.find((flag) => !/^--?\w/.test(flag));
    if (stray !== undefined) {
      throw ctx.error(`"${stray}" is not an option`, {
        attribute: "flags",
        fix: 'write each as one word: "--name=value"',
      });
    }
    const target = describe(ctx, { target: String(label), folder, flags });
    const paths = target.files.map(({ shortPath }) => shortPath);
    const fileFor = (out: Artifact): BazelFile => {
      const name = ctx.nameOf(out)!;
      const isOnly = outs.length === 1 && paths.length === 1;
      const [file, ...others] = target.files.filter(({ shortPath }) => isOnly || `/${shortPath}`.endsWith(`/${name}`));
      if (file && others.length === 0 && !file.isFolder) return file;
      const problem = !file
        ? "has no file"
        : file.isFolder
          ? "has a folder for"
          : `has ${plural(others.length + 1, "file")} like`;
      throw ctx.error(`Bazel's ${label} ${problem} ${name}`, {
        attribute: "outs",
        notes: paths.slice(0, 10),
        fix:
          (!file &&
            didYouMean(
              name,
              paths.map((each) => path.posix.basename(each)),
            )) ||
          'leave "outs" out, to take everything',
      });
    };
    const pairs: Pairs =
      outs.length > 0
        ? outs.map((out) => [fileFor(out), out])
        : target.files.map((file) => declareAs(ctx, file, `${ctx.label.name}/${nameIn(label, file)}`));
    return take(ctx, target, pairs);
  },
});

export const bazel: RuleSet = { callables: [bazelOutput], analyzeForeign };
