import fs from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { errorCode, isMissing } from "./files.ts";
import { interrupted } from "./interrupt.ts";

const POLL_MS = 50;

/** Names a running process. Where /proc tells when it started, a later process with the same pid has another name. */
function processName(pid: number): string | undefined {
  try {
    const fields = fs.readFileSync(`/proc/${pid}/stat`, "latin1").split(") ").at(-1)!.split(" ");
    return fields[0] === "Z" ? undefined : `${pid}@${fields[19]}`;
  } catch {
    try {
      process.kill(pid, 0);
    } catch (error) {
      if (errorCode(error) !== "EPERM") return undefined;
    }
    return `${pid}@`;
  }
}

function holderOf(file: string): string | undefined {
  try {
    return fs.readlinkSync(file);
  } catch (error) {
    return isMissing(error) ? undefined : "damaged";
  }
}

/** Takes the lock, or gives the pid of the live process that has it. A link is made whole or not at all. */
function tryLock(file: string): number | undefined {
  for (;;) {
    try {
      fs.symlinkSync(processName(process.pid)!, file);
      return undefined;
    } catch (error) {
      if (errorCode(error) !== "EEXIST") throw error;
    }
    const holder = holderOf(file);
    if (holder === undefined) continue;
    const pid = Number.parseInt(holder, 10);
    if (pid > 0 && processName(pid) === holder) return pid;
    // Two waiters may find the same dead holder. Only one at a time may clear it, or the other would clear its heir.
    const clearing = `${file}.clearing`;
    const clearer = tryLock(clearing);
    if (clearer !== undefined) return clearer;
    if (holderOf(file) === holder) fs.rmSync(file, { force: true, recursive: true });
    fs.rmSync(clearing, { force: true });
  }
}

/** Runs work while no other process on this machine holds `file`. A holder that was killed does not count. */
export async function withLock<T>(file: string, onWait: (holder: number) => void, work: () => Promise<T>): Promise<T> {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  const holder = tryLock(file);
  if (holder !== undefined) {
    onWait(holder);
    do await sleep(POLL_MS, undefined, { signal: interrupted });
    while (tryLock(file) !== undefined);
  }
  try {
    return await work();
  } finally {
    fs.rmSync(file, { force: true });
  }
}
