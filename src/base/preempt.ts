import vm from "node:vm";
import { isMainThread } from "node:worker_threads";
import { BkError } from "./diagnostic.ts";
import { interrupt, interrupted } from "./interrupt.ts";

const script = new vm.Script("work()");
const slot: { work?: () => unknown } = vm.createContext({});

/**
 * Runs an engine, which blocks its thread and so would keep timers and signal handlers waiting, in such a way that
 * Ctrl-C and a time limit still end it.
 */
export function preemptibly<T>(work: () => T, seconds?: number): T {
  slot.work = work;
  try {
    const timeout = seconds && Math.min(seconds * 1000, 2 ** 32 - 1);
    return script.runInContext(slot, { breakOnSigint: isMainThread, timeout, displayErrors: false });
  } catch (error) {
    // These errors belong to the other context, so they are no instances of this one's Error.
    const { code } = error as { code?: string };
    if (code === "ERR_SCRIPT_EXECUTION_TIMEOUT") {
      throw new BkError(`the evaluation was stopped after ${seconds} s`, {
        fix: "if it does end, raise BK_MAX_ACTION_SECONDS, or a test's timeout",
      });
    }
    if (code === "ERR_SCRIPT_EXECUTION_INTERRUPTED") interrupt();
    throw interrupted.aborted ? interrupted.reason : error;
  } finally {
    slot.work = undefined;
  }
}
