import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { BkError, type Diagnostic, type MissingInput } from "../base/diagnostic.ts";
import { removeTree, staysInside, uniqueName } from "../base/files.ts";
import { limit } from "../base/limits.ts";
import { statIfPresent } from "../base/stat-cache.ts";
import { FileTree } from "./file-tree.ts";
import type { Job } from "./job.ts";
import type { ActionIO } from "./runner.ts";
import type { Content } from "./store.ts";

const LONGEST_LOG = 1 << 20;

/** The world of one running job. It holds back what the runner makes until the job is known to have succeeded. */
export class JobIO implements ActionIO {
  readonly owner: string;
  readonly inputs: FileTree;
  readonly made = new Map<string, { content: Content; executable: boolean }>();
  readonly warnings: Diagnostic[] = [];
  log = "";
  private scratchRoot: string | undefined;

  constructor(
    private readonly job: Job,
    readonly outOfBounds: ActionIO["outOfBounds"],
  ) {
    this.owner = job.owner;
    this.inputs = new FileTree(job.inputs);
  }

  get timeoutSeconds(): number {
    return this.job.timeoutSeconds ?? limit("ACTION_SECONDS");
  }

  write(file: string, data: string | Uint8Array, { executable = false } = {}): void {
    this.add(file, typeof data === "string" ? Buffer.from(data) : data, executable);
  }

  scratch(): string {
    this.scratchRoot ??= fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "bk-")));
    return fs.mkdtempSync(`${this.scratchRoot}/`);
  }

  adopt(file: string, made: string, { executable = false } = {}): void {
    const stats = statIfPresent(made);
    const real = stats && fs.realpathSync(made);
    // A link out of the sandbox would smuggle in a file that is not an input.
    if (!stats || !real?.startsWith(`${this.scratchRoot}/`)) {
      throw new BkError(`the output ${file} is a link that leads nowhere, or out of the action's folder`, {
        fix: "copy the file instead of linking to it",
      });
    }
    if (stats.isDirectory()) {
      if (`${fs.realpathSync(path.dirname(made))}/`.startsWith(`${real}/`)) {
        throw new BkError(`the output ${file} is a link to a folder that contains it`);
      }
      for (const name of fs.readdirSync(made)) this.adopt(`${file}/${name}`, path.join(made, name));
    } else if (stats.isFile()) {
      // The store takes its file away, so it gets a name of its own: other outputs may be links to this one.
      const kept = path.join(this.scratchRoot!, uniqueName());
      fs.linkSync(real, kept);
      this.add(file, { file: kept }, executable || (stats.mode & 0o100) !== 0);
    } else {
      throw new BkError(`the output ${file} is neither a file nor a folder`);
    }
  }

  tool(name: string): string {
    const found = this.job.tools[name];
    if (found === undefined) throw new Error(`the tool ${name} was used without being declared`);
    return found;
  }

  warn(diagnostic: Diagnostic): void {
    this.warnings.push(diagnostic);
  }

  print(text: string): void {
    this.log += text;
    if (this.log.length > 2 * LONGEST_LOG) this.log = `[earlier output cut]\n${this.log.slice(-LONGEST_LOG)}`;
  }

  missing(missingInput: MissingInput): BkError {
    return new BkError(`${missingInput.candidates[0]} is not an input of ${this.owner}`, { missingInput });
  }

  close(): void {
    if (this.scratchRoot) removeTree(this.scratchRoot);
  }

  private add(file: string, content: Content, executable: boolean): void {
    const isDeclared = this.job.outputs.some(({ path: root, directory }) =>
      directory ? file.startsWith(`${root}/`) && isPlainPath(file.slice(root.length + 1)) : file === root,
    );
    if (isDeclared) this.made.set(file, { content, executable });
    else throw new BkError(`${file} is not among the outputs that ${this.owner} declares`);
  }
}

function isPlainPath(relative: string): boolean {
  return staysInside(relative) && path.posix.normalize(relative) === relative && !/^\.$|\/$/.test(relative);
}
