import type { Argument, BkCommand, Definition, ResultName } from "../model.ts";
import type { Field } from "./field.ts";

/** What reading a pipeline asks of the build graph. Patterns are as written; each method throws if one is wrong. */
export interface Targets {
  /** The same pattern, fit for a command line in any folder. */
  check(pattern: string, command: BkCommand): string;
  /** The labels that the patterns name and that pass the tag filters. */
  pick(patterns: readonly string[], tags: readonly string[]): string[];
  /** Without looking inside it, since two pipelines may name each other in different ways. */
  pipelineLabel(label: string): string;
  pipeline(label: string): Definition;
}

/** What the part of the file that is being read can refer to. */
export interface Scope {
  readonly targets: Targets;
  readonly args?: readonly Argument[];
  readonly stage?: { readonly name: string; readonly labels?: readonly string[] };
  /** Reads `task.result`. */
  result(field: Field): ResultName;
}
