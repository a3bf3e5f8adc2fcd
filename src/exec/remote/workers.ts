import { BkError, type Diagnostic } from "../../base/diagnostic.ts";
import type { Terminal } from "../../base/terminal.ts";
import type { Action } from "../action.ts";
import type { JobOutcome } from "../job.ts";
import type { Store } from "../store.ts";
import { EditedMeanwhile } from "./blobs.ts";
import type { RemoteConfig } from "./config.ts";
import type { Description } from "./describe.ts";
import { isTrouble, RemoteError } from "./errors.ts";
import type { GrpcExecutor } from "./grpc-executor.ts";
import { ResultReader, type WholeResult } from "./results.ts";

/** `local`: this machine has to perform the action after all. */
export type Answer =
  | { readonly status: "done" | "fetched"; readonly whole: WholeResult }
  | Exclude<JobOutcome, { result: unknown }>
  | { readonly status: "local" };

/** A remote executor, and what to do when it is the executor that fails and not the action. */
export class Workers {
  private opened: Promise<GrpcExecutor> | undefined;
  private outage: BkError | undefined;
  /** Each trouble is one error, however many actions meet it: that of the first. */
  private readonly reporters = new Map<string, Action>();
  private isClosed = false;

  constructor(
    private readonly endpoints: NonNullable<RemoteConfig["executor"]>,
    private readonly localFallback: boolean,
    private readonly store: Store,
    private readonly terminal: Terminal,
  ) {}

  /** Whether the user has been told that the server cannot be used at all. */
  get isDown(): boolean {
    return this.outage !== undefined;
  }

  async perform(action: Action, description: Description, mayReuse: boolean): Promise<Answer> {
    try {
      if (this.outage) throw this.outage;
      return await this.execute(action, description, mayReuse);
    } catch (error) {
      if (!(error instanceof BkError)) throw error;
      if (this.isClosed) return { status: "skipped" };
      if (error instanceof EditedMeanwhile) return { status: "raced", error: error.diagnostic };
      if (isTrouble(error, "down")) this.outage ??= error;
      return this.giveUp(action, (this.outage ?? error).diagnostic);
    }
  }

  close(): void {
    this.isClosed = true;
    void this.opened?.then((executor) => executor.close());
  }

  private async execute(action: Action, description: Description, mayReuse: boolean): Promise<Answer> {
    this.opened ??= import("./grpc-executor.ts").then(({ GrpcExecutor }) => new GrpcExecutor(this.endpoints));
    const executor = await this.opened;
    const { result, wasCached } = await executor.execute(description, !mayReuse);
    const reader = new ResultReader(executor.storage, this.store);
    try {
      if (result.exitCode === 0 || (wasCached && mayReuse)) {
        return { status: wasCached ? "fetched" : "done", whole: await reader.read(action.outputs, result) };
      }
      const { error, log, withheld } = await reader.report(result).catch(() => ({}) as Record<string, undefined>);
      if (withheld) return { status: "local" };
      if (error) return { status: "failed", error, log };
      throw new RemoteError("refused", `bk's runner exited with ${result.exitCode} on a worker`, {
        notes: [(await reader.stderr(result)).trimEnd()].filter(Boolean),
        fix: "workers need Node.js 20 or later: choose them with --remote_default_exec_properties, or set --remote_node",
      });
    } catch (error) {
      // A result from the server's cache that is damaged, or a failure, is no answer.
      if (wasCached && mayReuse && error instanceof RemoteError) return this.execute(action, description, false);
      throw error;
    }
  }

  private giveUp(action: Action, { message: reason, notes = [], fix }: Diagnostic): Answer {
    const message = `the remote executor at ${this.endpoints.service.url} failed: ${reason}`;
    if (this.localFallback && this.reporters.size === 0) {
      this.terminal.warn({ message, notes: [...notes, "what it cannot do is done on this machine"], fix });
    }
    if (!this.reporters.has(reason)) this.reporters.set(reason, action);
    if (this.localFallback) return { status: "local" };
    if (this.reporters.get(reason) !== action) return { status: "skipped" };
    const fixes = [fix, "to build on this machine when it fails, pass --remote_local_fallback"];
    return { status: "failed", error: { message, notes, fix: fixes.filter(Boolean).join("; ") } };
  }
}
