import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { BkError } from "../../base/diagnostic.ts";
import { formatDuration } from "../../base/duration.ts";
import { isSystemError } from "../../base/files.ts";
import type { Policy } from "../model.ts";

export class TimedOut extends BkError {}

/** What work failed with, in one line. Ctrl-C and bugs are no failures of the work, and are thrown on. */
export function failureOf(error: unknown, signal: AbortSignal): string {
  signal.throwIfAborted();
  if (error instanceof BkError)
    return [error.message, ...(error.diagnostic.notes ?? []), error.diagnostic.fix].filter(Boolean).join("; ");
  if (isSystemError(error)) return error.message;
  throw error;
}

async function withTimeout<T>(
  ms: number | undefined,
  outer: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  if (ms === undefined) return work(outer);
  const timer = new AbortController();
  const handle = setTimeout(() => timer.abort(new TimedOut(`timed out after ${formatDuration(ms)}`)), ms);
  const signal = AbortSignal.any([outer, timer.signal]);
  setMaxListeners(0, signal);
  try {
    return await work(signal);
  } catch (error) {
    throw signal.aborted ? signal.reason : error;
  } finally {
    clearTimeout(handle);
  }
}

/** Tries work as often as a policy allows. `onRetry` gets the number of the try to come, and why. */
export async function withPolicy<T>(
  { retries, retryDelayMs, timeoutMs }: Policy,
  signal: AbortSignal,
  work: (signal: AbortSignal, attempt: number) => Promise<T>,
  onRetry: (attempt: number, failure: string) => Promise<void>,
): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await withTimeout(timeoutMs, signal, (limited) => work(limited, attempt));
    } catch (error) {
      if (attempt > retries) throw error;
      await onRetry(attempt + 1, failureOf(error, signal));
      await sleep(retryDelayMs, undefined, { signal });
    }
  }
}
