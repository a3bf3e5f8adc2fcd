import { BkError, StackExhausted } from "../base/diagnostic.ts";
import { isSystemError } from "../base/files.ts";
import { preemptibly } from "../base/preempt.ts";
import { compareText } from "../base/text.ts";
import type { ActionResult } from "./action.ts";
import { JobIO } from "./action-io.ts";
import type { Folders, Job, JobOutcome } from "./job.ts";
import { OutputTree } from "./output-tree.ts";
import type { Runner, Runners } from "./runner.ts";
import { Store } from "./store.ts";

/** Performs jobs on the thread that it is made on: runs them, stores their results and publishes their outputs. */
export class Performer {
  private readonly store: Store;
  private readonly outputs: OutputTree;
  private readonly loaded = new Map<string, Runner<never>>();

  constructor(
    private readonly runners: Runners,
    private readonly folders: Folders,
  ) {
    this.store = new Store(folders.cache);
    this.outputs = new OutputTree(folders.outputs);
  }

  async perform(job: Job): Promise<JobOutcome> {
    const io = new JobIO(job, [this.folders.workspace, this.folders.cache]);
    try {
      const run = this.loaded.get(job.kind) ?? (await this.load(job.kind));
      const start = () => run(job.args as never, io);
      await (this.runners[job.kind]!.work === "engine" ? preemptibly(start, io.timeoutSeconds) : start());
      io.inputs.verify();
      return { status: "done", result: this.commit(job, io) };
    } catch (error) {
      const diagnostic =
        error instanceof BkError ? error.diagnostic : isSystemError(error) && { message: error.message };
      if (!diagnostic) throw error;
      if (io.inputs.change) return { status: "raced", error: io.inputs.change.diagnostic };
      return { status: "failed", error: diagnostic, log: io.log, needsStack: error instanceof StackExhausted };
    } finally {
      io.close();
    }
  }

  private async load(kind: string): Promise<Runner<never>> {
    const { default: run } = await this.runners[kind]!.load();
    this.loaded.set(kind, run);
    return run;
  }

  private commit(job: Job, io: JobIO): ActionResult {
    const absent = job.outputs.find((output) => !output.directory && !io.made.has(output.path));
    if (absent) throw new BkError(`${job.owner} did not make its output ${absent.path}`);
    const stored = [...io.made]
      .sort(([a], [b]) => compareText(a, b))
      .map(([path, { content, executable }]) => ({ path, executable, ...this.store.put(content) }));
    const result: ActionResult = {
      files: stored.map(({ path, digest, size, executable }) => ({ path, digest, size, executable })),
      warnings: io.warnings.length > 0 ? io.warnings : undefined,
      log: io.log || undefined,
    };
    if (job.key) this.store.saveResult(job.key, result);
    this.outputs.publish(
      job.outputs,
      result.files,
      stored.map(({ content }) => content),
    );
    return result;
  }
}
