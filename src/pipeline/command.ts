// `bk run` for a pipeline: from the command line to a run, and from the run to an exit code.
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import pLimit from "p-limit";
import { BkError, UsageError } from "../base/diagnostic.ts";
import { formatDuration } from "../base/duration.ts";
import { removeTree, writeAtomically } from "../base/files.ts";
import { describeFlags, type FlagValues, parseFlags } from "../base/flags.ts";
import { interrupted, withCleanup } from "../base/interrupt.ts";
import { findOnPath } from "../base/programs.ts";
import { didYouMean } from "../base/suggest.ts";
import type { Terminal } from "../base/terminal.ts";
import { shellQuote } from "../base/text.ts";
import { EXIT_WAITING, pipelineFlags } from "./flags.ts";
import { type Ending, forecast } from "./forecast.ts";
import {
  ancestorsOf,
  approvalsOf,
  type Context,
  type Definition,
  type Pipeline,
  type Task,
  valuesOfTask,
  variablesIn,
} from "./model.ts";
import { WORD } from "./read/parts.ts";
import { contextOf, describeContext } from "./ref.ts";
import { drawPlan, drawTable, planOf } from "./report.ts";
import { checkoutOf, completeArgs, hasChanged } from "./run/context.ts";
import { Masker } from "./run/mask.ts";
import { requireVariable, type Surroundings } from "./run/run.ts";
import { finishedIn, requireSameDefinition, runPipeline } from "./run/runner.ts";
import { fileNameOf, RunRecord } from "./run/state.ts";

export interface Invocation extends Pick<Surroundings, "root" | "bk" | "buildFlags" | "terminal"> {
  readonly args: readonly string[];
  /** Where runs and caches are kept for this checkout, and where locks are kept for all. */
  readonly ownFolder: string;
  readonly lockFolder: string;
}

type Options = FlagValues<typeof pipelineFlags>;

function readOptions(words: readonly string[]): Options {
  const { flags, args, rest } = parseFlags(words, pipelineFlags);
  const [stray] = [...args, ...rest];
  if (stray !== undefined) throw new UsageError(`a pipeline takes no "${stray}"`, { fix: "pass --arg KEY=VALUE" });
  const clashes = [
    ["branch", "tag"],
    ["host", "engine"],
    ["resume", "changed_since"],
  ] as const;
  const clash = clashes.find((names) => names.every((name) => flags[name]));
  if (clash) throw new UsageError(`--${clash[0]} and --${clash[1]} cannot go together`);
  if (flags.run && !flags.resume) throw new UsageError("--run needs --resume");
  if (flags.branch === "" || flags.tag === "") throw new UsageError("--branch and --tag need a name");
  return flags;
}

function readArg(text: string): [string, string] {
  const [, name = "", value = ""] = /^(.*?)=(.*)$/s.exec(text) ?? [];
  if (WORD.test(name)) return [name, value];
  throw new UsageError(`--arg needs KEY=VALUE, not "${text}"`);
}

/** The pipeline in its context, and the stored run if one is resumed. */
async function choose(definition: Definition, options: Options, root: string, runs: string) {
  const checkout = await checkoutOf(root);
  const ref = options.branch ? `refs/heads/${options.branch}` : options.tag && `refs/tags/${options.tag}`;
  const args = Object.fromEntries(options.arg.map(readArg));
  if (!options.resume) {
    const given = contextOf(ref ?? checkout.ref, checkout.commit, args);
    const context = { ...given, args: completeArgs((await definition.load(given)).args, args, process.env) };
    return { pipeline: await definition.load(context), context, stored: undefined };
  }

  const stored = options.run ? RunRecord.open(runs, options.run) : RunRecord.latest(runs);
  if (!stored) throw new BkError(`${definition.label} has no run to resume`, { fix: "start one, without --resume" });
  const { context, run } = stored.state;
  const refuse = (why: string) =>
    new BkError(`cannot resume run ${run}: ${why}`, { fix: "start a new run, without --resume" });
  const short = (commit: string) => commit.slice(0, 12) || "none";
  if (context.commit_sha !== checkout.commit)
    throw refuse(`the commit has changed from ${short(context.commit_sha)} to ${short(checkout.commit)}`);
  if (ref && ref !== context.ref) throw refuse(`it is for ${describeContext(context)}`);
  const changed = Object.keys(args).find((name) => args[name] !== context.args[name]);
  if (changed) throw refuse(`it started with another value of the argument "${changed}"`);
  const pipeline = await definition.load(context);
  requireSameDefinition(pipeline, stored);
  return { pipeline, context, stored };
}

