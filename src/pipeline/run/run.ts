import fs from "node:fs";
import path from "node:path";
import { BkError } from "../../base/diagnostic.ts";
import { withLock } from "../../base/lock.ts";
import { runProcess } from "../../base/process.ts";
import type { Style, Terminal } from "../../base/terminal.ts";
import { argVariable, type Pipeline, type Value, type Values } from "../model.ts";
import type { Masker } from "./mask.ts";
import type { Launch, Variables } from "./site.ts";
import { fileNameOf, type RunRecord } from "./state.ts";

/** What all the runs of one command share. */
export interface Surroundings {
  /** The workspace's root. */
  readonly root: string;
  /** The command line that starts bk, and the flags that its builds inherit. */
  readonly bk: readonly string[];
  readonly buildFlags: readonly string[];
  /** The container engine. Without one, a task's `runtime` is passed over. */
  readonly engine?: string;
  /** Added to the environment of every program. */
  readonly env: Variables;
  readonly folders: Readonly<Record<"scratch" | "locks" | "caches", string>>;
  readonly terminal: Terminal;
  readonly masker: Masker;
  /** Shows lines that a step wrote to its stdout. */
  print(lines: string): void;
  ask(question: string): Promise<boolean>;
}

/** How a run stands to the one that started it, if any. */
export interface Parentage {
  /** Goes before the ids of its tasks, in all that the user sees or types. */
  readonly prefix: string;
  readonly env: Variables;
  readonly locks: readonly string[];
  readonly signal: AbortSignal;
}

/** Where one task's output goes: to the terminal behind its name, and to its log. Secrets reach neither. */
export interface Output {
  /** bk's own remark. */
  note(text: string): void;
  /** Launches programs that stop when the signal does. */
  launcher(signal: AbortSignal): Launch;
}

const COLOURS: readonly Style[] = ["cyan", "magenta", "blue", "green", "yellow"];

/** One run under way, as its tasks and notifications see it. */
export class Run {
  constructor(
    readonly pipeline: Pipeline,
    readonly record: RunRecord,
    readonly around: Surroundings,
    readonly parent: Parentage,
  ) {}

  /** The variables that every script gets. */
  variables(): Variables {
    const { args, ...context } = this.record.state.context;
    return {
      ...this.parent.env,
      ...Object.fromEntries(Object.entries(context).map(([name, value]) => [`BK_${name.toUpperCase()}`, value])),
      ...Object.fromEntries(Object.entries(args).map(([name, value]) => [argVariable(name), value])),
      BK_PIPELINE: this.pipeline.label,
      BK_RUN: String(this.record.state.run),
      // For scripts that were written for Agola.
      AGOLA_GIT_REF_TYPE: context.ref_type,
      AGOLA_GIT_REF: context.ref,
      AGOLA_GIT_BRANCH: context.branch,
      AGOLA_GIT_TAG: context.tag,
      AGOLA_GIT_COMMITSHA: context.commit_sha,
      AGOLA_PULL_REQUEST_ID: context.pull_request_id,
      AGOLA_RUN_COUNTER: String(this.record.state.run),
    };
  }

  resolve(value: Value): string {
    if (typeof value === "string") return value;
    if ("variable" in value) return requireVariable(value.variable);
    const [values = {}, name] =
      "arg" in value
        ? [this.record.state.context.args, value.arg]
        : [this.record.task(value.task).results, value.result];
    if (Object.hasOwn(values, name)) return values[name]!;
    if ("arg" in value) throw new BkError(`the argument "${name}" was not given`, { fix: `pass --arg ${name}=...` });
    throw new BkError(`${value.task} did not give its result "${name}"`);
  }

  resolveAll(values: Values): Variables {
    return Object.fromEntries(Array.from(values, ([name, value]) => [name, this.resolve(value)]));
  }

  /** For a task, or with no id for the run as a whole. */
  output(id: string, suffix = ""): Output {
    const { terminal, masker, print, env: shared } = this.around;
    const log = id ? this.record.logOf(id) : path.join(this.record.folder, "log");
    const tag = masker.hide(`[${id ? this.parent.prefix + id : this.pipeline.label}${suffix}]`);
    const colour = COLOURS.at(this.pipeline.tasks.findIndex((task) => task.id === id) % COLOURS.length)!;
    fs.mkdirSync(path.dirname(log), { recursive: true });
    const show = (stream: "stdout" | "stderr", lines: readonly string[], style?: Style) => {
      fs.appendFileSync(log, lines.map((line) => `${suffix && `${tag} `}${line}\n`).join(""));
      const prefix = terminal.paint(colour, tag, stream);
      const shown = lines.map((line) => `${prefix} ${style ? terminal.paint(style, line) : line}`).join("\n");
      if (stream === "stdout") print(shown);
      else terminal.info(shown);
    };
    return {
      note: (text) => show("stderr", masker.hide(text).split("\n"), "dim"),
      launcher:
        (signal) =>
        async (argv, { cwd, env, input } = {}) => {
          const streams = {
            stdout: masker.lines((lines) => show("stdout", lines)),
            stderr: masker.lines((lines) => show("stderr", lines)),
          };
          try {
            const { exitCode } = await runProcess(argv[0]!, argv.slice(1), {
              cwd,
              input,
              signal,
              env: { ...process.env, ...shared, ...env },
              group: true,
              onOutput: (chunk, stream) => streams[stream].write(chunk),
            });
            return exitCode;
          } finally {
            streams.stdout.end();
            streams.stderr.end();
          }
        },
    };
  }
}

export function requireVariable(name: string): string {
  const value = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
  if (value !== undefined) return value;
  throw new BkError(`the environment variable ${name} is not set`, {
    fix: "set it: the pipeline reads it with from_variable",
  });
}

/** Runs work under a named lock, and hands it the names of all that are then held. Its own holder never waits. */
export function holding<T>(
  name: string | undefined,
  held: readonly string[],
  { folders, terminal }: Surroundings,
  work: (held: readonly string[]) => Promise<T>,
): Promise<T> {
  if (name === undefined || held.includes(name)) return work(held);
  const onWait = (pid: number) => terminal.info(`waiting for the lock "${name}" (pid ${pid} has it)`);
  return withLock(path.join(folders.locks, fileNameOf(name)), onWait, () => work([...held, name]));
}
