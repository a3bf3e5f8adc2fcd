// What a person reads: the plan before a run, and the table after it.

import { formatDuration } from "../base/duration.ts";
import type { Style } from "../base/terminal.ts";
import { plural } from "../base/text.ts";
import { type Ending, forecast } from "./forecast.ts";
import type { Context, Pipeline, Policy, Step, Task } from "./model.ts";
import type { RunState, TaskState } from "./run/state.ts";
import { describeWhen, matches } from "./when.ts";

/** One task in a plan, as `--plan --json` prints it. */
export interface PlannedTask {
  readonly id: string;
  readonly action: "run" | "skip" | "done";
  readonly why: readonly string[];
  readonly depends: readonly string[];
  readonly approval: boolean;
  readonly steps: readonly string[];
  /** Those of a nested pipeline. */
  readonly tasks: readonly PlannedTask[];
}

function describePolicy({ retries, timeoutMs }: Policy): string[] {
  return [
    ...(retries ? [plural(retries, "retry", "retries")] : []),
    ...(timeoutMs ? [`timeout ${formatDuration(timeoutMs)}`] : []),
  ];
}

function whyItRuns({ depends, isGate, when, approval, forEach, runtime, policy }: Task): string[] {
  const after = depends.map(({ task, conditions }) =>
    isGate || String(conditions) === "on_success" ? task : `${task} (${conditions.join(" or ")})`,
  );
  return [
    after.length > 0 ? `after ${after.join(", ")}` : "at the start",
    ...when.map((each) => `matches ${describeWhen(each)}`),
    ...(approval ? ["needs approval"] : []),
    ...(forEach ? [`for each of ${forEach.over.task}.${forEach.over.result}`] : []),
    ...(runtime ? [`in ${runtime.containers[0]!.image}`] : []),
    ...describePolicy(policy),
  ];
}

function describeStep({ name, when, after, guard, policy }: Step, context: Context): string {
  if (when && !matches(when, context)) return `${name} (skipped: only for ${describeWhen(when)})`;
  const notes = [
    { success: "", failure: "only after a failure", always: "even after a failure" }[after],
    guard && `if ${guard}`,
    ...describePolicy(policy),
  ].filter(Boolean);
  return notes.length > 0 ? `${name} (${notes.join("; ")})` : name;
}

/** What would run if nothing failed. */
export async function planOf(
  { tasks }: Pipeline,
  context: Context,
  finished: ReadonlyMap<string, Ending> = new Map(),
): Promise<PlannedTask[]> {
  const expected = forecast(tasks, context, finished);
  const planned: PlannedTask[] = [];
  for (const task of tasks) {
    const { status, reason = status } = expected.get(task.id)!;
    const action = status === "skipped" ? "skip" : finished.has(task.id) ? "done" : "run";
    const nested = action === "run" ? task.nested : undefined;
    // Arguments that only a run can know are left out.
    const args = Object.fromEntries(
      [...(nested?.args ?? [])].filter((entry): entry is [string, string] => typeof entry[1] === "string"),
    );
    planned.push({
      id: task.id,
      action,
      why: action === "run" ? [...whyItRuns(task), ...(nested ? [`runs ${nested.definition.label}`] : [])] : [reason],
      depends: task.depends.map((dependency) => dependency.task),
      approval: task.approval,
      steps: action === "run" ? task.steps.map((step) => describeStep(step, context)) : [],
      tasks: nested ? await planOf(await nested.definition.load({ ...context, args }), context) : [],
    });
  }
  return planned;
}

/** A line for each task, numbered by how many tasks come before it: those with one number can run together. */
export function drawPlan(tasks: readonly PlannedTask[]): string[] {
  const levels = new Map<string, number>();
  for (const { id, depends } of tasks) levels.set(id, 1 + Math.max(0, ...depends.map((other) => levels.get(other)!)));
  const width = Math.max(...tasks.map(({ id }) => id.length));
  return tasks
    .toSorted((a, b) => levels.get(a.id)! - levels.get(b.id)!)
    .flatMap(({ id, action, why, steps, tasks: nested }) => [
      `${String(levels.get(id)).padStart(2)}  ${action.padEnd(4)}  ${id.padEnd(width)}  ${why.join("; ")}`,
      ...[...steps, ...drawPlan(nested)].map((line) => `          | ${line}`),
    ]);
}

const STYLES: Readonly<Record<TaskState["status"], Style>> = {
  success: "green",
  failed: "red",
  interrupted: "red",
  warning: "yellow",
  waiting: "yellow",
  running: "yellow",
  skipped: "dim",
  pending: "dim",
};

export function drawTable({ tasks }: RunState, paint: (style: Style, text: string) => string): string[] {
  const rows = tasks.map(({ id, status, duration_ms: ms, attempts = 1, reason, awaits }) => {
    const notes = [attempts > 1 && `${attempts} tries`, awaits && "needs approval", reason?.split("\n")[0]];
    return [id, status, ms === undefined ? "-" : formatDuration(ms), notes.filter(Boolean).join("; ")];
  });
  const table = [["TASK", "STATUS", "TIME", ""], ...rows];
  const widths = table[0]!.map((_, column) => Math.max(...table.map((row) => row[column]!.length)));
  return table.map((row, i) => {
    const [id, status, time] = row.map((cell, column) => cell.padEnd(widths[column]!));
    return [id, i > 0 ? paint(STYLES[tasks[i - 1]!.status], status!) : status, time, row[3]].join("  ").trimEnd();
  });
}