/** An approval's whole id, which its last parts may stand for. */
function findApproval(name: string, pipeline: Pipeline): string {
  const known = approvalsOf([pipeline]);
  const found = known.includes(name) ? [name] : known.filter((id) => id.endsWith(`/${name}`));
  if (found.length === 1) return found[0]!;
  if (found.length > 1) throw new UsageError(`--approve ${name} could mean ${found.join(" or ")}`);
  const fix = didYouMean(name, known) ?? (known.length > 0 ? `it has ${known.join(", ")}` : "it has none");
  throw new UsageError(`${pipeline.label} has no approval "${name}"`, { fix });
}

/** Finds out now, and not half-way through a release, that a secret is missing. Those behind an approval may come later. */
function requireSecrets({ tasks }: Pipeline, expected: readonly Task[], approved: readonly string[]): void {
  const closed = expected.filter(({ id, approval }) => approval && !approved.includes(id)).map(({ id }) => id);
  for (const task of expected) {
    if ([task.id, ...ancestorsOf(task, tasks)].some((id) => closed.includes(id))) continue;
    // A step that may not run may not need its secret.
    const steps = task.steps.filter(({ when, after, guard }) => !when && !guard && after !== "failure");
    for (const name of variablesIn(valuesOfTask({ ...task, steps }))) requireVariable(name);
  }
}

function hasContainers({ runtime, nested }: Task): boolean {
  return Boolean(runtime || nested?.definition.samples.some(({ tasks }) => tasks.some(hasContainers)));
}

/** Fails before anything runs if a task would need an engine and there is none. */
function findEngine({ host, engine }: Options, expected: readonly Task[]): string | undefined {
  if (host) return undefined;
  const names = engine ? [engine] : ["docker", "podman"];
  const found = names.find((name) => findOnPath(name));
  const needy = expected.find(hasContainers);
  // A task that was not expected to run fails by itself if the engine is missing.
  if (found || !needy) return found ?? names[0];
  throw new BkError(`the task "${needy.id}" runs in a container, but ${names.join(" or ")} is not on PATH`, {
    fix: "install one, or pass --host to run the steps on this machine",
  });
}

async function withSurroundings<T>(
  invocation: Invocation,
  options: Options,
  engine: string | undefined,
  work: (around: Surroundings) => Promise<T>,
): Promise<T> {
  const { terminal, bk, ownFolder, lockFolder } = invocation;
  const scratch = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "bk-pipeline-")));
  const oneAtATime = pLimit(1);
  try {
    // In a script, `bk` is the bk that runs it.
    writeAtomically(path.join(scratch, "bin/bk"), `#!/bin/sh\nexec ${bk.map(shellQuote).join(" ")} "$@"\n`, 0o755);
    return await work({
      ...invocation,
      engine,
      env: { PATH: [path.join(scratch, "bin"), process.env.PATH].filter(Boolean).join(path.delimiter) },
      folders: { scratch, locks: lockFolder, caches: path.join(ownFolder, "caches") },
      masker: new Masker(),
      print: (lines) => (options.json ? terminal.info(lines) : terminal.out(`${lines}\n`)),
      ask: (question) => oneAtATime(() => terminal.confirm(question)),
    });
  } finally {
    removeTree(scratch);
  }
}

