import path from "node:path";
import { BkError } from "../base/diagnostic.ts";
import { isSystemError, readIfPresent } from "../base/files.ts";
import { sha256 } from "../base/hash.ts";
import { statIfPresent } from "../base/stat-cache.ts";
import { readBazelrc } from "../workspace/bazelrc.ts";
import { SETTINGS_FILE } from "../workspace/settings.ts";
import type { Observation } from "../workspace/sources.ts";
import type { SessionOptions } from "./flags.ts";
import type { Session } from "./session.ts";

/** An error is an answer like any other: a file that was unreadable has changed once it can be read. */
function answerOf<T>(ask: () => T): T | string {
  try {
    return ask();
  } catch (error) {
    if (error instanceof BkError || isSystemError(error)) return error.message;
    throw error;
  }
}

/** Stamps and the environment are no files, and a session never asks about them twice. */
const isAboutFiles = ([question]: Observation) => ["content", "listing", "link"].includes(question);

/**
 * Tells when what a session read is no longer so. It asks the same questions again and compares the answers, so it
 * misses no edit made while the session ran, needs no handle for each folder, and works on any file system.
 */
export class Changes {
  private readonly configuration: Map<string, string>;
  /** Unset for as long as the workspace cannot be opened. */
  session: Session | undefined;

  /** To be made before the session is opened. */
  constructor(
    private readonly root: string,
    private readonly options: SessionOptions,
  ) {
    this.configuration = this.readConfiguration();
  }

  /** The name of something that has changed, a file's in preference to a folder's. */
  find(): string | undefined {
    const [setting] = [...this.readConfiguration()].find(([name, now]) => this.configuration.get(name) !== now) ?? [];
    if (setting || !this.session) return setting;
    const { workspace } = this.session;
    const { observations, sources } = this.session.footing();
    const edited = sources.find(({ location, digest, executable }) => {
      const now = answerOf(() => workspace.stats.file(location));
      return typeof now !== "object" || now.digest !== digest || now.executable !== executable;
    });
    if (edited) return edited.path;
    const stale = observations.filter(
      (seen) => isAboutFiles(seen) && answerOf(() => workspace.sources.stillHold([seen])) !== true,
    );
    const [question, subject] = stale.find(([kind]) => kind !== "listing") ?? stale[0] ?? [];
    return question === "listing" ? `${subject || "."}/` : subject;
  }

  /** Differs from one call to the next for as long as files are being written. */
  activity(): string {
    if (!this.session) return "";
    const { workspace } = this.session;
    const { observations, sources } = this.session.footing();
    const locations = [
      ...observations.filter(isAboutFiles).map(([, subject]) => workspace.locate(subject)),
      ...sources.map(({ location }) => location),
    ];
    return locations.map((location) => answerOf(() => statIfPresent(location)?.ctimeMs)).join();
  }

  /** Stands for the contents that were read. Unlike a folder's listing, an editor's backup file leaves it the same. */
  contents(): string {
    const { observations = [], sources = [] } = this.session?.footing() ?? {};
    const read = observations.filter(([question]) => question === "content");
    const used = sources.map(({ path: file, digest, executable }) => [file, digest, executable]);
    return sha256([...this.configuration, ...read, ...used].map(String).sort().join("\n"));
  }

  private readConfiguration(): Map<string, string> {
    const { command = "build", config = [] } = this.options;
    return new Map([
      [SETTINGS_FILE, answerOf(() => sha256(readIfPresent(path.join(this.root, SETTINGS_FILE)) ?? ""))],
      [".bazelrc", answerOf(() => JSON.stringify(readBazelrc(this.root, command, config)))],
    ]);
  }
}
