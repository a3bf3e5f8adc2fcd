import type { Callable } from "../../src/starlark/values.ts";
import type { AttributeValue } from "./attr.ts";
import type { ProviderValue } from "./providers.ts";

/** What `rule()` was told. */
export interface Definition {
  readonly implementation: Callable;
  readonly attrs: ReadonlyMap<string, AttributeValue>;
  /** Templates, such as `%{name}.txt`, by their names in `ctx.outputs`. */
  readonly outputs: ReadonlyMap<string, string>;
  readonly provides: readonly ProviderValue[];
  readonly isExecutable: boolean;
  readonly isTest: boolean;
}

/** The file names that a rule's `outputs` come to for one target. */
export function outputNames({ outputs }: Definition, attrs: Readonly<Record<string, unknown>>): Map<string, string> {
  const fill = (template: string) => template.replace(PLACEHOLDER, (_, name: string) => String(attrs[name]));
  return new Map(Array.from(outputs, ([key, template]) => [key, fill(template)]));
}

export const PLACEHOLDER = /%\{(\w+)\}/g;
