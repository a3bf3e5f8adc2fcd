import { BkError } from "./diagnostic.ts";
import { interrupted, withCleanup } from "./interrupt.ts";

export interface ProcessOptions {
  readonly cwd?: string;
  /** The child's whole environment. Defaults to bk's own. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  readonly input?: string | Uint8Array;
  /** Hands bk's own terminal to the child, in place of capturing what it prints. */
  readonly inherit?: boolean;
  /** Gets output as it comes, in place of capturing it. */
  readonly onOutput?: (chunk: Buffer, stream: "stdout" | "stderr") => void;
  readonly timeoutMs?: number;
  /** Stops the child. Defaults to Ctrl-C; clean-up that must run after Ctrl-C passes `null`. */
  readonly signal?: AbortSignal | null;
  /** Starts the child in a process group of its own, all of which is ended when the child is. */
  readonly group?: boolean;
  /** What to tell the user if the program is not there. */
  readonly fixIfMissing?: string;
}

export interface ProcessResult {
  /** 128 plus the signal's number for a child that was killed. */
  readonly exitCode: number;
  readonly timedOut: boolean;
  readonly stdout: Buffer;
  readonly stderr: string;
}

const GRACE_MS = 2000;

function signalGroup(leader: number, signal: NodeJS.Signals): void {
  try {
    process.kill(-leader, signal);
  } catch {
    // The group has already gone.
  }
}

/** Runs a program with no shell. A non-zero exit is a result; a program that cannot start, or an abort, throws. */
export async function runProcess(
  program: string,
  args: readonly string[],
  options: ProcessOptions = {},
): Promise<ProcessResult> {
  const { cwd, env, input, inherit, onOutput, timeoutMs, signal = interrupted, group = false } = options;
  const [{ execa }, { constants }] = await Promise.all([import("execa"), import("node:os")]);
  signal?.throwIfAborted();
  const child = execa(program, args, {
    cwd,
    env,
    extendEnv: env === undefined,
    stdin: input !== undefined ? "pipe" : inherit ? "inherit" : "ignore",
    stdout: inherit ? "inherit" : "pipe",
    stderr: inherit ? "inherit" : "pipe",
    input,
    buffer: false,
    encoding: "buffer",
    detached: group,
    reject: false,
  });
  const captured = { stdout: [] as Buffer[], stderr: [] as Buffer[] };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream]?.on("data", (chunk: Buffer) => (onOutput ? onOutput(chunk, stream) : captured[stream].push(chunk)));
  }

  const send = (name: NodeJS.Signals) => (group && child.pid ? signalGroup(child.pid, name) : child.kill(name));
  const timers: NodeJS.Timeout[] = [];
  const stop = () => {
    send("SIGTERM");
    timers.push(setTimeout(() => send("SIGKILL"), GRACE_MS));
  };
  let timedOut = false;
  const expire = () => {
    timedOut = true;
    stop();
  };
  if (timeoutMs !== undefined) timers.push(setTimeout(expire, timeoutMs));
  signal?.addEventListener("abort", stop);
  // What the child left running would hold its pipes open, and bk with them.
  const endGroup = () => {
    send("SIGKILL");
    // A daemon that has left the group cannot be ended, only no longer listened to.
    const hangUp = () => [child.stdout, child.stderr].map((stream) => stream?.destroy());
    timers.push(setTimeout(() => setImmediate(hangUp), GRACE_MS));
  };
  if (group) child.once("exit", endGroup);

  const result = await withCleanup(async () => await child);
  for (const timer of timers) clearTimeout(timer);
  signal?.removeEventListener("abort", stop);
  signal?.throwIfAborted();

  if (result.exitCode === undefined && result.signal === undefined) {
    const reason = result.code === "ENOENT" ? "it was not found" : (result.originalMessage ?? result.code);
    throw new BkError(`cannot run ${program}: ${reason}`, { fix: options.fixIfMissing });
  }
  return {
    exitCode: result.exitCode ?? 128 + constants.signals[result.signal!],
    timedOut,
    stdout: Buffer.concat(captured.stdout),
    stderr: Buffer.concat(captured.stderr).toString(),
  };
}
