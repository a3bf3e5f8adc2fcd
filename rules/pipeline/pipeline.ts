import path from "node:path";
import { attr } from "../../src/graph/attributes.ts";
import { defineRule, filesOf, type RunContext } from "../../src/graph/rule.ts";
import type { Definition } from "../../src/pipeline/model.ts";
import { Deferred } from "../../src/workspace/deferred.ts";
import { combine, importableOf, libraryAttributes, ownImportable } from "../jsonnet/library.ts";
import { PipelineDefinition } from "./targets.ts";

/** Only a command that meets a pipeline loads the parsers. */
const reader = new Deferred(() => import("./definition.ts"));

async function run(definition: Definition, { args, workspace, terminal }: RunContext): Promise<number> {
  const { root, cacheFolder, stateFolder, options } = workspace;
  const inherited = (["config", "define", "action_env", "workspace_status_command"] as const).flatMap((name) =>
    [options[name] ?? []].flat().map((value) => `--${name}=${value}`),
  );
  // Beside the checkout's own part of the cache, which `bk clean` empties.
  const pipelines = path.join(cacheFolder, "pipelines");
  return (await import("../../src/pipeline/command.ts")).runCommand(definition, {
    args,
    root,
    terminal,
    bk: [process.execPath, process.argv[1]!],
    buildFlags: inherited,
    ownFolder: path.join(pipelines, path.basename(stateFolder)),
    lockFolder: path.join(pipelines, "locks"),
  });
}

export const pipeline = defineRule({
  name: "pipeline",
  doc: "Tasks between built and live. `bk build` checks them, `bk run` runs them, and `bk run TARGET -- --help` lists the flags.",
  attrs: {
    src: attr.label("A source file in YAML, JSON or Jsonnet, in the format of Agola's config.", { mandatory: true }),
    ...libraryAttributes,
    deps: attr.labelList(
      "Jsonnet libraries to import, and targets to build before any task starts. The labels in steps need not be here.",
    ),
  },

  analyze(ctx) {
    const src = ctx.singleFile(ctx.attrs.src, "src");
    const importable = combine([ownImportable(ctx, [src]), ...ctx.attrs.deps.map(importableOf)]);
    const definition = reader.get().definePipeline(ctx, src, importable);
    const inputs = filesOf(ctx.attrs.deps);
    return {
      files: [src],
      runfiles: inputs,
      providers: [PipelineDefinition.of(definition)],
      runnable: { inputs, run: (context) => run(definition, context) },
    };
  },
});
