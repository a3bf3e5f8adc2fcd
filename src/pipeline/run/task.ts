import path from "node:path";
import pLimit from "p-limit";
import { BkError } from "../../base/diagnostic.ts";
import { formatDuration } from "../../base/duration.ts";
import type { Task } from "../model.ts";
import { failureOf, withPolicy } from "./attempts.ts";
import { notify } from "./notify.ts";
import { holding, type Run } from "./run.ts";
import type { TaskState } from "./state.ts";
import type { Job, Yield } from "./steps.ts";

/** One try's result. A nested pipeline may stop for approvals. */
export type Outcome = Yield & { readonly awaits?: readonly string[] };

/** Does a job's work. It gets the locks that are held, and a folder that is kept for a nested run. */
export type Work = (job: Job, locks: readonly string[], folder: string) => Promise<Outcome>;

/** A JSON array's items, or else the lines. */
function itemsIn(text: string): string[] {
  try {
    const parsed: unknown = JSON.parse(text);
    if (Array.isArray(parsed)) return parsed.map((item) => (typeof item === "string" ? item : JSON.stringify(item)));
  } catch {
    // Not JSON, so lines.
  }
  return text.split(/\r?\n/).filter((line) => line.trim() !== "");
}

class TaskRun {
  private readonly state: TaskState;

  constructor(
    private readonly run: Run,
    private readonly task: Task,
    private readonly work: Work,
    private readonly locks: readonly string[],
  ) {
    this.state = run.record.task(task.id);
  }

  async toEnd(): Promise<void> {
    const { run, task, state } = this;
    const [started, earlierMs] = [Date.now(), state.duration_ms ?? 0];
    const isNew = state.status !== "waiting" || !state.started_at;
    const update = (change: Partial<TaskState>) => {
      Object.assign(state, change, { duration_ms: earlierMs + Date.now() - started });
      run.record.save();
    };
    update({
      status: "running",
      reason: undefined,
      awaits: undefined,
      started_at: state.started_at ?? new Date(started).toISOString(),
    });
    let error = "";
    try {
      if (isNew) await notify(run, "start", task);
      const { warning, results, awaits } = await this.perform();
      if (awaits?.length) return update({ status: "waiting", awaits: [...new Set(awaits)] });
      update({ status: warning ? "warning" : "success", reason: warning && run.around.masker.hide(warning), results });
    } catch (thrown) {
      if (run.parent.signal.aborted) return update({ status: "interrupted" });
      error = run.around.masker.hide(failureOf(thrown, run.parent.signal));
      update({ status: task.policy.failure === "error" ? "failed" : task.policy.failure, reason: error });
    }
    if (!task.isGate)
      run.output(task.id).note(`${state.status} after ${formatDuration(state.duration_ms!)}${error && `: ${error}`}`);
    const details = { error, attempt: state.attempts };
    if (state.status === "failed") await notify(run, "fail", task, details);
    await notify(run, "end", task, details);
  }

  private async perform(): Promise<Outcome> {
    const { run, task, state } = this;
    if (!task.forEach) return this.attempt(0);
    const done = state.items_done ?? [];
    const outcomes: Outcome[] = [];
    const failures: unknown[] = [];
    // Items that have started are left to finish. No other starts after a failure, or before an approval.
    await pLimit(task.forEach.atOnce).map(itemsIn(run.resolve(task.forEach.over)), async (item, index) => {
      if (done.includes(index) || failures.length > 0 || outcomes.some(({ awaits }) => awaits?.length)) return;
      try {
        const outcome = await this.attempt(index, item);
        outcomes.push(outcome);
        if (!outcome.awaits?.length) done.push(index);
        state.items_done = done;
        run.record.save();
      } catch (error) {
        failures.push(
          error instanceof BkError ? new BkError(`for ${item}: ${error.message}`, error.diagnostic) : error,
        );
      }
    });
    if (failures.length > 0) throw failures[0];
    return {
      warning: outcomes.find(({ warning }) => warning)?.warning,
      awaits: outcomes.flatMap(({ awaits = [] }) => awaits),
    };
  }

  private attempt(index: number, item?: string): Promise<Outcome> {
    const { run, task, state } = this;
    const output = run.output(task.id, item === undefined ? "" : ` ${item.replace(/\s+/g, " ").slice(0, 40)}`);
    const onRetry = (attempt: number, error: string) => {
      output.note(`${error}; try ${attempt} follows`);
      return notify(run, "retry", task, { error, attempt });
    };
    const folder = path.join(run.record.taskFolder(task.id), "nested", String(index));
    const once = (signal: AbortSignal, attempt: number) => {
      state.attempts = Math.max(state.attempts ?? 0, attempt);
      const env = {
        ...run.variables(),
        BK_TASK: task.id,
        BK_ATTEMPT: String(attempt),
        ...(task.stage && { BK_STAGE: task.stage }),
        ...(task.forEach && { [task.forEach.as]: item! }),
        ...run.resolveAll(task.environment),
      };
      return this.work({ run, task, index, env, output, signal, onRetry }, this.locks, folder);
    };
    return withPolicy(task.policy, run.parent.signal, once, onRetry);
  }
}

/** Takes a task that may start as far as it goes, and records how it ended. */
export function runTask(run: Run, task: Task, work: Work): Promise<void> {
  return holding(task.lock, run.parent.locks, run.around, (locks) => new TaskRun(run, task, work, locks).toEnd());
}
