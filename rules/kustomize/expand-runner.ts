import type { ActionIO } from "../../src/exec/runner.ts";
import { type PlaceholderStep, Placeholders } from "./placeholder-step.ts";

export interface ExpandArgs {
  readonly template: string;
  readonly step: PlaceholderStep;
  readonly output: string;
  readonly executable?: boolean;
  /** The template has been through other substitutions, which have given their warnings. */
  readonly isQuiet?: boolean;
}

export default function expand({ template, step, output, executable, isQuiet }: ExpandArgs, io: ActionIO): void {
  const placeholders = new Placeholders(step, io);
  io.write(output, placeholders.fill(io.inputs.text(template)), { executable });
  if (!isQuiet) placeholders.warnOfNearMisses();
}
