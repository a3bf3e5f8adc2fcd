import path from "node:path";
import type { ActionIO } from "../../src/exec/runner.ts";
import { type ChartOptions, renderChart } from "../../src/helm/template.ts";

/** Renders a chart that is among an action's inputs, as a folder or an archive. The action must declare helm. */
export function renderInputChart(io: ActionIO, chart: string, options: ChartOptions): Promise<Buffer> {
  const tree = io.scratch();
  const isPart = (file: string) => chart === "." || file === chart || file.startsWith(`${chart}/`);
  io.inputs.layOut(tree, io.inputs.paths().filter(isPart));
  const { timeoutSeconds } = io;
  const helm = { program: io.tool("helm"), scratch: io.scratch(), timeoutSeconds, warn: io.warn.bind(io) };
  return renderChart(helm, { location: path.join(tree, chart), path: chart }, options);
}
