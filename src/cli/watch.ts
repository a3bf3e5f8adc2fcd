import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { BkError, UsageError } from "../base/diagnostic.ts";
import { isSystemError } from "../base/files.ts";
import { interrupted } from "../base/interrupt.ts";
import type { Terminal } from "../base/terminal.ts";
import type { FileTree } from "../exec/file-tree.ts";
import { Changes } from "../session/changes.ts";
import type { SessionOptions } from "../session/flags.ts";
import { Session } from "../session/session.ts";
import { findRoot } from "../workspace/workspace.ts";
import { Exit } from "./command.ts";

const POLL_MS = 150;
/** In a large workspace, looking takes at most this part of the time. */
const BUSY_SHARE = 0.1;
const QUIET_MS = 80;
/** A file that is written without pause must not hold the next round back for ever. */
const LONGEST_BURST_MS = 5000;

const rest = (ms: number) => sleep(ms, undefined, { signal: interrupted });

/** Waits for a change, and then for the end of the burst that it is part of, such as a checkout. */
async function nextChange(changes: Changes): Promise<string> {
  for (;;) {
    const started = performance.now();
    if (changes.find()) {
      let activity: string | undefined;
      while (performance.now() - started < LONGEST_BURST_MS) {
        const earlier = activity;
        activity = changes.activity();
        if (activity === earlier) break;
        await rest(QUIET_MS);
      }
      // An editor may have made a file and removed it again.
      const changed = changes.find();
      if (changed) return changed;
    }
    await rest(Math.max(POLL_MS, (performance.now() - started) / BUSY_SHARE));
  }
}

/** Shows an error that an edit may mend, and throws any other. */
function survive(error: unknown, terminal: Terminal): void {
  if (interrupted.aborted || !(error instanceof BkError || isSystemError(error))) throw error;
  terminal.error(error instanceof BkError ? error.diagnostic : { message: error.message });
}

/** Does the work in a new session, and again after each change to what it read. Only Ctrl-C or bad usage ends it. */
export async function watch(
  options: SessionOptions,
  terminal: Terminal,
  work: (session: Session, changes: Changes) => Promise<unknown>,
): Promise<never> {
  // By name, since a checkout may remove the folder and make it anew.
  const folder = fs.realpathSync(".");
  const root = findRoot(folder) ?? folder;
  for (let round = 1; ; round++) {
    const changes = new Changes(root, options);
    try {
      changes.session = await Session.open(folder, options, terminal);
      await work(changes.session, changes);
    } catch (error) {
      if (round === 1 && error instanceof UsageError) throw error;
      survive(error, terminal);
    }
    terminal.status("");
    terminal.info(terminal.paint("dim", "Watching for changes (Ctrl-C to stop)"));
    terminal.info(`\n${terminal.paint("bold", `${await nextChange(changes)} changed`)}`);
  }
}

/** Targets that are built, and ready to run. */
export interface PreparedRun {
  readonly files: FileTree;
  /** Whether they are all programs, which may run for ever. */
  readonly isProgram: boolean;
  run(replaced?: AbortSignal): Promise<number>;
}

/**
 * Runs the targets after each build that differs from the last one run. A deployment always finishes first. A program
 * runs meanwhile, and is stopped only once there is a newer build to start.
 */
export function watchAndRun(
  options: SessionOptions,
  terminal: Terminal,
  prepare: (session: Session) => Promise<PreparedRun>,
): Promise<never> {
  /** What is running, or last ran to success. */
  let current: string | undefined;
  let stopProgram: (() => Promise<void>) | undefined;

  async function runOnce({ run }: PreparedRun, version: string, replaced?: AbortSignal): Promise<void> {
    current = version;
    let exitCode: number = Exit.failed;
    try {
      exitCode = await run(replaced);
    } finally {
      if (exitCode !== Exit.ok) current = undefined;
    }
    if (replaced || exitCode !== Exit.ok) terminal.info(`The run ended with exit code ${exitCode}`);
  }

  return watch(options, terminal, async (session, changes) => {
    const prepared = await prepare(session);
    const { files } = prepared;
    const version = JSON.stringify([changes.contents(), files.paths().map((file) => files.entry(file).digest)]);
    if (version === current) return terminal.info("Nothing that the run uses has changed");
    await stopProgram?.();
    if (!prepared.isProgram) return runOnce(prepared, version);

    const replacing = new AbortController();
    const replaced = AbortSignal.any([replacing.signal, interrupted]);
    const running = runOnce(prepared, version, replaced).catch((error) => {
      if (!replaced.aborted) survive(error, terminal);
    });
    stopProgram = () => {
      replacing.abort();
      return running;
    };
  }).finally(() => stopProgram?.());
}
