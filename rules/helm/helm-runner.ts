import type { Json } from "../../src/base/json.ts";
import type { ActionIO } from "../../src/exec/runner.ts";
import type { ChartOptions } from "../../src/helm/template.ts";
import { readYaml } from "../../src/yaml/read.ts";
import { renderInputChart } from "./chart-inputs.ts";

export interface HelmArgs extends Omit<ChartOptions, "values"> {
  readonly chart: string;
  readonly valuesFiles: readonly string[];
  readonly overrides?: Json;
  readonly output: string;
}

export default async function template(args: HelmArgs, io: ActionIO): Promise<void> {
  const { chart, valuesFiles, overrides, output, ...options } = args;
  const texts = valuesFiles.map((file) => {
    const text = io.inputs.text(file);
    // Helm would report a syntax error under the name of a temporary copy.
    readYaml(text, file);
    return text;
  });
  const values = [...texts, ...(overrides ? [JSON.stringify(overrides)] : [])].map((text) => Buffer.from(text));
  io.write(output, await renderInputChart(io, chart, { ...options, values }));
}
