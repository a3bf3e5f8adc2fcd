import { BkError } from "../../src/base/diagnostic.ts";
import { passesTagFilters } from "../../src/graph/plan.ts";
import { Provider, type RuleContext } from "../../src/graph/rule.ts";
import type { Definition } from "../../src/pipeline/model.ts";
import type { Targets } from "../../src/pipeline/read/scope.ts";
import { formatPackage, Label } from "../../src/workspace/label.ts";
import { parsePattern } from "../../src/workspace/pattern.ts";

export const PipelineDefinition = new Provider<Definition>("a pipeline");

/** Answers a pipeline's questions about labels from the build graph. They are read as in its BUILD file. */
export function targetsOf(ctx: RuleContext): Targets {
  const absolute = (text: string) => {
    const [, sign = "", pattern = ""] = /^(-?)(.*)$/s.exec(text)!;
    return /^(\/\/|@)/.test(pattern) ? text : `${sign}${formatPackage(ctx.label.pkg)}:${pattern.replace(/^:/, "")}`;
  };
  const isWildcard = (pattern: string) => pattern.startsWith("-") || "withFiles" in parsePattern(pattern, "");
  const labelOf = (text: string) => {
    if (isWildcard(absolute(text)))
      throw new BkError(`${text} is a wildcard, where one target is needed`, {
        fix: 'name it, or give a stage "targets"',
      });
    return ctx.select([String(Label.parse(text, ctx.label.pkg))])[0]!;
  };
  const notAPipeline = (label: Label, kind: string) => new BkError(`${label} is a ${kind}, not a pipeline`);

  return {
    check(text, command) {
      if (command === "run") {
        const { label } = labelOf(text);
        ctx.requireRunnable(label);
        return String(label);
      }
      const pattern = absolute(text);
      const found = ctx.select([pattern.replace(/^-/, "")]);
      if (found.length === 0) throw new BkError(`${pattern} matches no target`);
      const mayTest = found.some(({ isTest, kind }) => isTest || kind === "test_suite" || kind === "alias");
      if (command === "test" && !mayTest && !pattern.startsWith("-"))
        throw new BkError(`${pattern} holds no test`, { fix: `write "build: ${text}"` });
      return pattern;
    },

    pick: (patterns, filters) =>
      ctx
        .select(patterns.map(absolute))
        .flatMap(({ label, tags }) => (passesTagFilters(tags, filters) ? String(label) : [])),

    pipelineLabel(text) {
      const { label, kind } = labelOf(text);
      if (kind !== "pipeline") throw notAPipeline(label, kind);
      if (String(label) === String(ctx.label)) throw new BkError("a pipeline cannot run after itself");
      return String(label);
    },

    pipeline(text) {
      const target = ctx.requireRunnable(labelOf(text).label);
      const definition = target.get(PipelineDefinition);
      if (!definition) throw notAPipeline(target.label, target.kind);
      return definition;
    },
  };
}
