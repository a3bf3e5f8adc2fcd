import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { extract } from "tar";
import { BkError } from "../../base/diagnostic.ts";
import { staysInside } from "../../base/files.ts";
import { splitWords } from "../../base/text.ts";

export type Variables = Readonly<Record<string, string>>;

export interface Script {
  readonly text: string;
  /** A command line, to which the name of the script's file is added. */
  readonly shell?: string;
  readonly workingDir?: string;
  readonly env: Variables;
}

/** Runs a program on this machine for a task, shows what it prints, and gives its exit code. */
export type Launch = (
  argv: readonly string[],
  options?: { cwd?: string; env?: Variables; input?: string },
) => Promise<number>;

/** Where a task's steps work. A relative path starts at the task's working folder, and `~` is its home. */
export interface Site {
  /** The folder in which steps write results. */
  readonly results: string;
  run(script: Script, launch: Launch): Promise<number>;
  /** Where on this machine a file or a folder of the site can be read, if it exists. */
  fetch(file: string): Promise<string | undefined>;
  unpack(archive: string, folder: string, launch: Launch): Promise<void>;
  /** Ends what a step that ran out of time has left running. */
  settle(): Promise<void>;
  close(): Promise<void>;
}

export const shellWords = (shell = "/bin/sh -e") => splitWords(shell);

export function resolveIn(home: string, folder: string, file: string): string {
  return /^~(\/|$)/.test(file) ? path.posix.join(home, file.slice(1)) : path.posix.resolve(folder, file);
}

/** This machine: in the checkout, or in an empty folder that has a home of its own around it. */
export class HostSite implements Site {
  readonly results: string;
  private readonly home: string;
  private readonly top: string;
  private readonly folder: string;

  constructor(
    private readonly scratch: string,
    private readonly checkout: string | undefined,
    workingDir = ".",
  ) {
    this.results = path.join(scratch, "results");
    fs.mkdirSync(this.results);
    this.home = checkout ? os.homedir() : path.join(scratch, "home");
    this.top = checkout ?? path.join(this.home, "project");
    this.folder = resolveIn(this.home, this.top, workingDir);
    if (!checkout) fs.mkdirSync(this.writable("."), { recursive: true });
  }

  async run({ text, shell, workingDir = ".", env }: Script, launch: Launch): Promise<number> {
    const cwd = this.resolve(workingDir);
    if (!fs.existsSync(cwd)) throw new BkError(`the working_dir ${cwd} does not exist`);
    const file = path.join(this.scratch, "script");
    fs.writeFileSync(file, text);
    return launch([...shellWords(shell), file], { cwd, env });
  }

  async fetch(file: string): Promise<string | undefined> {
    return [this.resolve(file)].find((found) => fs.existsSync(found));
  }

  async unpack(archive: string, folder: string): Promise<void> {
    const cwd = this.writable(folder);
    fs.mkdirSync(cwd, { recursive: true });
    // `strict` makes an entry that would leave the folder an error.
    await extract({ file: archive, cwd, strict: true, preserveOwner: false }).catch(
      (error: Error & { path?: string }) => {
        throw new BkError(`cannot restore ${error.path ?? "files"} into ${folder}: ${error.message}`);
      },
    );
  }

  async settle(): Promise<void> {
    // The step's process group has been ended already.
  }

  async close(): Promise<void> {
    // All that it made is in the scratch folder, which its task removes.
  }

  private resolve(file: string): string {
    return resolveIn(this.home, this.folder, file);
  }

  /** A path that was written for a container must not land on this machine's own /usr. */
  private writable(folder: string): string {
    const resolved = this.resolve(folder);
    const isInside = (root: string) => staysInside(path.relative(root, resolved));
    if (isInside(this.top) || (isInside(this.home) && (!this.checkout || folder.startsWith("~")))) return resolved;
    throw new BkError(`${resolved} is outside the task's folder`, {
      fix: "use a relative path, or one that starts with ~/",
    });
  }
}
