// Decides which task starts when, from the stored state alone: so a new run and a resumed one are the same thing.
import path from "node:path";
import { BkError } from "../../base/diagnostic.ts";
import { removeTree } from "../../base/files.ts";
import { withLock } from "../../base/lock.ts";
import { type Ending, forecast } from "../forecast.ts";
import { ancestorsOf, type Pipeline, secretsOf, type Task } from "../model.ts";
import { completeArgs } from "./context.ts";
import { notify } from "./notify.ts";
import { holding, type Parentage, Run, type Surroundings } from "./run.ts";
import { RunRecord, type RunState } from "./state.ts";
import { runSteps } from "./steps.ts";
import { runTask, type Work } from "./task.ts";

const ENDINGS: readonly string[] = ["success", "warning", "failed", "skipped"] satisfies Ending["status"][];

function endings({ tasks }: RunState): Map<string, Ending> {
  return new Map(tasks.filter(({ status }) => ENDINGS.includes(status)).map((task) => [task.id, task as Ending]));
}

function failuresOf({ tasks }: Pipeline, record: RunRecord): Task[] {
  return tasks.filter(({ id, ignoreFailure }) => !ignoreFailure && record.task(id).status === "failed");
}

/** The tasks that a resumed run starts afresh: in one that ended by failing, those that failed and all after them. */
function toRepeat(pipeline: Pipeline, record: RunRecord): Task[] {
  if (record.state.status !== "failed" || record.awaited().length > 0) return [];
  const failed = failuresOf(pipeline, record).map(({ id }) => id);
  return pipeline.tasks.filter((task) =>
    [task.id, ...ancestorsOf(task, pipeline.tasks)].some((id) => failed.includes(id)),
  );
}

/** How the tasks ended that going on with a run would not touch. */
export function finishedIn(pipeline: Pipeline, record: RunRecord): Map<string, Ending> {
  const finished = endings(record.state);
  for (const { id } of toRepeat(pipeline, record)) finished.delete(id);
  return finished;
}

export function requireSameDefinition({ label, digest, tasks }: Pipeline, { state }: RunRecord): void {
  const isSame = tasks.every(({ id }) => state.tasks.some((task) => task.id === id));
  if (state.pipeline === label && state.definition === digest && isSame) return;
  throw new BkError(`cannot resume run ${state.run}: the definition of ${label} has changed since it started`, {
    fix: "undo the change, or start a new run without --resume",
  });
}

/** Runs a nested pipeline, or goes on with it. */
const runNested: Work = async ({ run, task, env, signal }, locks, folder) => {
  const { definition, args } = task.nested!;
  const given = { ...run.record.state.context, args: run.resolveAll(args) };
  const declared = (await definition.load(given)).args;
  const context = { ...given, args: completeArgs(declared, given.args, {}) };
  if (Object.values(context.args).some((value) => run.around.masker.hide(value) !== value)) {
    throw new BkError("an argument holds a secret, and arguments are stored", { fix: 'pass it in "environment"' });
  }
  const pipeline = await definition.load(context);
  const record = RunRecord.latest(folder) ?? RunRecord.create(folder, pipeline, context);
  requireSameDefinition(pipeline, record);
  const inner = `${task.id}/`;
  const approved = run.record.state.approved.flatMap((id) => (id.startsWith(inner) ? id.slice(inner.length) : []));
  const ended = await runPipeline(pipeline, record, approved, run.around, {
    prefix: run.parent.prefix + inner,
    env,
    locks,
    signal,
  });
  signal.throwIfAborted();
  const awaits = ended.awaited().map((id) => inner + id);
  if (ended.state.status !== "failed" || awaits.length > 0) return { awaits };
  throw new BkError(`${pipeline.label} failed: ${describeFailures(pipeline, ended)}`);
};

function describeFailures(pipeline: Pipeline, record: RunRecord): string {
  return failuresOf(pipeline, record)
    .map(({ id }) => `${id}: ${record.task(id).reason}`)
    .join("; ");
}

class Scheduler {
  private readonly running = new Map<Task, Promise<void>>();
  /** Tasks that this command has started, and approvals that it has asked for. */
  private readonly started = new Set<Task>();
  private readonly asked = new Set<Task>();

  constructor(private readonly run: Run) {}

