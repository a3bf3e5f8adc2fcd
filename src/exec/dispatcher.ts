import type { Folders, Job, JobOutcome } from "./job.ts";
import { Performer } from "./perform.ts";
import type { Runners } from "./runner.ts";
import { WorkerThread } from "./worker.ts";

export interface DispatcherOptions {
  readonly runners: Runners;
  readonly folders: Folders;
  readonly workerScript: URL;
  /** How many jobs may run at once. */
  readonly jobs: number;
  /** More threads than cores would only warm up the same engine more often. */
  readonly cores: number;
}

interface Waiting {
  readonly job: Job;
  readonly onStart: () => void;
  resolve(outcome: Promise<JobOutcome> | JobOutcome): void;
}

/** A worker must load and warm up its own engines, which only this much waiting work repays. */
const WORK_PER_WORKER_MS = 250;
/** Rough costs, for judging a queue before any of it has run. */
const GUESSED_JOB_MS = 1;
const GUESSED_BYTES_PER_MS = 20_000;
/** How much work a worker is handed ahead, so that it does not idle while the main thread is busy. */
const LOOKAHEAD_MS = 30;

function guessCost({ inputs }: Job): number {
  return GUESSED_JOB_MS + inputs.reduce((bytes, { size }) => bytes + size, 0) / GUESSED_BYTES_PER_MS;
}

/** Decides when and on which thread each job runs. The main thread works too, so a small build starts no worker. */
export class Dispatcher {
  private readonly performer: Performer;
  private readonly engineJobs: Waiting[] = [];
  private readonly processJobs: Waiting[] = [];
  private readonly workers: WorkerThread[] = [];
  private runningProcesses = 0;
  private isMainBusy = false;
  private isCancelled = false;
  private guessedBacklogMs = 0;
  private readonly measured = { jobs: 0, ms: 0 };

  constructor(private readonly options: DispatcherOptions) {
    this.performer = new Performer(options.runners, options.folders);
  }

  perform(job: Job, onStart: () => void): Promise<JobOutcome> {
    return new Promise((resolve) => {
      if (this.isCancelled) return resolve({ status: "skipped" });
      const isEngine = this.options.runners[job.kind]!.work === "engine";
      (isEngine ? this.engineJobs : this.processJobs).push({ job, onStart, resolve });
      if (isEngine) this.guessedBacklogMs += guessCost(job);
      this.dispatch();
    });
  }

  /** Lets what is running finish, and starts nothing more. */
  cancel(): void {
    this.isCancelled = true;
    for (const { resolve } of [...this.engineJobs.splice(0), ...this.processJobs.splice(0)]) {
      resolve({ status: "skipped" });
    }
  }

  close(): void {
    this.cancel();
    for (const worker of this.workers.splice(0)) worker.stop();
  }

  private get hasRoom(): boolean {
    const busyWorkers = this.workers.filter((worker) => worker.load > 0).length;
    return this.runningProcesses + Number(this.isMainBusy) + busyWorkers < this.options.jobs;
  }

  private get typicalMs(): number {
    const { jobs, ms } = this.measured;
    return jobs > 0 ? ms / jobs : this.guessedBacklogMs / Math.max(1, this.engineJobs.length);
  }

  private dispatch(): void {
    while (this.processJobs.length > 0 && this.hasRoom) this.startProcess(this.processJobs.shift()!);
    if (this.engineJobs.length > 0 && !this.isMainBusy && this.hasRoom) this.startOnMain(this.takeEngineJob());
    this.hire();
    const fairShare = Math.ceil(this.engineJobs.length / (this.workers.length + 1));
    const lookahead = Math.min(fairShare, Math.ceil(LOOKAHEAD_MS / this.typicalMs));
    for (const worker of this.workers) {
      while (
        worker.isReady &&
        worker.load < lookahead &&
        this.engineJobs.length > 0 &&
        (worker.load > 0 || this.hasRoom)
      ) {
        const { job, onStart, resolve } = this.takeEngineJob();
        onStart();
        resolve(worker.perform(job).finally(() => this.dispatch()));
      }
    }
  }

  private hire(): void {
    const { jobs, cores } = this.options;
    const backlog = this.engineJobs.length;
    const wanted = Math.min(jobs - 1, cores - 1, backlog, Math.floor((backlog * this.typicalMs) / WORK_PER_WORKER_MS));
    while (this.workers.length < wanted) this.addWorker();
  }

  private addWorker(): WorkerThread {
    const worker = new WorkerThread(this.options.workerScript, this.options.folders, () => this.dispatch());
    this.workers.push(worker);
    return worker;
  }

  private async performOnMain(job: Job): Promise<JobOutcome> {
    const outcome = await this.performer.perform(job);
    const needsStack = outcome.status === "failed" && outcome.needsStack;
    return needsStack ? (this.workers[0] ?? this.addWorker()).perform(job) : outcome;
  }

  private takeEngineJob(): Waiting {
    const next = this.engineJobs.shift()!;
    this.guessedBacklogMs -= guessCost(next.job);
    return next;
  }

  private startProcess({ job, onStart, resolve }: Waiting): void {
    this.runningProcesses++;
    onStart();
    resolve(
      this.performer.perform(job).finally(() => {
        this.runningProcesses--;
        // Later, so that a failure can cancel the queue first.
        setImmediate(() => this.dispatch());
      }),
    );
  }

  private startOnMain({ job, onStart, resolve }: Waiting): void {
    this.isMainBusy = true;
    // An engine blocks the thread, so workers' replies and signals get their turn first.
    setImmediate(() => {
      if (this.isCancelled) return resolve({ status: "skipped" });
      onStart();
      const started = performance.now();
      resolve(
        this.performOnMain(job).finally(() => {
          this.measured.jobs++;
          this.measured.ms += performance.now() - started;
          this.isMainBusy = false;
          this.dispatch();
        }),
      );
    });
  }
}
