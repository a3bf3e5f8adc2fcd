import path from "node:path";
import { runners } from "../../rules/runners.ts";
import { BkError, type Diagnostic, formatPlace } from "../base/diagnostic.ts";
import { limit } from "../base/limits.ts";
import { withLock } from "../base/lock.ts";
import type { Terminal } from "../base/terminal.ts";
import { plural } from "../base/text.ts";
import type { Action, Artifact } from "../exec/action.ts";
import { collectGarbageIfDue } from "../exec/collect-garbage.ts";
import { type ExecuteOptions, Executor, type Host, type Outcome } from "../exec/executor.ts";
import type { FileTree, LocatedFile } from "../exec/file-tree.ts";
import type { RemoteBuild } from "../exec/remote/remote-build.ts";
import type { Notice } from "../graph/loader.ts";
import type { Plan, Selection } from "../graph/plan.ts";
import type { Target } from "../graph/rule.ts";
import { settle } from "../workspace/deferred.ts";
import type { Observation } from "../workspace/sources.ts";
import { Workspace } from "../workspace/workspace.ts";
import type { SessionOptions } from "./flags.ts";
import type { Graph } from "./graph.ts";
import { PlanCache } from "./plan-cache.ts";
import { Profile } from "./profile.ts";
import { Progress } from "./progress.ts";

export interface Execution {
  readonly executor: Executor;
  readonly executed: number;
  readonly cached: number;
  /** Actions other than tests that failed. Their errors have been shown. */
  readonly failed: number;
}

/** One command's work in a workspace: load, analyse, build. It sees the sources as they were when first read. */
export class Session {
  private loadedGraph: Promise<Graph> | undefined;
  private readonly reusedPlans: (readonly Observation[])[] = [];
  private readonly executors: Executor[] = [];
  private readonly profile: Profile | undefined;

  static async open(folder: string, options: SessionOptions, terminal: Terminal): Promise<Session> {
    return new Session(await Workspace.open(folder, options), options, terminal);
  }

  private constructor(
    readonly workspace: Workspace,
    readonly options: SessionOptions,
    readonly terminal: Terminal,
  ) {
    this.profile = options.profile === undefined ? undefined : new Profile(path.resolve(options.profile));
  }

  graph(): Promise<Graph> {
    this.loadedGraph ??= import("./graph.ts").then(
      ({ Graph }) => new Graph(this.workspace, (notice) => this.show(notice)),
    );
    return this.loadedGraph;
  }

  /** Loads and analyses the targets that the patterns name. */
  async targets(patterns: readonly string[]): Promise<Target[]> {
    return this.timed("load and analyse", async () => (await this.graph()).targets(patterns));
  }

  /** Builds files of targets that this session has analysed, or throws. */
  async build(files: readonly Artifact[]): Promise<FileTree> {
    const { executor, failed } = await this.execute((await this.graph()).analyzer.actions.neededFor(files));
    if (failed > 0) throw new BkError(`the build failed: ${plural(failed, "action")} did not succeed`);
    return executor.files(files);
  }

  /** What building a selection takes: as worked out before, if nothing that it came from has changed. */
  async plan(selection: Selection, withTests: boolean): Promise<Plan> {
    const cache = new PlanCache(this.workspace, [selection, withTests]);
    const saved = await this.timed("check the saved plan", () => cache.load());
    for (const notice of saved?.notices ?? []) this.show(notice);
    if (saved) {
      this.reusedPlans.push(saved.observations);
      return saved.plan;
    }
    const graph = await this.graph();
    const plan = await this.timed("load and analyse", () => graph.plan(selection, withTests));
    if (plan.errors.length === 0) cache.save(plan, graph.notices);
    return plan;
  }

  /** Brings the actions' outputs up to date, and shows the errors of those that fail. */
  async execute(
    actions: readonly Action[],
    settings: Pick<ExecuteOptions, "rerunTests" | "spared"> = {},
  ): Promise<Execution> {
    const { jobs, keep_going: keepGoing, explain = false } = this.options;
    const listener = new Progress(this.terminal, actions.length, explain, this.profile);
    const executor = await this.exclusively(async () => {
      const host = this.host();
      const remote = await this.remote(host);
      const running = new Executor(host, { jobs, keepGoing, ...settings, listener, remote });
      this.executors.push(running);
      await this.timed("execute", () => running.run(actions)).finally(() => {
        listener.close();
        return remote?.finish();
      });
      this.workspace.stats.save();
      return running;
    });

    const counts = { executed: 0, cached: 0, failed: 0 };
    for (const [action, outcome] of executor.outcomes) {
      if (outcome.status !== "failed") counts[outcome.status]++;
      else if (action.isTest) counts.executed++;
      else {
        counts.failed++;
        this.terminal.error(await this.describeFailure(action, outcome));
      }
    }
    if (counts.executed > 0) collectGarbageIfDue(this.workspace.cacheFolder, limit("CACHE_BYTES"));
    return { executor, ...counts };
  }

  /** All that the session's work so far has rested on, as it was when read. */
  footing(): { observations: Observation[]; sources: LocatedFile[] } {
    return {
      observations: [...this.reusedPlans.flat(), ...this.workspace.sources.observations()],
      sources: this.executors.flatMap((executor) => executor.sourcesUsed()),
    };
  }

  /** Runs work while no other bk writes to this checkout's bk-bin/. */
  exclusively<T>(work: () => Promise<T>): Promise<T> {
    const onWait = (pid: number) => this.terminal.info(`waiting for another bk in this workspace (pid ${pid})`);
    return withLock(path.join(this.workspace.stateFolder, "lock"), onWait, work);
  }

  async describeFailure(action: Action, { error, log }: Outcome & { status: "failed" }): Promise<Diagnostic> {
    const notes = [...(log?.trim() ? [log.trimEnd()] : []), ...(error.notes ?? [])];
    if (error.missingInput) {
      const [{ loader }, { explainMissingInput }] = await Promise.all([this.graph(), import("./missing-input.ts")]);
      return settle(() => explainMissingInput(loader, action, { ...error, notes }));
    }
    if (!error.place) return { ...error, notes, place: action.place };
    return { ...error, notes: [...notes, `while building ${action.owner} (${formatPlace(action.place)})`] };
  }

  private async remote({ folders }: Host): Promise<RemoteBuild | undefined> {
    const { options, workspace, terminal } = this;
    const { cache, executor } = workspace.settings.remote ?? {};
    if (!(options.remote_cache ?? cache) && !(options.remote_executor ?? executor)) return undefined;
    return (await import("./remote.ts")).openRemote(options, workspace, folders, terminal);
  }

  private async timed<T>(phase: string, work: () => Promise<T>): Promise<T> {
    if (!this.profile) return work();
    const start = performance.now();
    try {
      return await work();
    } finally {
      this.profile.add(phase, "phase", start);
      this.profile?.save();
    }
  }

  private host(): Host {
    const { workspace } = this;
    return {
      runners,
      workerScript: new URL("./worker.js", import.meta.url),
      folders: { workspace: workspace.root, cache: workspace.cacheFolder, outputs: workspace.outputFolder },
      journalFile: path.join(workspace.stateFolder, "journal"),
      stats: workspace.stats,
      locateSource: (source) => workspace.locate(source),
      locateTool: (name) => workspace.tool(name),
    };
  }

  private show({ level, diagnostic }: Notice): void {
    if (level === "warning") this.terminal.warn(diagnostic);
    else this.terminal.info(`${diagnostic.place ? `${formatPlace(diagnostic.place)}: ` : ""}${diagnostic.message}`);
  }
}
