import { ancestorsOf, type Context, type Task } from "./model.ts";
import { describeWhen, matches } from "./when.ts";

/** How a task can end. A warning counts as a success for the tasks that depend on it. */
export interface Ending {
  readonly status: "success" | "warning" | "failed" | "skipped";
  readonly reason?: string;
}

const MEETS = { success: "on_success", warning: "on_success", failed: "on_failure", skipped: "on_skipped" } as const;
const DID = { success: "succeeded", warning: "succeeded", failed: "failed", skipped: "was skipped" };

function reasonToSkip(task: Task, tasks: readonly Task[], context: Context, ended: ReadonlyMap<string, Ending>) {
  const unmatched = task.when.find((when) => !matches(when, context));
  if (unmatched) return `only for ${describeWhen(unmatched)}`;
  if (task.isGate) {
    const before = ancestorsOf(task, tasks);
    const failed = tasks.find(
      ({ id, ignoreFailure }) => before.has(id) && !ignoreFailure && ended.get(id)!.status === "failed",
    );
    return failed && `${failed.id} failed`;
  }
  const unmet = task.depends.find(({ task: id, conditions }) => !conditions.includes(MEETS[ended.get(id)!.status]));
  return unmet && `${unmet.task} ${DID[ended.get(unmet.task)!.status]}`;
}

/** How each task will end, given those that have, if nothing more fails. This alone decides what is skipped. */
export function forecast(
  tasks: readonly Task[],
  context: Context,
  known: ReadonlyMap<string, Ending>,
): Map<string, Ending> {
  const ended = new Map(known);
  for (const task of tasks) {
    if (ended.has(task.id)) continue;
    const reason = reasonToSkip(task, tasks, context, ended);
    ended.set(task.id, { status: reason ? "skipped" : "success", reason });
  }
  // Nobody is asked to approve a stage in which nothing would run.
  for (const gate of tasks.filter(
    ({ id, isGate }) => isGate && !known.has(id) && ended.get(id)!.status === "success",
  )) {
    const opened = tasks.filter(({ depends, isGate }) => !isGate && depends.some(({ task }) => task === gate.id));
    if (opened.every(({ id }) => ended.get(id)!.status === "skipped")) {
      ended.set(gate.id, { status: "skipped", reason: "none of its tasks would run" });
    }
  }
  return ended;
}