  async toEnd(): Promise<void> {
    const { signal } = this.run.parent;
    try {
      while (!signal.aborted) {
        this.startWhatCan();
        if (this.running.size > 0) await Promise.race(this.running.values());
        // A question waits for quiet, so that output does not bury it.
        else if (!(await this.askForApproval())) break;
      }
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      await Promise.allSettled(this.running.values());
    }
  }

  private startWhatCan(): void {
    const { run } = this;
    const { pipeline, record } = run;
    const ended = endings(record.state);
    const expected = forecast(pipeline.tasks, record.state.context, ended);
    const isOver = ({ task: id }: { task: string }) => ended.has(id);
    for (const task of pipeline.tasks) {
      if (ended.has(task.id) || this.started.has(task) || !task.depends.every(isOver)) continue;
      const ending = expected.get(task.id)!;
      if (ending.status === "skipped") ended.set(task.id, Object.assign(record.task(task.id), ending));
      else if (task.approval && !record.state.approved.includes(task.id)) {
        Object.assign(record.task(task.id), { status: "waiting", awaits: [task.id] });
      } else {
        this.started.add(task);
        const work = runTask(run, task, task.nested ? runNested : runSteps);
        this.running.set(
          task,
          work.finally(() => this.running.delete(task)),
        );
      }
    }
    record.save();
  }

  private async askForApproval(): Promise<boolean> {
    const { pipeline, record, around, parent } = this.run;
    for (const task of pipeline.tasks) {
      if (record.task(task.id).status !== "waiting" || this.started.has(task) || this.asked.has(task)) continue;
      this.asked.add(task);
      if (!(await around.ask(`Approve ${task.isGate ? "the stage " : ""}${parent.prefix}${task.id}?`))) continue;
      record.state.approved.push(task.id);
      return true;
    }
    return false;
  }
}

function prepare(pipeline: Pipeline, record: RunRecord, approved: readonly string[]): void {
  const { state } = record;
  const failed = failuresOf(pipeline, record);
  const repeated = toRepeat(pipeline, record);
  for (const task of repeated) {
    const before = ancestorsOf(task, pipeline.tasks);
    const old = record.task(task.id);
    // A task that failed keeps the items that passed, unless what it works on is made anew.
    const goesOn = failed.includes(task) && !repeated.some(({ id }) => before.has(id));
    state.tasks[state.tasks.indexOf(old)] = {
      id: task.id,
      status: "pending",
      items_done: goesOn ? old.items_done : undefined,
    };
    if (!goesOn) for (const kept of ["nested", "workspace"]) removeTree(path.join(record.taskFolder(task.id), kept));
  }
  state.approved = [...new Set([...state.approved, ...approved])];
  state.status = "running";
  record.save();
}

async function carryOut(run: Run): Promise<void> {
  const { pipeline, record, parent } = run;
  const started = Date.now();
  await notify(run, "start");
  await new Scheduler(run).toEnd();
  const error = describeFailures(pipeline, record);
  record.state.status = parent.signal.aborted
    ? "interrupted"
    : error
      ? "failed"
      : record.awaited().length > 0
        ? "waiting"
        : "success";
  record.state.duration_ms += Date.now() - started;
  record.save();
  if (parent.signal.aborted) return;
  if (error) await notify(run, "fail", undefined, { error });
  await notify(run, "end", undefined, { error });
}

/** Takes a run as far as it goes, and gives its record as it then stands. */
export function runPipeline(
  pipeline: Pipeline,
  stored: RunRecord,
  approved: readonly string[],
  around: Surroundings,
  parent: Parentage,
): Promise<RunRecord> {
  for (const name of secretsOf([pipeline])) around.masker.add(String(process.env[name] ?? ""));
  const onWait = (pid: number) =>
    around.terminal.info(`waiting for pid ${pid}, which is at work on run ${stored.state.run}`);
  return holding(pipeline.lock, parent.locks, around, (locks) =>
    withLock(path.join(stored.folder, "lock"), onWait, async () => {
      const record = stored.reopen();
      if (record.state.status === "success") return record;
      prepare(pipeline, record, approved);
      await carryOut(new Run(pipeline, record, around, { ...parent, locks }));
      return record;
    }),
  );
}
