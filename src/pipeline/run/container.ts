import { randomBytes } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { BkError } from "../../base/diagnostic.ts";
import { uniqueName } from "../../base/files.ts";
import { runProcess } from "../../base/process.ts";
import { shellQuote, splitWords } from "../../base/text.ts";
import type { Container, Runtime, Value } from "../model.ts";
import { type Launch, resolveIn, type Script, type Site, shellWords } from "./site.ts";

/** Under /tmp, since any user of any image can write there. */
const OWN_FOLDER = "/tmp/bk";

export interface Pod {
  /** docker or podman. */
  readonly engine: string;
  readonly runtime: Runtime;
  readonly workingDir?: string;
  readonly scratch: string;
  resolve(value: Value): string;
  readonly signal: AbortSignal;
}

/**
 * A task's containers. Nothing is mounted, so the engine may be remote and leaves no files of root's behind. Scripts
 * and their variables go in through stdin, where no process list shows them.
 */
export class ContainerSite implements Site {
  readonly results = `${OWN_FOLDER}/results`;
  private readonly main = `bk-${randomBytes(6).toString("hex")}`;
  private readonly started: string[] = [];
  private home = "";
  private folder = "";

  constructor(private readonly pod: Pod) {}

  async start(launch: Launch): Promise<void> {
    const [main, ...services] = this.pod.runtime.containers;
    // A service owns the network, so that it outlasts a restart of the main container.
    for (const [i, service] of services.entries()) await this.startOne(`${this.main}-${i + 1}`, service, launch);
    // With its stdin held open, a shell waits for ever.
    await this.startOne(this.main, { ...main!, entrypoint: main!.entrypoint ?? "/bin/sh" }, launch);
    this.home = (await this.ask(["exec", this.main, "/bin/sh", "-c", 'printf %s "$HOME"'])) || "/";
    this.folder = resolveIn(this.home, path.posix.join(this.home, "project"), this.pod.workingDir ?? ".");
    await this.ask(["exec", this.main, "mkdir", "-p", this.folder, this.results]);
  }

  run({ text, shell, workingDir = ".", env }: Script, launch: Launch): Promise<number> {
    const file = `${OWN_FOLDER}/script`;
    const lines = [
      ...Object.entries(env).map(([name, value]) => `export ${name}=${shellQuote(value)}`),
      `printf %s ${shellQuote(text)} >${file}`,
      `cd ${shellQuote(this.resolve(workingDir))}`,
      `exec ${[...shellWords(shell), file].map(shellQuote).join(" ")} </dev/null`,
    ];
    return launch([this.pod.engine, "exec", "--interactive", this.main, "/bin/sh", "-e"], {
      input: `${lines.join("\n")}\n`,
    });
  }

  async fetch(file: string): Promise<string | undefined> {
    const [source, copy] = [this.resolve(file), path.join(this.pod.scratch, uniqueName())];
    // The engine would copy a link as a link.
    const real = await this.ask(["exec", this.main, "/bin/sh", "-c", '[ ! -e "$0" ] || readlink -f "$0"', source]);
    if (real) await this.ask(["cp", `${this.main}:${real.replace(/\n$/, "")}`, copy]);
    return real ? copy : undefined;
  }

  async unpack(archive: string, folder: string, launch: Launch): Promise<void> {
    const copy = `${OWN_FOLDER}/archive.tar`;
    // The engine copies it in as root. Unpacking it inside gives the files to the container's user.
    fs.chmodSync(archive, 0o644);
    await this.ask(["cp", archive, `${this.main}:${copy}`]);
    const text = `mkdir -p "$DEST" && tar -xof ${copy} -C "$DEST" && rm -f ${copy}`;
    if ((await this.run({ text, env: { DEST: this.resolve(folder) } }, launch)) !== 0)
      throw new BkError(`cannot restore files into ${folder}`);
  }

  /** Ending `exec` does not end what it started. */
  async settle(): Promise<void> {
    await this.ask(["restart", "-t", "0", this.main]);
  }

  async close(): Promise<void> {
    for (const name of this.started.toReversed())
      await runProcess(this.pod.engine, ["rm", "--force", "--volumes", name], { signal: null });
  }

  private resolve(file: string): string {
    return resolveIn(this.home, this.folder, file);
  }

  private async startOne(name: string, container: Container, launch: Launch): Promise<void> {
    const { engine, runtime, resolve } = this.pod;
    const [program, ...words] = splitWords(container.entrypoint ?? "");
    const values = [...container.environment];
    const isText = ([, value]: [string, Value]) => typeof value === "string";
    const options = [
      `--name=${name}`,
      "--stop-timeout=0",
      this.started[0] && `--network=container:${this.started[0]}`,
      runtime.arch && `--platform=linux/${runtime.arch}`,
      container.user && `--user=${container.user}`,
      container.privileged && "--privileged",
      program && `--entrypoint=${program}`,
      ...container.tmpfs.map(({ path: folder, bytes }) => `--tmpfs=${folder}:exec${bytes ? `,size=${bytes}` : ""}`),
      // With no value, the engine takes a variable from its own environment.
      ...values.map((entry) => `--env=${isText(entry) ? entry.join("=") : entry[0]}`),
    ].filter((option) => typeof option === "string");
    const env = Object.fromEntries(
      values.filter((entry) => !isText(entry)).map(([key, value]) => [key, resolve(value)]),
    );
    this.started.push(name);
    if (
      (await launch([engine, "run", "--detach", "--interactive", ...options, container.image, ...words], { env })) === 0
    )
      return;
    throw new BkError(`${path.basename(engine)} could not start ${container.image}`, {
      fix: "to do without containers, pass --host",
    });
  }

  private async ask(args: readonly string[]): Promise<string> {
    const { exitCode, stdout, stderr } = await runProcess(this.pod.engine, args, { signal: this.pod.signal });
    if (exitCode === 0) return stdout.toString();
    throw new BkError(`${path.basename(this.pod.engine)} ${args[0]} failed: ${stderr.trim()}`);
  }
}
