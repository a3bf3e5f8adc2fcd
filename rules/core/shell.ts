import { shellQuote, splitWords } from "../../src/base/text.ts";
import type { Artifact } from "../../src/exec/action.ts";
import { attr } from "../../src/graph/attributes.ts";
import { type Analysis, defineRule, filesOf, type RuleContext, runfilesOf } from "../../src/graph/rule.ts";
import { type CommandArgs, commandBasics, runAmongRunfiles } from "./command.ts";
import type { WriteArgs } from "./write-runner.ts";

const libraryAttributes = {
  srcs: attr.labelList("The script."),
  deps: attr.labelList("Scripts that it sources."),
  data: attr.labelList("Files and programs that it uses, at their workspace-relative paths."),
};

const programAttributes = {
  ...libraryAttributes,
  args: attr.stringList("Its first arguments, with $(location) and defines expanded, then split as a shell would."),
  env: attr.stringDict("Environment variables, with $(location) and defines expanded."),
};

interface Program extends Analysis {
  readonly executable: Artifact;
  readonly runfiles: readonly Artifact[];
  readonly args: readonly string[];
  readonly env: Readonly<Record<string, string>>;
}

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
  const args = ctx.attrs.args.flatMap((arg) => splitWords(ctx.expand(arg, { attribute: "args", quote: shellQuote })));
  const env = Object.fromEntries(
    Array.from(ctx.attrs.env, ([name, value]) => [name, ctx.expand(value, { attribute: "env" })]),
  );
  const runnable = runAmongRunfiles(executable, runfiles, { args, env });
  return { files: [executable], executable, runfiles, runnable, args, env };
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
  analyze: program,
});

export const shTest = defineRule({
  name: "sh_test",
  doc: "A test that passes if its script exits with 0. It runs in the same sandbox as a genrule.",
  isTest: true,
  attrs: {
    ...programAttributes,
    env_inherit: attr.stringList("Variables to pass on from the caller. Their values are part of the test's key."),
    local: attr.bool("Run it on this machine, outside the sandbox."),
  },

  analyze(ctx) {
    const { args, env, ...analysis } = program(ctx);
    const { executable, runfiles } = analysis;
    const basics = commandBasics(ctx, ctx.attrs.local);
    const inherited = ctx.attrs.env_inherit
      .map((name) => [name, ctx.env(name)])
      .filter(([, value]) => value !== undefined);
    const command: CommandArgs = {
      ...basics,
      argv: [`./${executable.path}`, ...args],
      env: { ...basics.env, TEST_TARGET: String(ctx.label), ...env, ...Object.fromEntries(inherited) },
      outputs: [],
      isTest: true,
    };
    const sharing = ctx.attrs.local ? "private" : undefined;
    return { ...analysis, test: { kind: "command", args: command, inputs: [executable, ...runfiles], sharing } };
  },
});
