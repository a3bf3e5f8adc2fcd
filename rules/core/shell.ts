import { attr } from "../../src/graph/attributes.ts";
import { defineRule, filesOf, type RuleContext, runfilesOf } from "../../src/graph/rule.ts";
import { argsAttribute, asProgram, asTest, Fixture, localAttribute, type Program } from "./program.ts";
import type { WriteArgs } from "./write-runner.ts";

const libraryAttributes = {
  srcs: attr.labelList("The script."),
  deps: attr.labelList("Scripts that it sources."),
  data: attr.labelList("Files and programs that it uses, at their workspace-relative paths."),
};

const programAttributes = {
  ...libraryAttributes,
  args: argsAttribute,
  env: attr.stringDict("Environment variables, with $(location) and defines expanded."),
};

function program(ctx: RuleContext<typeof programAttributes>): Program {
  const { srcs, deps, data } = ctx.attrs;
  const [script, ...others] = filesOf(srcs);
  if (!script || others.length > 0) {
    throw ctx.error('"srcs" must be exactly one script', { attribute: "srcs", fix: 'put other files in "data"' });
  }
  const executable = ctx.declareFile(ctx.label.name);
  ctx.addAction({
    kind: "write",
    args: { output: executable.path, copyOf: script.path, executable: true } satisfies WriteArgs,
    inputs: [script],
    outputs: [executable],
  });
  const runfiles = [script, ...runfilesOf([...deps, ...data])];
  const env = Object.fromEntries(
    Array.from(ctx.attrs.env, ([name, value]) => [name, ctx.expand(value, { attribute: "env" })]),
  );
  return { executable, runfiles, env };
}

export const shLibrary = defineRule({
  name: "sh_library",
  doc: "Scripts for other scripts to source.",
  attrs: libraryAttributes,
  analyze: ({ attrs: { srcs, deps, data } }) => ({ files: filesOf(srcs), runfiles: runfilesOf([...deps, ...data]) }),
});

export const shBinary = defineRule({
  name: "sh_binary",
  doc: "A script with the files that it needs, for bk run and for a genrule's tools.",
  attrs: programAttributes,
  analyze: (ctx) => asProgram(ctx, program(ctx)),
});

export const shTest = defineRule({
  name: "sh_test",
  doc: "A test that passes if its script exits with 0. It runs in the same sandbox as a genrule.",
  isTest: true,
  attrs: {
    ...programAttributes,
    env_inherit: attr.stringList("Variables to pass on from the caller. Their values are part of the test's key."),
    local: localAttribute,
  },

  analyze(ctx) {
    const [fixture, another] = [...ctx.attrs.data, ...ctx.attrs.deps].flatMap((target) => target.get(Fixture) ?? []);
    if (another)
      throw ctx.error(`${ctx.label} has two setups`, { attribute: "data", fix: "give one of them all the objects" });
    return asTest(ctx, program(ctx), ctx.attrs.env_inherit, fixture);
  },
});
