import { BkError, SourceFile } from "../../src/base/diagnostic.ts";
import { decodeSource } from "../../src/base/text.ts";
import type { Artifact } from "../../src/exec/action.ts";
import type { RuleContext } from "../../src/graph/rule.ts";
import { candidatesFor } from "../../src/jsonnet/importers.ts";
import { evaluate, type Importer } from "../../src/jsonnet/index.ts";
import type { Context, Definition } from "../../src/pipeline/model.ts";
import { type PipelineFile, readPipeline, readSamples } from "../../src/pipeline/read/pipeline.ts";
import { settle } from "../../src/workspace/deferred.ts";
import type { Importable } from "../jsonnet/library.ts";
import { targetsOf } from "./targets.ts";

/** A pipeline's labels are checked before anything is built, so nothing that it is made of can be built. */
function readSource(ctx: RuleContext, { path, generated }: Artifact): Buffer {
  if (!generated) return ctx.readSource(path)!;
  throw new BkError(`${path} is generated, but a pipeline is read from source files`, {
    fix: "give the Jsonnet file itself as src, or check this file in",
  });
}

function importerOf(ctx: RuleContext, { files, searchPaths }: Importable): Importer {
  return (wanted, folder) => {
    const candidates = candidatesFor(wanted, folder, searchPaths);
    const [file] = candidates.flatMap((candidate) => files.find(({ path }) => path === candidate) ?? []);
    if (file) return { path: file.path, read: () => readSource(ctx, file) };
    throw new BkError(`${wanted} is not an input of ${ctx.label}`, {
      notes: [`looked for ${candidates.join(", ")}`],
      fix: 'add the library that has it to "deps"',
    });
  };
}

/** Reads and checks the pipeline in `src`. */
export function definePipeline(ctx: RuleContext, src: Artifact, importable: Importable): Definition {
  const label = String(ctx.label);
  const source = new SourceFile(src.path, decodeSource(readSource(ctx, src), src.path));
  const inContext = (context: Context) =>
    evaluate(
      { file: src.path },
      { importer: importerOf(ctx, importable), topLevelArguments: { ctx: { code: JSON.stringify(context) } } },
    );
  const file: PipelineFile = {
    label,
    source,
    targets: targetsOf(ctx),
    evaluate: /\.(jsonnet|libsonnet)$/.test(src.path) ? inContext : undefined,
  };
  const samples = readSamples(file, ({ message, ...details }) => ctx.warn(message, details));
  return {
    label,
    samples,
    load: async (context) => (file.evaluate ? settle(() => readPipeline(file, context)) : samples[0]!),
  };
}
