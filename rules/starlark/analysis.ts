import { BkError, formatPlace } from "../../src/base/diagnostic.ts";
import type { Artifact } from "../../src/exec/action.ts";
import { type Analysis, type RuleContext, uniqueFiles } from "../../src/graph/rule.ts";
import { Thread } from "../../src/starlark/thread.ts";
import { elementsOf, freeze, Struct, type Value } from "../../src/starlark/values.ts";
import { asProgram, asTest, type ProgramContext, type TestContext } from "../core/program.ts";
import { Image } from "../oci/providers.ts";
import { Context, targetsIn } from "./context.ts";
import type { Definition } from "./definition.ts";
import { ImageInfo, imageOf, ManifestInfo, renderManifests } from "./delivery.ts";
import { Depset } from "./depset.ts";
import { artifactOf, artifactsOf, Runfiles } from "./files.ts";
import { expect, itemsOf, lacking, stringPairs } from "./object.ts";
import { DefaultInfo, DerivedInfo, Info, type ProviderValue, RunEnvironmentInfo } from "./providers.ts";

// Runs a rule's implementation, and turns the providers that it returns into an `Analysis`.

type Infos = ReadonlyMap<ProviderValue, Info>;

function readResult(result: Value, { provides }: Definition): Infos {
  if (result instanceof Struct && !(result instanceof Info))
    throw lacking("struct as a rule's result", "return a list of providers");
  const infos = new Map<ProviderValue, Info>();
  for (const item of result instanceof Info ? [result] : itemsOf(result, "the result of a rule's implementation")) {
    const info = expect(item, Info, "each item that a rule's implementation returns", "made by a provider");
    if (infos.has(info.provider)) throw new BkError(`the rule returns ${info.provider.name} twice`);
    infos.set(info.provider, info);
  }
  const broken = provides.find((provider) => provider !== DefaultInfo && !infos.has(provider));
  if (broken) throw new BkError(`the rule says that it provides ${broken.name}, but does not return it`);
  if (infos.has(ManifestInfo) && !provides.includes(ManifestInfo)) {
    throw new BkError("the rule returns ManifestInfo, but does not say so", {
      fix: "give rule() provides = [ManifestInfo]",
    });
  }
  return infos;
}

interface Defaults {
  readonly files?: readonly Artifact[];
  readonly runfiles: readonly Artifact[];
  readonly executable?: Artifact;
}

function readDefaults(info: Info | undefined): Defaults {
  if (info instanceof DerivedInfo) return { ...info.target, runfiles: info.target.runfiles ?? [] };
  const given = (name: string) => info?.field(name) ?? undefined;
  const [files, executable] = [given("files"), given("executable")];
  return {
    files:
      files === undefined
        ? undefined
        : artifactsOf(expect(files, Depset, '"files" of DefaultInfo', "a depset"), '"files"'),
    runfiles: ["runfiles", "default_runfiles", "data_runfiles"].flatMap((name) => {
      const runfiles = given(name);
      return runfiles === undefined
        ? []
        : artifactsOf(expect(runfiles, Runfiles, `"${name}" of DefaultInfo`, "made by ctx.runfiles").files, "runfiles");
    }),
    executable: executable === undefined ? undefined : artifactOf(executable, '"executable" of DefaultInfo'),
  };
}

function runnableParts(
  definition: Definition,
  ctx: RuleContext,
  executable: Artifact,
  runfiles: readonly Artifact[],
  environment?: Info,
) {
  const env = Object.fromEntries(stringPairs(environment?.optional("environment") ?? null, '"environment"'));
  const inherited = environment ? elementsOf(environment.optional("inherited_environment")).map(String) : [];
  const program = { executable, runfiles, env };
  return definition.isTest ? asTest(ctx as TestContext, program, inherited) : asProgram(ctx as ProgramContext, program);
}

function toAnalysis(definition: Definition, ctx: RuleContext, context: Context, infos: Infos): Analysis {
  const defaults = readDefaults(infos.get(DefaultInfo));
  const executable = defaults.executable ?? context.defaultExecutable;
  if (definition.isExecutable && !executable) {
    throw new BkError("the rule is executable, but makes no program", { fix: "return DefaultInfo(executable = FILE)" });
  }
  context.actions.close(executable);

  const [manifestInfo, imageInfo] = [infos.get(ManifestInfo), infos.get(ImageInfo)];
  const dependencies = [...definition.attrs.keys()].flatMap((name) => targetsIn(ctx.attrs[name]));
  const manifests = manifestInfo && renderManifests(manifestInfo, ctx, context.actions, dependencies);
  const image = imageInfo && imageOf(imageInfo, ctx);
  const kept = [...infos.values()].filter((info) => ![DefaultInfo, ManifestInfo, ImageInfo].includes(info.provider));
  const predeclared = [...context.outputs.values()].flatMap((output) => output ?? []);
  const runfiles = uniqueFiles(executable && [executable], defaults.runfiles);
  return {
    executable,
    runfiles,
    ...(definition.isExecutable &&
      runnableParts(definition, ctx, executable!, runfiles, infos.get(RunEnvironmentInfo))),
    files: uniqueFiles(
      manifests?.files,
      defaults.files ?? [...predeclared, ...[executable ?? [], image?.layout ?? []].flat()],
    ),
    providers: [
      ...kept.map((info) => info.provider.slot.of(info)),
      ...(manifests?.providers ?? []),
      ...(image ? [Image.of(image)] : []),
    ],
  };
}

export function analyze(definition: Definition, ctx: RuleContext): Analysis {
  const context = new Context(definition, ctx);
  const thread = new Thread((text, place) => ctx.print(text, place));
  let result: Value;
  try {
    result = thread.run(() => definition.implementation.call(thread, [context], new Map()));
  } catch (error) {
    throw error instanceof BkError
      ? error.within({ notes: [`while analysing ${ctx.label} (${formatPlace(ctx.place)})`] })
      : error;
  }
  freeze([result]);
  return toAnalysis(definition, ctx, context, readResult(result, definition));
}
