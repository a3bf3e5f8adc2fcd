import fs from "node:fs";
import path from "node:path";
import { BkError, UsageError } from "../base/diagnostic.ts";
import { linkLeadsOut, readOptional, writeAtomically } from "../base/files.ts";
import { sha256 } from "../base/hash.ts";
import { readSealed, writeSealed } from "../base/sealed.ts";
import { StatCache, statIfPresent } from "../base/stat-cache.ts";
import { readBazelrc } from "./bazelrc.ts";
import { openCacheFolder } from "./cache-folder.ts";
import { Deferred, settle } from "./deferred.ts";
import { BAZEL_MARKERS, type Repository, SETTINGS_FILE, type Settings } from "./settings.ts";
import { OUTPUT_FOLDER, Sources } from "./sources.ts";
import { locateTool } from "./tools.ts";

/** What the command line says, over .bazelrc, over WORKSPACE.json. */
export interface WorkspaceOptions {
  /** `key=value` each. */
  readonly define?: readonly string[];
  /** `NAME=value`, or `NAME` to pass the caller's value on. */
  readonly action_env?: readonly string[];
  readonly workspace_status_command?: string;
  /** Configurations of .bazelrc to apply. */
  readonly config?: readonly string[];
  /** The command whose lines of .bazelrc apply, besides those for `common` and `build`. */
  readonly command?: string;
  /** Names a build whose outputs are bk's own business. They go to the cache, and bk-bin/ stays as it is. */
  readonly aside?: string;
  /** For a copy of a workspace at another revision: it has the original's stamps, working folder and neighbours. */
  readonly standsFor?: Workspace;
}

/** The nearest folder with WORKSPACE.json, else the nearest that Bazel would take. */
export function findRoot(start: string): string | undefined {
  for (const markers of [[SETTINGS_FILE], BAZEL_MARKERS]) {
    for (let folder = start, below = ""; folder !== below; below = folder, folder = path.dirname(folder)) {
      if (markers.some((marker) => statIfPresent(path.join(folder, marker))?.isFile())) return folder;
    }
  }
  return undefined;
}

function splitAssignment(text: string): [string, string | null] {
  const equals = text.indexOf("=");
  return equals === -1 ? [text, null] : [text.slice(0, equals), text.slice(equals + 1)];
}

function readDefine(text: string): [string, string] {
  const [key, value] = splitAssignment(text);
  if (key && value !== null) return [key, value];
  throw new UsageError(`--define needs key=value, not "${text}"`);
}

/** Checking the settings takes a parser and a validator, which an unchanged file spares the next command. */
async function loadSettings(root: string, stateFolder: string): Promise<Settings> {
  const content = readOptional(path.join(root, SETTINGS_FILE), SETTINGS_FILE);
  if (!content) return {};
  const [file, digest] = [path.join(stateFolder, "settings"), sha256(content)];
  const checked = readSealed<{ digest: string; settings: Settings }>(file);
  if (checked?.digest === digest) return checked.settings;
  const settings = (await import("./read-settings.ts")).readSettings(content);
  writeSealed(file, { digest, settings });
  return settings;
}

/** One command's view of a workspace: its settings, its repositories and its place in the cache. */
export class Workspace {
  readonly outputFolder: string;
  readonly defines: ReadonlyMap<string, string>;
  /** `null` stands for the caller's value. */
  readonly actionEnv: ReadonlyMap<string, string | null>;
  readonly stats: StatCache;
  readonly sources: Sources;
  private readonly stamps: Deferred<Map<string, string>>;
  private readonly repositories: ReadonlyMap<string, Deferred<string>>;

  /** Opens the workspace that holds a folder. */
  static async open(start: string, options: WorkspaceOptions = {}): Promise<Workspace> {
    const folder = fs.realpathSync(start);
    const root = findRoot(folder);
    if (root === undefined) {
      throw new UsageError(`${folder} is not inside a workspace`, {
        fix: `run "bk init", or put a ${SETTINGS_FILE} that holds {} in the repository's root`,
      });
    }
    const cacheFolder = openCacheFolder();
    const checkoutState = path.join(cacheFolder, "workspaces", sha256(root).slice(0, 24));
    const stateFolder = options.aside ? path.join(checkoutState, "aside", options.aside) : checkoutState;
    const settings = await loadSettings(root, stateFolder);
    return new Workspace(
      root,
      options.standsFor?.workingFolder ?? path.relative(root, folder),
      settings,
      cacheFolder,
      stateFolder,
      options,
    );
  }

