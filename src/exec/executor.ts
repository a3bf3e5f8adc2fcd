import os from "node:os";
import { BkError, type Diagnostic } from "../base/diagnostic.ts";
import { sha256 } from "../base/hash.ts";
import { interrupted, withCleanup } from "../base/interrupt.ts";
import type { StatCache } from "../base/stat-cache.ts";
import type { Action, ActionResult, Artifact, FileEntry } from "./action.ts";
import type { Dispatcher } from "./dispatcher.ts";
import { FileTree, type LocatedFile } from "./file-tree.ts";
import type { Folders, Job, JobOutcome } from "./job.ts";
import { Journal, type Spared } from "./journal.ts";
import { filesIn, OutputTree } from "./output-tree.ts";
import type { Runners } from "./runner.ts";
import { visitInOrder } from "./schedule.ts";
import { Store } from "./store.ts";

/** The machine and checkout that actions run in. */
export interface Host {
  readonly runners: Runners;
  readonly workerScript: URL;
  readonly folders: Folders;
  readonly journalFile: string;
  readonly stats: StatCache;
  locateSource(path: string): string;
  locateTool(name: string): Promise<string>;
}

export type Outcome =
  | { readonly status: "executed" | "cached"; readonly result: ActionResult; readonly seconds?: number }
  | { readonly status: "failed"; readonly error: Diagnostic; readonly log?: string; readonly seconds?: number };

export interface Listener {
  started?(action: Action, why: () => string): void;
  finished?(action: Action, outcome: Outcome): void;
}

export interface ExecuteOptions {
  readonly jobs?: number;
  readonly keepGoing?: boolean;
  /** Runs tests even when a result is cached. */
  readonly rerunTests?: boolean;
  /** Set for a build of the whole workspace, which removes the outputs of targets that are gone. */
  readonly spared?: Spared;
  readonly listener?: Listener;
  readonly remote?: Remote;
}

/** Other machines, which may have an action's result already, or work it out. */
export interface Remote {
  /** Stands between an action that this machine has no result for and `locally`, which performs it here. */
  perform(keyed: Keyed, attempt: RemoteAttempt): Promise<JobOutcome>;
  /** Hears of every result, however it came about, before any action uses it. */
  succeeded(keyed: Keyed, result: ActionResult): void;
  /** Starts nothing more. */
  cancel(): void;
}

export interface RemoteAttempt {
  readonly mayReuse: boolean;
  onStart(): void;
  locally(): Promise<JobOutcome>;
}

/** An action with its inputs hashed. */
export interface Keyed {
  readonly action: Action;
  readonly inputs: readonly LocatedFile[];
  /** One for each of the action's inputs, then one for each tool. */
  readonly digests: readonly string[];
  readonly key: string;
}

type Success = Outcome & { readonly result: ActionResult };

const fingerprint = ({ digest, executable }: FileEntry) => (executable ? sha256(`${digest} executable`) : digest);

/** How often an action starts over because it is flaky, or an input was edited under it. */
const ATTEMPTS = 3;

/** One run over a set of actions: brings their outputs in bk-bin/ up to date, doing as little as it can. */
export class Executor {
  /** Actions that are missing here were not reached, because something that they need failed. */
  readonly outcomes = new Map<Action, Outcome>();
  private readonly store: Store;
  private readonly outputs: OutputTree;
  private readonly journal: Journal;
  private readonly sources = new Map<string, LocatedFile>();
  private readonly generated = new Map<string, LocatedFile[]>();
  private readonly tools = new Map<string, { location: string; digest: string } | BkError>();
  private dispatcher: Promise<Dispatcher> | undefined;
  private hasStopped = false;

  constructor(
    private readonly host: Host,
    private readonly options: ExecuteOptions = {},
  ) {
    this.store = new Store(host.folders.cache);
    this.outputs = new OutputTree(host.folders.outputs);
    this.journal = new Journal(host.journalFile);
  }

  async run(actions: readonly Action[]): Promise<void> {
    await this.findTools(actions);
    const { spared } = this.options;
    for (const file of spared ? this.journal.forgetLeftovers(actions, spared) : []) this.outputs.remove(file);
    const stop = () => this.stop();
    interrupted.addEventListener("abort", stop);
    // Outputs, and whatever commands make, must not depend on the caller's umask.
    const umask = process.umask(0o022);
    try {
      await withCleanup(() => visitInOrder(actions, (action) => this.visit(action)));
    } finally {
      interrupted.removeEventListener("abort", stop);
      (await this.dispatcher)?.close();
      process.umask(umask);
      this.journal.save();
    }
    interrupted.throwIfAborted();
  }

  /** Sources, and outputs of the actions that have succeeded. */
  files(artifacts: readonly Artifact[]): FileTree {
    return new FileTree(artifacts.flatMap((artifact) => this.filesOf(artifact)));
  }

  /** The sources that have been asked for, as they were then. */
  sourcesUsed(): LocatedFile[] {
    return [...this.sources.values()];
  }

  has(artifact: Artifact): boolean {
    return !artifact.generated || this.generated.has(artifact.path);
  }

  private async findTools(actions: readonly Action[]): Promise<void> {
    for (const name of new Set(actions.flatMap(({ tools = [] }) => tools))) {
      try {
        const location = await this.host.locateTool(name);
        this.tools.set(name, { location, digest: this.host.stats.file(location)!.digest });
      } catch (error) {
        if (!(error instanceof BkError)) throw error;
        this.tools.set(name, error);
      }
    }
  }

  private tool(name: string): { location: string; digest: string } {
    const tool = this.tools.get(name)!;
    if (tool instanceof BkError) throw tool;
    return tool;
  }

