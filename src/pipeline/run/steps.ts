import fs from "node:fs";
import path from "node:path";
import { BkError } from "../../base/diagnostic.ts";
import { removeTree } from "../../base/files.ts";
import { limit, limitExceeded } from "../../base/limits.ts";
import { compareText, plural } from "../../base/text.ts";
import { compileKey } from "../cache-key.ts";
import { ancestorsOf, type BkCommand, type Step, type Task } from "../model.ts";
import { matches } from "../when.ts";
import { archiveClone, Caches, saveContents } from "./archives.ts";
import { failureOf, TimedOut, withPolicy } from "./attempts.ts";
import { ContainerSite } from "./container.ts";
import type { Output, Run } from "./run.ts";
import { HostSite, type Launch, type Site, type Variables } from "./site.ts";

/** One try at a task, or at one of its `for_each` items. */
export interface Job {
  readonly run: Run;
  readonly task: Task;
  /** Its position among the items. */
  readonly index: number;
  readonly env: Variables;
  readonly output: Output;
  readonly signal: AbortSignal;
  onRetry(attempt: number, failure: string): Promise<void>;
}

export interface Yield {
  readonly warning?: string;
  readonly results?: Record<string, string>;
}

/** A task that brings its own files starts with none, as in Agola. Any other works in the checkout. */
const startsEmpty = ({ runtime, steps }: Task) =>
  runtime || steps.some(({ type }) => type === "clone" || type === "restore_workspace");

/** The words that name targets to a command of bk, up to where a step's `args` go. */
function targetWords(command: BkCommand, labels: readonly string[]): readonly string[] {
  if (command !== "gitops") return command === "run" ? [...labels, "--"] : labels;
  const terms = labels.map((label) => (label.startsWith("-") ? `- "${label.slice(1)}"` : `+ "${label}"`));
  return [`--target=set() ${terms.join(" ")}`];
}

/** Runs a task's steps in order, and throws if one fails. */
export async function runSteps(job: Job): Promise<Yield> {
  const { run, task, output, signal } = job;
  const { engine, folders, root } = run.around;
  const { runtime, workingDir } = task;
  const scratch = fs.mkdtempSync(path.join(folders.scratch, "task-"));
  const site =
    runtime && engine
      ? new ContainerSite({ engine, runtime, workingDir, scratch, signal, resolve: (value) => run.resolve(value) })
      : new HostSite(scratch, startsEmpty(task) ? undefined : root, workingDir);
  try {
    if (runtime)
      output.note(
        `${engine ? "starting" : "on the host (--host), without"} ${runtime.containers.map(({ image }) => image).join(", ")}`,
      );
    if (site instanceof ContainerSite) await site.start(output.launcher(signal));
    return await new Steps(job, site, scratch).runAll();
  } finally {
    await site.close();
    removeTree(scratch);
  }
}

class Steps {
  constructor(
    private readonly job: Job,
    private readonly site: Site,
    private readonly scratch: string,
  ) {}

  async runAll(): Promise<Yield> {
    const { run, task, output, signal } = this.job;
    const first: { error?: string; warning?: string } = {};
    for (const step of task.steps) {
      if (step.after === (first.error ? "success" : "failure")) continue;
      try {
        if (step.when && !matches(step.when, run.record.state.context))
          output.note(`skipping ${step.name}: its "when" does not match`);
        else await withPolicy(step.policy, signal, (limited) => this.runOne(step, limited), this.job.onRetry);
      } catch (error) {
        const failure = `${step.name}: ${failureOf(error, signal)}`;
        if (step.policy.failure !== "error" || first.error) output.note(`going on after ${failure}`);
        if (step.policy.failure !== "success") first[step.policy.failure] ??= failure;
      }
    }
    if (first.error) throw new BkError(first.error);
    return { warning: first.warning, results: task.results.length > 0 ? await this.readResults() : undefined };
  }

  private async runOne(step: Step, signal: AbortSignal): Promise<void> {
    const { run, task, output } = this.job;
    const launch = output.launcher(signal);
    const env = { ...this.job.env, BK_RESULTS: this.site.results, ...run.resolveAll(step.environment) };
    const script = { shell: step.shell ?? task.shell, workingDir: step.workingDir, env };
    try {
      if (step.guard && (await this.site.run({ ...script, text: step.guard }, launch)) !== 0) {
        return output.note(`skipping ${step.name}: its condition is false`);
      }
      output.note(`$ ${step.name}`);
      const exitCode = await (step.type === "run"
        ? this.site.run({ ...script, text: step.command }, launch)
        : this.perform(step, env, launch));
      if (exitCode) throw new BkError(`exited with ${exitCode}`);
    } finally {
      if (signal.reason instanceof TimedOut && !this.job.signal.aborted) await this.site.settle();
    }
  }