  private constructor(
    readonly root: string,
    /** Where the command was started, relative to the root. Relative patterns start here. */
    readonly workingFolder: string,
    readonly settings: Settings,
    /** The cache that all checkouts share. */
    readonly cacheFolder: string,
    /** The part of the cache that is this checkout's alone. */
    readonly stateFolder: string,
    readonly options: WorkspaceOptions,
  ) {
    const rc = readBazelrc(root, options.command ?? "build", options.config ?? []);
    const { define = {}, action_env: env = [], repositories = {} } = settings;
    this.outputFolder = path.join(options.aside ? stateFolder : root, OUTPUT_FOLDER);
    this.defines = new Map([...Object.entries(define), ...[...rc.define, ...(options.define ?? [])].map(readDefine)]);
    this.actionEnv = new Map([
      ...(Array.isArray(env) ? env.map(splitAssignment) : Object.entries(env)),
      ...[...rc.action_env, ...(options.action_env ?? [])].map(splitAssignment),
    ]);
    const statusCommand =
      options.workspace_status_command ?? rc.workspace_status_command.at(-1) ?? settings.workspace_status_command;
    this.stamps =
      options.standsFor?.stamps ??
      new Deferred(async () => (await import("./stamps.ts")).readStamps(root, statusCommand));
    this.repositories = new Map(
      Object.entries(repositories).map(([name, pin]) => [name, new Deferred(() => this.fetchRepository(name, pin))]),
    );
    this.stats = new StatCache(path.join(stateFolder, "stats"));
    this.sources = new Sources({
      stats: this.stats,
      locate: (source) => this.locate(source),
      stamps: () => this.stamps.get(),
    });
  }

  hasRepository(name: string): boolean {
    return this.repositories.has(name);
  }

  /** Where a workspace-relative source is on this machine. Throws `NotReady` while its repository is being fetched. */
  locate(source: string): string {
    if (source.startsWith("external/")) {
      const [, name = "", ...rest] = source.split("/");
      const repository = this.repositories.get(name);
      if (repository) return [repository.get(), ...rest].join("/");
    }
    return source ? `${this.root}/${source}` : this.root;
  }

  /** Where a program is: pinned in WORKSPACE.json, else on PATH. Throws if it is neither. */
  tool(name: string): Promise<string> {
    const { tools = {} } = this.settings;
    return locateTool(name, Object.hasOwn(tools, name) ? tools[name] : undefined, this.root, this.cacheFolder);
  }

  /** Replaces or creates a source file, through any link. */
  writeSource(source: string, content: Uint8Array): void {
    const file = path.join(this.root, source);
    if (file !== this.locate(source)) {
      throw new BkError(`cannot update ${source}: it belongs to another repository`, { fix: "update it there" });
    }
    if (linkLeadsOut(this.root, source)) {
      throw new BkError(`cannot update ${source}: a link leads it out of the workspace`, {
        fix: "put a file in place of the link",
      });
    }
    writeAtomically(fs.existsSync(file) ? fs.realpathSync(file) : file, content);
  }

  stampValue(key: string): Promise<string | undefined> {
    return settle(() => this.stamps.get().get(key));
  }

  private async fetchRepository(name: string, pin: Repository): Promise<string> {
    const { root: checkout } = this.options.standsFor ?? this;
    if (!("path" in pin)) return (await import("./fetch.ts")).fetchRepository(name, pin, checkout, this.cacheFolder);
    const candidates = [this.root, checkout].map((root) => path.resolve(root, pin.path));
    const folder = candidates.find((candidate) => statIfPresent(candidate)?.isDirectory());
    if (folder) return folder;
    throw new BkError(`the repository @${name} is at ${pin.path}, which is not a folder`, {
      place: { file: SETTINGS_FILE },
      fix: `correct repositories.${name}.path; a relative path starts at the workspace's root`,
    });
  }
}