  private filesOf({ path, generated }: Artifact): LocatedFile[] {
    if (generated) return this.generated.get(path)!;
    let source = this.sources.get(path);
    if (!source) {
      const location = this.host.locateSource(path);
      const facts = this.host.stats.file(location);
      if (!facts) throw new BkError(`${path} has gone since the build began`, { fix: "run the command again" });
      source = { path, digest: facts.digest, size: facts.size, executable: facts.executable, location };
      this.sources.set(path, source);
    }
    return [source];
  }

  private digestsOf({ inputs, tools }: Action): string[] {
    const digests = inputs.map((input) => {
      const files = this.filesOf(input);
      return input.directory
        ? sha256(JSON.stringify(files.map((file) => [file.path, fingerprint(file)])))
        : fingerprint(files[0]!);
    });
    return tools ? digests.concat(tools.map((name) => this.tool(name).digest)) : digests;
  }

  private withKey(action: Action, digests: readonly string[]): Keyed {
    const inputs = action.inputs.flatMap((input) => this.filesOf(input));
    return { action, inputs, digests, key: sha256(action.recipe + digests.join("")) };
  }

  private visit(action: Action, attempt = 1): boolean | Promise<boolean> {
    if (this.hasStopped) return false;
    let digests: string[];
    try {
      digests = this.digestsOf(action);
    } catch (error) {
      if (!(error instanceof BkError)) throw error;
      return this.fail(action, { status: "failed", error: error.diagnostic });
    }
    const mayReuse = action.sharing !== "none" && !(action.isTest && this.options.rerunTests);
    // Most actions of most builds end here, with no key worked out. A test does not: its log is in the store alone.
    const memory = mayReuse && !action.isTest && this.journal.recall(action, digests);
    if (memory && this.outputs.holds(action.outputs, memory.files, this.host.stats)) {
      this.options.remote?.succeeded(this.withKey(action, digests), memory);
      return this.release(action, { status: "cached", result: memory });
    }
    const keyed = this.withKey(action, digests);
    const result = mayReuse && this.restore(keyed);
    return result ? this.succeed(keyed, { status: "cached", result }) : this.execute(keyed, attempt, mayReuse);
  }

  private restore({ action, key }: Keyed): ActionResult | undefined {
    const found = this.store.loadResult(key);
    if (found) this.outputs.publish(action.outputs, found.result.files, found.contents);
    return found?.result;
  }

  private async execute(keyed: Keyed, attempt: number, mayReuse: boolean): Promise<boolean> {
    const { action, inputs, digests, key } = keyed;
    const { kind, args, owner, outputs, sharing, timeoutSeconds } = action;
    const tools = Object.fromEntries((action.tools ?? []).map((name) => [name, this.tool(name).location]));
    const job: Job = {
      kind,
      args,
      owner,
      inputs,
      outputs,
      tools,
      timeoutSeconds,
      key: sharing === "none" ? undefined : key,
    };
    let started = 0;
    const onStart = () => {
      started = performance.now();
      this.options.listener?.started?.(action, () => this.journal.explain(action, digests));
    };
    const locally = () => this.perform(job, onStart);
    const outcome = await (this.options.remote?.perform(keyed, { mayReuse, onStart, locally }) ?? locally());
    const seconds = (performance.now() - started) / 1000;
    if (outcome.status === "skipped") return false;
    if (outcome.status === "fetched") return this.succeed(keyed, { status: "cached", result: outcome.result });
    if (outcome.status === "done") return this.succeed(keyed, { status: "executed", result: outcome.result, seconds });
    if ((outcome.status === "raced" || action.isFlaky) && attempt < ATTEMPTS) {
      for (const { path, location } of inputs) {
        this.sources.delete(path);
        this.host.stats.forget(location);
      }
      return this.visit(action, attempt + 1);
    }
    return this.fail(action, { ...outcome, status: "failed", seconds });
  }

  private async perform(job: Job, onStart: () => void): Promise<JobOutcome> {
    const cores = os.availableParallelism();
    this.dispatcher ??= import("./dispatcher.ts").then(
      ({ Dispatcher }) => new Dispatcher({ ...this.host, cores, jobs: this.options.jobs ?? cores }),
    );
    try {
      return await (await this.dispatcher).perform(job, onStart);
    } catch (error) {
      if (interrupted.aborted) return { status: "skipped" };
      throw error;
    }
  }

  private succeed(keyed: Keyed, outcome: Success): true {
    this.journal.remember(keyed.action, keyed.digests, outcome.result);
    this.options.remote?.succeeded(keyed, outcome.result);
    return this.release(keyed.action, outcome);
  }

  /** Lets other actions use its outputs. */
  private release(action: Action, outcome: Success): true {
    const locate = ({ path, digest, size, executable }: FileEntry) => ({
      path,
      digest,
      size,
      executable,
      location: this.outputs.locate(path),
    });
    for (const output of action.outputs)
      this.generated.set(output.path, filesIn(output, outcome.result.files).map(locate));
    this.finish(action, outcome);
    return true;
  }

  private fail(action: Action, outcome: Outcome): false {
    if (!action.isTest && !this.options.keepGoing) this.stop();
    this.finish(action, outcome);
    return false;
  }

  private finish(action: Action, outcome: Outcome): void {
    this.outcomes.set(action, outcome);
    this.options.listener?.finished?.(action, outcome);
  }

  private stop(): void {
    this.hasStopped = true;
    this.options.remote?.cancel();
    void this.dispatcher?.then((dispatcher) => (interrupted.aborted ? dispatcher.close() : dispatcher.cancel()));
  }
}
