import path from "node:path";
import { isRecord, type Json } from "../../src/base/json.ts";
import { didYouMean } from "../../src/base/suggest.ts";
import { decodeSource } from "../../src/base/text.ts";
import { attr } from "../../src/graph/attributes.ts";
import { defineRule, filesOf, type RuleContext } from "../../src/graph/rule.ts";
import { Deferred } from "../../src/workspace/deferred.ts";
import { type Destination, destinationOf } from "../cluster/destination.ts";
import { manifestAttributes, manifestOutputs, manifestTarget } from "../k8s/manifest-target.ts";
import { type ProgramArgs, programAttributes, programOf } from "./program.ts";
import tankaCode from "./tanka.libsonnet?raw";
import type { ToJsonArgs } from "./to-json-runner.ts";

const attributes = {
  main: attr.label("The environment's main.jsonnet. A spec.json beside it is read too.", { mandatory: true }),
  srcs: attr.labelList("The environment's other files."),
  environment: attr.string("The metadata.name to take, where main gives several inline Environments."),
  ...programAttributes,
  ...manifestAttributes,
};

type Context = RuleContext<typeof attributes>;

/** Analysis has to know an environment's cluster, so only here does it read JSON, or evaluate Jsonnet. */
const readers = new Deferred(() => import("./tanka-spec.ts"));

/** Tanka's root is the nearest folder with tkrc.yaml, else with jsonnetfile.json. */
function findRoot(ctx: Context, base: string): string {
  for (const marker of ["tkrc.yaml", "jsonnetfile.json"]) {
    for (let folder = base, below = ""; folder !== below; below = folder, folder = path.posix.dirname(folder)) {
      if (ctx.readSource(path.posix.join(folder, marker))) return folder;
    }
  }
  return ".";
}

const HONOURED = [
  "apiServer",
  "contextNames",
  "namespace",
  "applyStrategy",
  "injectLabels",
  "tankaEnvLabelFromFields",
  "resourceDefaults",
];
/** These choose among ways in which the tk command itself works. */
const ABOUT_TK = ["diffStrategy", "expectVersions", "exportJsonnetImplementation"];

/** What the spec says, under what the target's own attributes say. */
function destinationFrom(ctx: Context, spec: Json | undefined, file: string): Destination {
  const invalid = (problem: string, fix?: string) =>
    ctx.error(`the environment's spec ${problem}`, { place: { file }, fix });
  if (!isRecord(spec)) throw invalid("must be an object");
  const known = [...HONOURED, ...ABOUT_TK];
  const unknown = Object.keys(spec).find((key) => !known.includes(key));
  if (unknown !== undefined) throw invalid(`has the unknown field "${unknown}"`, didYouMean(unknown, known));
  const text = (key: string, value = spec[key]) => {
    if (value === undefined || value === null || typeof value === "string") return value || undefined;
    throw invalid(`needs a string for ${key}`);
  };
  const own = destinationOf(ctx);
  const isChosen = Boolean(own.cluster ?? own.context ?? own.server);
  const contexts = [spec.contextNames ?? []].flat();
  if (!isChosen && contexts.length > 1)
    throw invalid("has several contextNames", `set "context" or "server" on ${ctx.label}`);
  return {
    ...own,
    ...(!isChosen && { server: text("apiServer"), context: text("contextNames", contexts[0]) }),
    namespace: own.namespace ?? text("namespace") ?? "default",
    serverSide: own.serverSide || text("applyStrategy") === "server",
  };
}

export const tankaEnvironment = defineRule({
  name: "tanka_environment",
  doc: "A Tanka environment as a manifest target, with Tanka's import paths, default namespace and API server.",
  attrs: attributes,
  implicitOutputs: manifestOutputs,

  analyze(ctx) {
    const main = ctx.singleFile(ctx.attrs.main, "main");
    const base = path.posix.dirname(main.path);
    const root = findRoot(ctx, base);
    const entrypoint = path.posix.relative(root, main.path);
    const specFile = path.posix.join(base, "spec.json");
    const content = ctx.readSource(specFile);
    const written = content && readers.get().readSpec(decodeSource(content, specFile), specFile);
    if (written && ctx.attrs.environment)
      throw ctx.error(`"environment" is for inline environments, but there is a ${specFile}`);
    const environment = written && {
      ...written,
      metadata: { ...written.metadata, name: path.posix.relative(root, base), namespace: entrypoint },
      spec: { namespace: "default", ...written.spec },
    };

    const { program: plain, inputs } = programOf(ctx, main);
    const tankaPaths = [`${root}/vendor`, `${base}/vendor`, `${root}/lib`, base].map((folder) =>
      path.posix.normalize(folder),
    );
    const asEnv = environment ? JSON.stringify(environment) : "error 'tk.env needs a spec.json'";
    const parameters = [environment ?? null, ctx.attrs.environment ?? null, entrypoint].map((value) =>
      JSON.stringify(value),
    );
    const program = (part: "spec" | "objects"): ProgramArgs => ({
      ...plain,
      searchPaths: [...plain.searchPaths, ...tankaPaths],
      settings: {
        ...plain.settings,
        externalVariables: { "tanka.dev/environment": { code: asEnv }, ...plain.settings.externalVariables },
      },
      through: { name: "<tanka>", code: `(${tankaCode})(${parameters}).${part}` },
    });
    const all = [...inputs, ...filesOf(ctx.attrs.srcs)];
    const spec = environment?.spec ?? readers.get().evaluateInlineSpec(program("spec"), all, ctx);

    const objects = ctx.declareFile(`${ctx.label.name}.objects.json`);
    const args: ToJsonArgs = { program: program("objects"), files: [objects.path] };
    ctx.addAction({ kind: "jsonnet", args, inputs: all, outputs: [objects] });
    return manifestTarget(ctx, {
      sources: [objects],
      destination: destinationFrom(ctx, spec, environment ? specFile : main.path),
    });
  },
});
