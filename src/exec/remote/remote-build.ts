import path from "node:path";
import pLimit, { type LimitFunction } from "p-limit";
import type { Diagnostic } from "../../base/diagnostic.ts";
import { sha256 } from "../../base/hash.ts";
import { interrupted } from "../../base/interrupt.ts";
import { readSealed, writeSealed } from "../../base/sealed.ts";
import type { Terminal } from "../../base/terminal.ts";
import { plural } from "../../base/text.ts";
import type { ActionResult } from "../action.ts";
import type { Keyed, Remote, RemoteAttempt } from "../executor.ts";
import type { Folders, JobOutcome } from "../job.ts";
import { OutputTree } from "../output-tree.ts";
import { Store } from "../store.ts";
import type { RemoteConfig } from "./config.ts";
import { Describer } from "./describe.ts";
import type { WholeResult } from "./results.ts";
import { SecretTracker } from "./secrets.ts";
import { SharedResults } from "./shared-results.ts";
import { type Answer, Workers } from "./workers.ts";

export interface Surroundings {
  readonly folders: Folders;
  /** The part of the local cache that is this checkout's alone. */
  readonly stateFolder: string;
  /** The bundled script that performs an action on a worker. */
  readonly runnerScript: string;
  readonly terminal: Terminal;
  /** Say why an action stays on this machine. */
  readonly explain: boolean;
}

const LOOKUPS_AT_ONCE = 32;
const UPLOADS_AT_ONCE = 16;

const isShared = ({ action: { sharing } }: Keyed) => sharing !== "private" && sharing !== "none";

/** One build's dealings with other machines: decides what may leave this one, and where each action is performed. */
export class RemoteBuild implements Remote {
  private readonly store: Store;
  private readonly outputs: OutputTree;
  private readonly describer: Describer;
  private readonly secrets: SecretTracker;
  private readonly cache: SharedResults;
  private readonly workers: Workers | undefined;
  private readonly lookups = pLimit(LOOKUPS_AT_ONCE);
  private readonly uploads = pLimit(UPLOADS_AT_ONCE);
  private readonly executions: LimitFunction;
  private readonly uploading: Promise<void>[] = [];
  /** By key, what the cache was found to have instead of a result. */
  private readonly misses = new Map<string, "absent" | "unusable">();
  /** By action, the key that needs no upload. Kept between builds, so that one with nothing to do makes no call. */
  private readonly settled: Map<string, string>;
  private readonly settledFile: string;
  /** A server that is both cache and executor is reported once, as the executor if it was needed as one. */
  private heldWarning: Diagnostic | undefined;
  private hasSettledMore = false;
  private isCancelled = false;

  constructor(
    private readonly config: RemoteConfig,
    private readonly surroundings: Surroundings,
  ) {
    const { folders, stateFolder, runnerScript, terminal } = surroundings;
    const { cache, executor, allowSecrets, platform, node } = config;
    this.store = new Store(folders.cache);
    this.outputs = new OutputTree(folders.outputs);
    this.describer = new Describer(runnerScript, config);
    this.secrets = new SecretTracker((file) => this.outputs.locate(file));
    this.cache = new SharedResults(cache, this.store, (warning) => {
      if (this.isOneServer) this.heldWarning = warning;
      else terminal.warn(warning);
    });
    this.workers = executor && new Workers(executor, config.localFallback, this.store, terminal);
    this.executions = pLimit(config.jobs);
    const destination = sha256(JSON.stringify([cache.url, cache.instanceName, allowSecrets, platform, node]));
    this.settledFile = path.join(stateFolder, `uploaded-${destination.slice(0, 16)}`);
    this.settled = new Map(readSealed<[string, string][]>(this.settledFile));
    interrupted.addEventListener("abort", this.hangUp);
  }

  async perform(keyed: Keyed, attempt: RemoteAttempt): Promise<JobOutcome> {
    const answer = await this.ask(keyed, attempt);
    if (interrupted.aborted) return { status: "skipped" };
    if (answer.status === "local") return this.isCancelled ? { status: "skipped" } : attempt.locally();
    return "whole" in answer ? { status: answer.status, result: this.adopt(keyed, answer.whole) } : answer;
  }

