import { BkError, type Diagnostic } from "../../base/diagnostic.ts";
import { isSystemError } from "../../base/files.ts";
import type { Artifact } from "../action.ts";
import type { Store } from "../store.ts";
import type { Cache } from "./blobs.ts";
import { type Endpoint, isHttp } from "./config.ts";
import type { Description } from "./describe.ts";
import { isTrouble, RemoteError } from "./errors.ts";
import type { Digest, ResultMessage } from "./messages.ts";
import { encodeResult, ResultReader, type WholeResult } from "./results.ts";

/** `unusable`: it has an entry, which a fresh result should replace. */
export type Lookup = WholeResult | "absent" | "unusable";

const TICK_MS = 250;

/** A remote cache that cannot fail a build: whatever goes wrong is a miss, and only the first thing is said. */
export class SharedResults {
  private opened: Promise<Cache> | undefined;
  private isReadable = true;
  private isWritable = true;
  private hasWarned = false;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly store: Store,
    private readonly onTrouble: (warning: Diagnostic) => void,
  ) {}

  get takesUploads(): boolean {
    return this.isReadable && this.isWritable;
  }

  async find(action: Digest, outputs: readonly Artifact[]): Promise<Lookup> {
    let message: ResultMessage | undefined;
    try {
      message = await this.lookUp(action);
      return message ? await new ResultReader(await this.open(), this.store).read(outputs, message) : "absent";
    } catch (error) {
      // Caches evict blobs and results apart, so an entry that has lost a blob is nothing to report.
      if (!isTrouble(error, "missing")) this.readFailed(error);
      return "unusable";
    }
  }

  /** Whether there is an entry that claims success. Its blobs are not looked at. */
  async has(action: Digest): Promise<boolean> {
    return this.lookUp(action).then(
      (message) => message?.exitCode === 0,
      (error) => {
        this.readFailed(error);
        return false;
      },
    );
  }

  /** Says whether the cache has the result now. Blobs go first, so that no reader finds an entry without them. */
  async save(
    { digest, messages }: Description,
    outputs: readonly Artifact[],
    whole: WholeResult,
    overwrite: boolean,
  ): Promise<boolean> {
    if (!this.takesUploads) return false;
    try {
      const { message, blobs } = encodeResult(outputs, whole);
      const cache = await this.open();
      await cache.upload(blobs, { overwrite });
      await cache.saveResult(digest, message, messages);
      return true;
    } catch (error) {
      this.isWritable &&= isTrouble(error, "refused");
      this.warn(error, "did not take a result", "to only read from it, pass --noremote_upload_local_results");
      return false;
    }
  }

  close(): void {
    this.isReadable = false;
    this.hasWarned = true;
    void this.opened?.then((cache) => cache.close());
  }

  private open(): Promise<Cache> {
    const { endpoint } = this;
    this.opened ??= isHttp(endpoint)
      ? import("./http-cache.ts").then(({ HttpCache }) => new HttpCache(endpoint))
      : import("./grpc-cache.ts").then(({ GrpcCache }) => new GrpcCache(endpoint));
    return this.opened;
  }

  /** The timeout is for all tries together: a cache that hangs holds the build up once, and no longer than that. */
  private async lookUp(action: Digest): Promise<ResultMessage | undefined> {
    if (!this.isReadable) return undefined;
    const { timeoutMs } = this.endpoint;
    const cache = await this.open();
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, reject) => {
      const fix = "if it is only slow, raise --remote_timeout";
      // Counted in ticks, so that the time for which an engine holds this thread is not held against the cache.
      let ticksLeft = timeoutMs / TICK_MS;
      timer = setInterval(() => {
        if (--ticksLeft <= 0) reject(new RemoteError("down", `no answer in ${timeoutMs / 1000} s`, { fix }));
      }, TICK_MS);
    });
    try {
      return await Promise.race([cache.findResult(action), late]);
    } catch (error) {
      if (isTrouble(error, "missing")) return undefined;
      throw error;
    } finally {
      clearInterval(timer);
    }
  }

  private readFailed(error: unknown): void {
    const isDown = isTrouble(error, "down");
    this.warn(error, isDown ? "cannot be used" : "gave a result that cannot be used");
    if (isDown) this.close();
  }

  private warn(error: unknown, what: string, otherFix?: string): void {
    if (!(error instanceof BkError || isSystemError(error))) throw error;
    if (this.hasWarned) return;
    this.hasWarned = true;
    const fixes = [error instanceof BkError && error.diagnostic.fix, otherFix].filter(Boolean);
    this.onTrouble({
      message: `the remote cache at ${this.endpoint.url} ${what}: ${error.message}`,
      notes: ["this does not fail the build, and further trouble with the cache is not shown"],
      fix: fixes.join("; ") || undefined,
    });
  }
}
