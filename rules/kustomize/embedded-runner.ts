import path from "node:path";
import { BkError, type Diagnostic } from "../../src/base/diagnostic.ts";
import type { ActionIO } from "../../src/exec/runner.ts";
import { type ChartRenderer, type Files, type KustomizeResult, kustomize } from "../../src/kustomize/index.ts";
import type { KustomizeArgs } from "./action.ts";
import { buildWith, missingPath, type Overrides } from "./steps.ts";

function filesOf(io: ActionIO, overrides: Overrides): Files {
  const { inputs } = io;
  const madeUpFolders = new Set(Array.from(overrides.keys(), (file) => path.posix.dirname(file)));
  return {
    kind(name) {
      if (inputs.has(name) || overrides.has(name)) return "file";
      return name === "." || madeUpFolders.has(name) || inputs.list(name) ? "folder" : undefined;
    },
    read(file) {
      if (!inputs.has(file) && !overrides.has(file)) throw missingPath(io, file);
      return overrides.get(file) ?? inputs.read(file);
    },
  };
}

export function runEngine(args: KustomizeArgs, io: ActionIO, overrides: Overrides): Promise<KustomizeResult> {
  const renderChart: ChartRenderer = async ({ chart, ...options }) => {
    const manifest = path.posix.join(chart, "Chart.yaml");
    if (!io.inputs.has(manifest)) throw missingPath(io, manifest);
    return (await import("../helm/chart-inputs.ts")).renderInputChart(io, chart, options);
  };
  return kustomize(args.folder, { files: filesOf(io, overrides), loadRestrictor: args.loadRestrictor, renderChart });
}

/** Nobody can open a kustomization that the rule made up, so what points into it points at the target instead. */
function withoutMadeUpFiles(diagnostic: Diagnostic, { extraFiles, folder }: KustomizeArgs): Diagnostic {
  if (!extraFiles) return diagnostic;
  const { place, notes } = diagnostic;
  return {
    ...diagnostic,
    place: place && Object.hasOwn(extraFiles, place.file) ? undefined : place,
    notes: notes?.filter((note) => !note.includes(`${folder}/`)),
  };
}

export default function build(args: KustomizeArgs, io: ActionIO): Promise<void> {
  const engine = async (overrides: Overrides) => {
    const { text, warnings } = await runEngine(args, io, overrides).catch((error: unknown) => {
      if (!(error instanceof BkError)) throw error;
      throw new BkError(error.message, withoutMadeUpFiles(error.diagnostic, args));
    });
    for (const warning of warnings) io.warn(withoutMadeUpFiles(warning, args));
    return text;
  };
  return buildWith(engine, args, io);
}
