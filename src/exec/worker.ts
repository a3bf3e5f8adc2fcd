import { parentPort, Worker, workerData } from "node:worker_threads";
import { limit } from "../base/limits.ts";
import type { Folders, Job, JobOutcome } from "./job.ts";
import { Performer } from "./perform.ts";
import type { Runners } from "./runner.ts";

/** A thread that performs jobs in the order that it is given them. Its stack is far deeper than the main thread's. */
export class WorkerThread {
  private readonly thread: Worker;
  private readonly awaited: { resolve(outcome: JobOutcome): void; reject(error: unknown): void }[] = [];
  isReady = false;

  constructor(script: URL, folders: Folders, onReady: () => void) {
    this.thread = new Worker(script, { workerData: folders, resourceLimits: { stackSizeMb: limit("STACK_MB") } });
    this.thread.on("message", (outcome: JobOutcome | "ready") => {
      if (outcome !== "ready") return this.awaited.shift()!.resolve(outcome);
      this.isReady = true;
      onReady();
    });
    this.thread.on("error", (error) => {
      this.isReady = false;
      for (const { reject } of this.awaited.splice(0)) reject(error);
    });
  }

  get load(): number {
    return this.awaited.length;
  }

  perform(job: Job): Promise<JobOutcome> {
    this.thread.postMessage(job);
    return new Promise((resolve, reject) => this.awaited.push({ resolve, reject }));
  }

  stop(): void {
    void this.thread.terminate();
    for (const { resolve } of this.awaited.splice(0)) resolve({ status: "skipped" });
  }
}

/** The other end: what a worker's script calls. */
export function serveJobs(runners: Runners): void {
  const port = parentPort!;
  const performer = new Performer(runners, workerData as Folders);
  let previous = Promise.resolve();
  port.on("message", (job: Job) => {
    previous = previous.then(async () => port.postMessage(await performer.perform(job)));
  });
  port.postMessage("ready");
}
