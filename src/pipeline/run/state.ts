import fs from "node:fs";
import path from "node:path";
import { BkError, UsageError } from "../../base/diagnostic.ts";
import { errorCode, readIfPresent, writeAtomically } from "../../base/files.ts";
import { sha256 } from "../../base/hash.ts";
import { isRecord } from "../../base/json.ts";
import type { Ending } from "../forecast.ts";
import type { Context, Pipeline } from "../model.ts";

const VERSION = 1;
const STATE_FILE = "state.json";

export interface TaskState {
  readonly id: string;
  status: Ending["status"] | "pending" | "running" | "waiting" | "interrupted";
  reason?: string;
  attempts?: number;
  started_at?: string;
  duration_ms?: number;
  results?: Record<string, string>;
  /** The positions of the `for_each` items that have succeeded. */
  items_done?: number[];
  /** What `--approve` must be given for it to go on. */
  awaits?: string[];
}

/** A run as it is stored, and as `--json` prints it. Later releases must read it: only add to it. */
export interface RunState {
  readonly version: typeof VERSION;
  readonly pipeline: string;
  readonly run: number;
  readonly definition: string;
  readonly context: Context;
  readonly started_at: string;
  duration_ms: number;
  status: "running" | "success" | "failed" | "waiting" | "interrupted";
  approved: string[];
  readonly tasks: TaskState[];
}

/** A name for a file that any text can have, and that no other text has. */
export function fileNameOf(text: string): string {
  const plain = text.replace(/[^\w-]+/g, "_").slice(0, 80);
  return /^[a-z\d_-]{1,80}$/.test(text) ? text : `${plain}.${sha256(text).slice(0, 8)}`;
}

/** The folder of one run: its state, and under tasks/ what each task has printed and saved. */
export class RunRecord {
  private constructor(
    readonly folder: string,
    readonly state: RunState,
  ) {}

  /** Starts the next run of those that `runs` holds. */
  static create(runs: string, { label, digest, tasks }: Pipeline, context: Context): RunRecord {
    // Logs may hold what nobody declared a secret.
    fs.mkdirSync(runs, { recursive: true, mode: 0o700 });
    for (let run = (numbersIn(runs)[0] ?? 0) + 1; ; run++) {
      const folder = path.join(runs, String(run));
      try {
        fs.mkdirSync(folder);
      } catch (error) {
        if (errorCode(error) === "EEXIST") continue;
        throw error;
      }
      const record = new RunRecord(folder, {
        version: VERSION,
        pipeline: label,
        run,
        definition: digest,
        context,
        started_at: new Date().toISOString(),
        duration_ms: 0,
        status: "running",
        approved: [],
        tasks: tasks.map(({ id }) => ({ id, status: "pending" })),
      });
      record.save();
      return record;
    }
  }

  /** The latest run, if there is one. */
  static latest(runs: string): RunRecord | undefined {
    const run = numbersIn(runs).find((number) => fs.existsSync(path.join(runs, String(number), STATE_FILE)));
    return run === undefined ? undefined : RunRecord.open(runs, run);
  }

  static open(runs: string, run: number): RunRecord {
    const folder = path.join(runs, String(run));
    const file = path.join(folder, STATE_FILE);
    const content = readIfPresent(file);
    if (!content) throw new UsageError(`there is no run ${run} in ${runs}`);
    return new RunRecord(folder, parseState(content.toString(), file));
  }

  /** The same run as it is on disk now. */
  reopen(): RunRecord {
    return RunRecord.open(path.dirname(this.folder), this.state.run);
  }

  task(id: string): TaskState {
    return this.state.tasks.find((task) => task.id === id)!;
  }

  taskFolder(id: string): string {
    return path.join(this.folder, "tasks", fileNameOf(id));
  }

  logOf(id: string): string {
    return path.join(this.taskFolder(id), "log");
  }

  /** The approvals that the run waits for. */
  awaited(): string[] {
    return this.state.tasks.flatMap(({ status, awaits = [] }) => (status === "waiting" ? awaits : []));
  }

  save(): void {
    writeAtomically(path.join(this.folder, STATE_FILE), `${JSON.stringify(this.state, null, 2)}\n`);
  }
}

/** Highest first. */
function numbersIn(runs: string): number[] {
  const names = fs.existsSync(runs) ? fs.readdirSync(runs) : [];
  return names.flatMap((name) => (/^[1-9]\d*$/.test(name) ? Number(name) : [])).sort((a, b) => b - a);
}

function parseState(text: string, file: string): RunState {
  let state: unknown;
  try {
    state = JSON.parse(text);
  } catch {
    // Reported below, with all other damage.
  }
  if (isRecord(state) && Number(state.version) > VERSION) {
    throw new BkError(`a newer bk wrote this run, in format ${state.version}`, { place: { file }, fix: "upgrade bk" });
  }
  if (isRecord(state) && state.version === VERSION && isRecord(state.context) && Array.isArray(state.approved)) {
    if (Array.isArray(state.tasks) && state.tasks.every(isRecord)) return state as unknown as RunState;
  }
  throw new BkError("the state of this run is damaged", { place: { file }, fix: "start a new run, without --resume" });
}
