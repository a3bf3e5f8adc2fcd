import { setMaxListeners } from "node:events";

const controller = new AbortController();

/** Aborts on the first Ctrl-C or SIGTERM. Work stops, `finally` blocks clean up, and bk exits with 8. */
export const interrupted: AbortSignal = controller.signal;
// Every child process and request in flight listens.
setMaxListeners(0, interrupted);

let unfinishedWork = 0;

/** Asks everything to stop. Returns whether anything needs time to clean up first. */
export function interrupt(): boolean {
  controller.abort(new Error("interrupted"));
  return unfinishedWork > 0;
}

/** Runs work that must tidy up after itself: an interrupt waits for it, where otherwise bk exits at once. */
export async function withCleanup<T>(work: () => Promise<T>): Promise<T> {
  unfinishedWork++;
  try {
    return await work();
  } finally {
    unfinishedWork--;
  }
}
