// Loading and analysis are synchronous, which keeps them simple and quick. The rare step that must wait (a download,
// the status command) throws `NotReady`; `settle` waits and starts the work again, and finished parts are memoised.

export class NotReady {
  constructor(readonly until: Promise<unknown>) {}
}

/** A value that is worked out when first asked for. */
export class Deferred<T> {
  private outcome: { value: T } | { error: unknown } | undefined;
  private running: Promise<unknown> | undefined;

  constructor(private readonly compute: () => Promise<T>) {}

  get(): T {
    if (!this.outcome) {
      this.running ??= this.compute().then(
        (value) => (this.outcome = { value }),
        (error) => (this.outcome = { error }),
      );
      throw new NotReady(this.running);
    }
    if ("error" in this.outcome) throw this.outcome.error;
    return this.outcome.value;
  }
}

export async function settle<T>(work: () => T): Promise<T> {
  for (;;) {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof NotReady)) throw error;
      await error.until;
    }
  }
}