  /** Results that this machine had already are uploaded too, or a warm checkout would never fill a new cache. */
  succeeded(keyed: Keyed, result: ActionResult): void {
    this.secrets.record(keyed, result);
    if (!this.config.uploadLocalResults || !isShared(keyed) || this.settled.get(keyed.action.id) === keyed.key) return;
    const upload = this.uploads(() => this.upload(keyed));
    // `finish` throws it.
    upload.catch(() => {});
    this.uploading.push(upload);
  }

  cancel(): void {
    this.isCancelled = true;
  }

  /** Waits for the uploads, which the build itself never does. */
  async finish(): Promise<void> {
    const { terminal } = this.surroundings;
    const left = this.uploads.activeCount + this.uploads.pendingCount;
    if (left > 0) terminal.status(`uploading ${plural(left, "result")}`);
    try {
      await Promise.all(this.uploading);
    } finally {
      terminal.status("");
      interrupted.removeEventListener("abort", this.hangUp);
      this.hangUp();
    }
    if (this.heldWarning && !this.workers?.isDown) terminal.warn(this.heldWarning);
    if (this.hasSettledMore) writeSealed(this.settledFile, [...this.settled]);
  }

  private get isOneServer(): boolean {
    return this.config.executor?.storage === this.config.cache;
  }

  private readonly hangUp = (): void => {
    this.cache.close();
    this.workers?.close();
  };

  private async ask(keyed: Keyed, { mayReuse, onStart }: RemoteAttempt): Promise<Answer> {
    const { action, key } = keyed;
    if (!isShared(keyed)) return { status: "local" };
    const suspicion = this.config.allowSecrets ? undefined : this.secrets.suspect(keyed);
    const stay = (why: string): Answer => {
      if (this.surroundings.explain) this.surroundings.terminal.info(`${action.owner} stays on this machine: ${why}`);
      return { status: "local" };
    };
    if (suspicion?.finding === "holds") return stay(`${suspicion.where} holds a Secret`);

    const mayFetch = mayReuse && this.config.acceptCached;
    const found = await this.lookups(() =>
      mayFetch && !this.isCancelled ? this.cache.find(this.describe(keyed).digest, action.outputs) : "absent",
    );
    if (typeof found === "object") {
      this.settle(keyed);
      return { status: "fetched", whole: found };
    }
    this.misses.set(key, found);

    const { workers } = this;
    if (!workers || action.sharing === "local" || action.tools?.length) return { status: "local" };
    if (suspicion) return stay(`${suspicion.where} may make a Secret`);
    const answer = await this.executions((): Answer | Promise<Answer> => {
      if (this.isCancelled) return { status: "skipped" };
      onStart();
      return workers.perform(action, this.describe(keyed), mayFetch && found === "absent");
    });
    // An executor files its own results, but in no cache other than its own.
    if ("whole" in answer && this.isOneServer) this.settle(keyed);
    return answer;
  }

  /** Made afresh each time: to keep it for every action that waits would take more memory than the graph. */
  private describe(keyed: Keyed) {
    return this.describer.describe(keyed, this.secrets.suspect(keyed) !== undefined);
  }

  private adopt({ action, key }: Keyed, { result, contents }: WholeResult): ActionResult {
    this.store.saveResult(key, result);
    this.outputs.publish(action.outputs, result.files, contents);
    return result;
  }

  private async upload(keyed: Keyed): Promise<void> {
    if (!this.cache.takesUploads) return;
    if (!this.config.allowSecrets && this.secrets.holdsSecrets(keyed)) return this.settle(keyed);
    const miss = this.misses.get(keyed.key);
    const description = this.describe(keyed);
    if (!miss && (await this.cache.has(description.digest))) return this.settle(keyed);
    const whole = this.store.loadResult(keyed.key);
    if (whole && (await this.cache.save(description, keyed.action.outputs, whole, miss === "unusable"))) {
      this.settle(keyed);
    }
  }

  private settle({ action, key }: Keyed): void {
    this.settled.set(action.id, key);
    this.hasSettledMore = true;
  }
}