  private async perform(step: Exclude<Step, { type: "run" }>, env: Variables, launch: Launch): Promise<number | void> {
    const { site, scratch } = this;
    const { run, task, output, index } = this.job;
    const { root, bk, buildFlags, folders } = run.around;
    const caches = new Caches(folders.caches);
    switch (step.type) {
      case "bk": {
        const args = step.args.map((value) => run.resolve(value));
        return launch([...bk, step.command, ...buildFlags, ...targetWords(step.command, step.labels), ...args], {
          cwd: root,
          env,
        });
      }
      case "clone": {
        const archive = path.join(scratch, "clone.tar");
        await archiveClone({ ...step, root, commit: run.record.state.context.commit_sha }, archive, scratch);
        return site.unpack(archive, ".", launch);
      }
      case "save_to_workspace": {
        const name = [index, task.steps.indexOf(step)].map((number) => String(number).padStart(6, "0")).join("-");
        const archive = path.join(this.workspaceOf(task.id), `${name}.tar`);
        return output.note(`saved ${plural(await saveContents(site, step.contents, archive, scratch), "file")}`);
      }
      case "restore_workspace":
        for (const archive of this.savedEarlier()) await site.unpack(archive, step.destDir, launch);
        return;
      case "save_cache": {
        const key = await this.fillKey(step.key, env);
        const isNew = await caches.save(key, (archive) => saveContents(site, step.contents, archive, scratch));
        return output.note(isNew ? `saved the cache ${key}` : `the cache ${key} exists already`);
      }
      case "restore_cache":
        for (const template of step.keys) {
          const key = await this.fillKey(template, env);
          const found = caches.find(key);
          output.note(found ? `restoring the cache ${found.key}` : `no cache starts with ${key}`);
          if (found) return site.unpack(found.archive, step.destDir, launch);
        }
    }
  }

  private workspaceOf(id: string): string {
    return path.join(this.job.run.record.taskFolder(id), "workspace");
  }

  /** What the tasks before this one have saved, earliest first. */
  private savedEarlier(): string[] {
    const { tasks } = this.job.run.pipeline;
    const before = ancestorsOf(this.job.task, tasks);
    const folders = tasks
      .flatMap(({ id }) => (before.has(id) ? this.workspaceOf(id) : []))
      .filter((folder) => fs.existsSync(folder));
    const archivesIn = (folder: string) =>
      fs
        .readdirSync(folder)
        .filter((name) => name.endsWith(".tar"))
        .sort(compareText);
    return folders.flatMap((folder) => archivesIn(folder).map((name) => path.join(folder, name)));
  }

  private async fillKey(template: string, env: Variables): Promise<string> {
    const file = async (name: string) => {
      const found = await this.site.fetch(name);
      if (found) return fs.readFileSync(found);
      throw new BkError(`the cache key needs ${name}, which does not exist`);
    };
    const key = await compileKey(template)({ file, env: (name) => String({ ...process.env, ...env }[name] ?? "") });
    if (this.job.run.around.masker.hide(key) === key) return key;
    throw new BkError("the cache key holds a secret, and keys are stored");
  }

  private async readResults(): Promise<Record<string, string>> {
    const { run, task } = this.job;
    const results: [string, string][] = [];
    for (const name of task.results) {
      const file = await this.site.fetch(`${this.site.results}/${name}`);
      if (!file) throw new BkError(`no step wrote the result "${name}"`, { fix: `write it to "$BK_RESULTS/${name}"` });
      if (fs.statSync(file).size > limit("RESULT_BYTES"))
        throw limitExceeded("RESULT_BYTES").within({ notes: [`it is "${name}"`] });
      const text = fs.readFileSync(file, "utf8").replace(/[\r\n]+$/, "");
      if (text.includes("\0"))
        throw new BkError(`the result "${name}" is not text`, { fix: "hand files on with save_to_workspace" });
      if (run.around.masker.hide(text) !== text) {
        throw new BkError(`the result "${name}" holds a secret, and results are stored`, {
          fix: "give the later task from_variable; or, if it is no secret, read the variable without from_variable",
        });
      }
      results.push([name, text]);
    }
    return Object.fromEntries(results);
  }
}