async function showPlan(
  pipeline: Pipeline,
  context: Context,
  finished: Map<string, Ending>,
  options: Options,
  terminal: Terminal,
) {
  const tasks = await planOf(pipeline, context, finished);
  if (options.json) return terminal.out(`${JSON.stringify({ pipeline: pipeline.label, context, tasks })}\n`);
  terminal.out(
    `${[`${pipeline.label} for ${describeContext(context)}, if nothing fails:`, ...drawPlan(tasks)].join("\n")}\n`,
  );
}

function showResult(record: RunRecord, options: Options, { terminal, buildFlags }: Invocation): void {
  const { state, folder } = record;
  const waiting = record.awaited();
  const table = drawTable(state, (style, text) => terminal.paint(style, text, "stdout"));
  const tasks = state.tasks.map((task) => ({
    ...task,
    log: [record.logOf(task.id)].find((log) => fs.existsSync(log)),
  }));
  terminal.out(options.json ? `${JSON.stringify({ ...state, tasks, waiting, folder })}\n` : `\n${table.join("\n")}\n`);
  terminal.info(
    `run ${state.run} of ${state.pipeline}: ${state.status} after ${formatDuration(state.duration_ms)}; its logs are in ${folder}`,
  );
  if (state.status === "success") return;
  const kept = [
    options.host && ["--host"],
    options.engine && ["--engine", options.engine],
    options.state && ["--state", options.state],
  ];
  const approvals = waiting.map((id) => ["--approve", id]);
  const words = [
    "bk",
    "run",
    ...buildFlags,
    state.pipeline,
    "--",
    "--resume",
    ...approvals,
    "--run",
    String(state.run),
    ...kept,
  ];
  terminal.info(
    `to go on: ${words
      .flatMap((word) => word || [])
      .map(shellQuote)
      .join(" ")}`,
  );
}

export async function runCommand(definition: Definition, invocation: Invocation): Promise<number> {
  const { terminal, root, ownFolder } = invocation;
  const options = readOptions(invocation.args);
  if (options.help) {
    terminal.out(`Usage: bk run ${definition.label} -- [flags]\n\nFlags:\n${describeFlags(pipelineFlags)}`);
    return 0;
  }
  const runs = path.resolve(options.state ?? path.join(ownFolder, "runs", fileNameOf(definition.label)));
  const { pipeline, context, stored } = await choose(definition, options, root, runs);
  const approved = options.approve.map((name) => findApproval(name, pipeline));
  if (options.changed_since !== undefined) {
    const paths = pipeline.triggers.push?.paths ?? [];
    if (paths.length === 0) throw new UsageError("--changed_since needs a push trigger with paths");
    if (!(await hasChanged(root, options.changed_since, paths))) {
      terminal.info(`nothing to do: no file in ${paths.join(", ")} has changed`);
      if (options.json)
        terminal.out(`${JSON.stringify({ pipeline: pipeline.label, status: "skipped", tasks: [], waiting: [] })}\n`);
      return 0;
    }
  }
  const finished = stored ? finishedIn(pipeline, stored) : new Map<string, Ending>();
  if (options.plan) {
    await showPlan(pipeline, context, finished, options, terminal);
    return 0;
  }

  const endings = forecast(pipeline.tasks, context, finished);
  const expected = pipeline.tasks.filter(({ id }) => !finished.has(id) && endings.get(id)!.status !== "skipped");
  requireSecrets(pipeline, expected, [...approved, ...(stored?.state.approved ?? [])]);
  const engine = findEngine(options, expected);
  return withCleanup(() =>
    withSurroundings(invocation, options, engine, async (around) => {
      const record = stored ?? RunRecord.create(runs, pipeline, context);
      terminal.info(
        `${stored ? "resuming" : "starting"} run ${record.state.run} of ${pipeline.label} for ${describeContext(context)}`,
      );
      const ended = await runPipeline(pipeline, record, approved, around, {
        prefix: "",
        env: {},
        locks: [],
        signal: interrupted,
      });
      showResult(ended, options, invocation);
      return ended.state.status === "success" ? 0 : ended.state.status === "waiting" ? EXIT_WAITING : 1;
    }),
  );
}
