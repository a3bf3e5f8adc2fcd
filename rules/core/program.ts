import { shellQuote, splitWords } from "../../src/base/text.ts";
import type { Artifact } from "../../src/exec/action.ts";
import { attr } from "../../src/graph/attributes.ts";
import { type Analysis, Provider, type RuleContext, type Test } from "../../src/graph/rule.ts";
import { type CommandArgs, commandBasics, runAmongRunfiles } from "./command.ts";

// What makes a built program a target to run, or a test.

export const argsAttribute = attr.stringList(
  "Its first arguments, with $(location) and defines expanded, then split as a shell would.",
);
export const localAttribute = attr.bool("Run it on this machine, outside the sandbox.");

export type ProgramContext = RuleContext<{ args: typeof argsAttribute }>;
export type TestContext = RuleContext<{ args: typeof argsAttribute; local: typeof localAttribute }>;

export interface Program {
  readonly executable: Artifact;
  readonly runfiles: readonly Artifact[];
  readonly env: Readonly<Record<string, string>>;
}

export type CommandTest = Test & { readonly args: CommandArgs };

/** Gives the test that runs a test's command amid something that it sets up, and afterwards tears down. */
export type Fixture = (test: CommandTest) => Test;
export const Fixture = new Provider<Fixture>("a test fixture");

function argumentsOf(ctx: ProgramContext): string[] {
  return ctx.attrs.args.flatMap((arg) => splitWords(ctx.expand(arg, { attribute: "args", quote: shellQuote })));
}

export function asProgram(ctx: ProgramContext, { executable, runfiles, env }: Program): Analysis {
  const runnable = runAmongRunfiles(executable, runfiles, { args: argumentsOf(ctx), env });
  return { files: [executable], executable, runfiles, runnable };
}

/** `inherited` names variables to pass on from the caller. */
export function asTest(ctx: TestContext, program: Program, inherited: readonly string[], fixture?: Fixture): Analysis {
  const { executable, runfiles, env } = program;
  const basics = commandBasics(ctx, ctx.attrs.local ? ["local"] : []);
  const passedOn = inherited.map((name) => [name, ctx.env(name)]).filter(([, value]) => value !== undefined);
  const args: CommandArgs = {
    ...basics,
    argv: [`./${executable.path}`, ...argumentsOf(ctx)],
    env: { ...basics.env, TEST_TARGET: String(ctx.label), ...env, ...Object.fromEntries(passedOn) },
    outputs: [],
    withRunfiles: [executable.path],
    isTest: true,
  };
  const sharing = ctx.attrs.local ? "private" : undefined;
  const test: CommandTest = { kind: "command", args, inputs: [executable, ...runfiles], sharing };
  // Run without its fixture, a test would act on whatever the caller's environment leads to.
  return fixture ? { files: [executable], runfiles, test: fixture(test) } : { ...asProgram(ctx, program), test };
}
