import { BkError } from "../../src/base/diagnostic.ts";
import { isRecord, type Json } from "../../src/base/json.ts";
import { readJson } from "../../src/base/read-json.ts";
import type { Artifact } from "../../src/exec/action.ts";
import type { RuleContext } from "../../src/graph/rule.ts";
import { candidatesFor } from "../../src/jsonnet/importers.ts";
import { evaluate, type Importer } from "../../src/jsonnet/index.ts";
import type { ProgramArgs } from "./program.ts";

type Part = Readonly<Record<string, Json>>;

export function readSpec(text: string, file: string): { metadata?: Part; spec?: Part } {
  const { value, placeOf } = readJson(text, file);
  if (isRecord(value) && isRecord(value.spec) && isRecord(value.metadata ?? {})) return value;
  throw new BkError('a Tanka spec.json is an object with "metadata" and "spec"', { place: placeOf([]) });
}

/** Jsonnet is lazy, so this evaluates little more than the spec itself. Nothing has been built yet, so only sources serve. */
export function evaluateInlineSpec(
  { source, through, searchPaths, settings }: ProgramArgs,
  inputs: readonly Artifact[],
  ctx: RuleContext,
): Json {
  const sources = new Set(inputs.filter(({ generated }) => !generated).map(({ path }) => path));
  const importer: Importer = (wanted, folder) => {
    const path = candidatesFor(wanted, folder, searchPaths).find((candidate) => sources.has(candidate));
    if (path !== undefined) return { path, read: () => ctx.readSource(path) ?? "" };
    throw new BkError(`the spec of ${ctx.label} needs ${wanted}, which is not among its source files`, {
      fix: 'add it to "srcs" or "deps"; only the environment\'s data may import generated files',
    });
  };
  return JSON.parse(evaluate({ file: source, through }, { ...settings, importer }));
}
