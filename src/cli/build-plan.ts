import { UsageError } from "../base/diagnostic.ts";
import { flag } from "../base/flags.ts";
import type { Terminal } from "../base/terminal.ts";
import { plural } from "../base/text.ts";
import type { Plan, Selection } from "../graph/plan.ts";
import type { SessionOptions } from "../session/flags.ts";
import { type Execution, Session } from "../session/session.ts";

// What `bk build`, `bk test` and `bk run` share.

export const watchFlag = flag.boolean("Do it again whenever a file that it used changes, until Ctrl-C");

/** Does a command's work in a new session: once, or with `--watch` after every change too. */
export async function inSession(
  options: SessionOptions & { readonly watch?: boolean },
  terminal: Terminal,
  work: (session: Session) => Promise<number>,
): Promise<number> {
  if (options.watch) return (await import("./watch.ts")).watch(options, terminal, work);
  return work(await Session.open(".", options, terminal));
}

export function selectionOf(command: string, patterns: readonly string[], tagFilters: string | undefined): Selection {
  if (patterns.length > 0) return { patterns, tagFilters: tagFilters?.split(",").filter(Boolean) };
  throw new UsageError(`bk ${command} needs a target`, { fix: `"bk ${command} //..." takes them all` });
}

export interface Built extends Partial<Pick<Execution, "executor">> {
  readonly plan: Plan;
  readonly actions: { readonly executed: number; readonly cached: number; readonly failed: number };
  readonly errors: number;
}

/** Plans and executes, showing every error. Errors in the plan stop it all, unless the session keeps going. */
export async function buildSelection(
  session: Session,
  selection: Selection,
  tests?: { rerunTests: boolean },
): Promise<Built> {
  const plan = await session.plan(selection, tests !== undefined);
  for (const error of plan.errors) session.terminal.error(error);
  if (plan.errors.length > 0 && !session.options.keep_going) {
    return { plan, actions: { executed: 0, cached: 0, failed: 0 }, errors: plan.errors.length };
  }
  const { executor, ...actions } = await session.execute(plan.actions, { ...tests, spared: plan.spared });
  return { plan, executor, actions, errors: plan.errors.length + actions.failed };
}

export function summarise({ plan, actions, errors }: Built, startedMs: number): string {
  const work = `${plural(actions.executed, "action")} executed, ${actions.cached} cached`;
  const seconds = ((Date.now() - startedMs) / 1000).toFixed(2);
  if (errors > 0) return `Build failed with ${plural(errors, "error")} (${work})`;
  return `Built ${plural(plan.targets.length, "target")} in ${seconds} s (${work})`;
}
