import type { Artifact } from "../../src/exec/action.ts";
import { attr } from "../../src/graph/attributes.ts";
import type { RuleContext } from "../../src/graph/rule.ts";
import type { ImageStep } from "../k8s/image-step.ts";
import type { PlaceholderStep } from "./placeholder-step.ts";

export const KUSTOMIZATION_NAMES = ["kustomization.yaml", "kustomization.yml", "Kustomization"];

export interface Templating extends PlaceholderStep {
  /** Files of generated ConfigMaps. They are filled in before kustomize runs, so that a name's hash covers the values. */
  readonly dataFiles: readonly string[];
  readonly verbatimFiles: readonly string[];
}

export interface KustomizeArgs {
  /** Where the kustomization is. */
  readonly folder: string;
  readonly loadRestrictor: "rootOnly" | "none";
  /** Files that the rule has made up, by path. */
  readonly extraFiles?: Readonly<Record<string, string>>;
  readonly templating?: Templating;
  readonly imageStep: ImageStep;
  /** Image labels may stay in the output, for the target that takes it in. */
  readonly allowsLabels?: boolean;
  readonly hasCharts: boolean;
  readonly output: string;
}

export interface ExternalArgs extends KustomizeArgs {
  readonly program: string;
  readonly env: Readonly<Record<string, string>>;
  readonly pluginFolder?: string;
}

export const engineAttributes = {
  engine: attr.choice(
    ["embedded", "external"],
    'Which kustomize runs: bk\'s own, or with "external" the pinned kustomize or kubectl, else the one on PATH.',
    { fallback: "embedded" },
  ),
};

export interface Build extends Omit<KustomizeArgs, "output" | "hasCharts">, Pick<ExternalArgs, "pluginFolder"> {
  readonly inputs: readonly Artifact[];
  readonly output: Artifact;
}

/** The one action that runs kustomize and finishes its output. */
export function addKustomizeAction(
  ctx: RuleContext<typeof engineAttributes>,
  { inputs, output, pluginFolder, ...rest }: Build,
): void {
  const hasCharts = inputs.some(({ path }) => /(^|\/)Chart\.yaml$/.test(path));
  const args: KustomizeArgs = { ...rest, hasCharts, output: output.path };
  const helm = hasCharts ? ["helm"] : [];
  const common = { inputs, outputs: [output] };
  if (ctx.attrs.engine === "embedded" && pluginFolder === undefined) {
    ctx.addAction({ ...common, kind: "kustomize", args, tools: hasCharts ? helm : undefined });
    return;
  }
  const program = ctx.findTool(["kustomize", "kubectl"]) ?? "kubectl";
  const external: ExternalArgs = { ...args, program, env: ctx.actionEnv(), pluginFolder };
  ctx.addAction({ ...common, kind: "kustomize-external", args: external, tools: [program, ...helm] });
}
