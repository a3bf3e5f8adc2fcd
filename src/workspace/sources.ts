import fs from "node:fs";
import { isMissing, readIfPresent } from "../base/files.ts";
import { sha256 } from "../base/hash.ts";
import { limit, limitExceeded } from "../base/limits.ts";
import { findOnPath } from "../base/programs.ts";
import { type StatCache, statIfPresent } from "../base/stat-cache.ts";
import { compareText } from "../base/text.ts";
import { Deferred } from "./deferred.ts";
import { joinPath } from "./label.ts";

export const OUTPUT_FOLDER = "bk-bin";

export type EntryKind = "file" | "folder";

export interface Entry {
  readonly kind: EntryKind;
  readonly isLink: boolean;
}

type Question = "content" | "listing" | "link" | "env" | "stamp" | "stamp keys" | "program" | "consulted";

/** Something that loading or analysis asked of the world, and the answer. */
export type Observation = readonly [question: Question, subject: string, answer: string | null];

interface World {
  readonly stats: StatCache;
  /** Where a workspace-relative source is on this machine. */
  locate(path: string): string;
  stamps(): ReadonlyMap<string, string>;
}

function readFolder(location: string): fs.Dirent[] | undefined {
  try {
    const entries = fs.readdirSync(location, { withFileTypes: true });
    return entries
      .filter(({ name }) => name !== OUTPUT_FOLDER && name !== ".git")
      .sort((a, b) => compareText(a.name, b.name));
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

function kindOf(entry: fs.Dirent | fs.Stats | undefined): EntryKind | undefined {
  return entry?.isFile() ? "file" : entry?.isDirectory() ? "folder" : undefined;
}

function fingerprint(entries: readonly fs.Dirent[]): string {
  return sha256(entries.map((entry) => `${entry.name}/${kindOf(entry)}`).join("/")).slice(0, 32);
}

const fingerprintOfFolder = (location: string) => fingerprint(readFolder(location) ?? []);

/**
 * The only way by which loading and analysis see files, the environment and stamps. It records each question and
 * answer: while those stand, so does everything that was worked out from them.
 */
export class Sources {
  private readonly observed = new Map<string, Observation>();
  private readonly listings = new Map<string, ReadonlyMap<string, Entry> | undefined>();
  private readonly contents = new Map<string, Buffer | undefined>();
  private readonly consulted = new Map<string, Deferred<unknown>>();

  constructor(private readonly world: World) {}

  /** A folder's files and folders by name, in order. */
  list(folder: string): ReadonlyMap<string, Entry> | undefined {
    if (this.listings.has(folder)) return this.listings.get(folder);
    const found = readFolder(this.world.locate(folder));
    this.record("listing", folder, found && fingerprint(found));
    const entries = found && new Map<string, Entry>();
    for (const entry of found ?? []) {
      const isLink = entry.isSymbolicLink();
      const kind = isLink ? (this.ask("link", joinPath(folder, entry.name)) as EntryKind | undefined) : kindOf(entry);
      if (kind) entries!.set(entry.name, { kind, isLink });
    }
    this.listings.set(folder, entries);
    return entries;
  }

  /** Goes by the folder's listing, so a name in the wrong case is missing on every file system. */
  kind(path: string): EntryKind | undefined {
    if (path === "") return "folder";
    const slash = path.lastIndexOf("/");
    return this.list(path.slice(0, Math.max(slash, 0)))?.get(path.slice(slash + 1))?.kind;
  }

  read(path: string): Buffer | undefined {
    if (this.contents.has(path)) return this.contents.get(path);
    const location = this.world.locate(path);
    const stats = statIfPresent(location);
    if (stats && stats.size > limit("FILE_BYTES")) throw limitExceeded("FILE_BYTES", { file: path });
    const content = stats?.isFile() ? readIfPresent(location) : undefined;
    this.record("content", path, content && sha256(content));
    this.contents.set(path, content);
    return content;
  }

  /** A file's digest, for when its content is not needed. */
  digest(path: string): string | undefined {
    return this.ask("content", path);
  }

  /** The folder that a path really is, to tell when links go in a circle. */
  realPath(path: string): string {
    return fs.realpathSync(this.world.locate(path));
  }

  env(name: string): string | undefined {
    return this.ask("env", name);
  }

  stamp(key: string): string | undefined {
    return this.ask("stamp", key);
  }

  stampKeys(): string[] {
    return this.ask("stamp keys", "")!.split(" ");
  }

  isOnPath(program: string): boolean {
    return this.ask("program", program) !== undefined;
  }

  /** Asks another program. Its answer may change unseen, so nothing worked out from it stands for a later command. */
  consult<T>(question: string, ask: () => Promise<T>): T {
    this.record("consulted", question, "once");
    if (!this.consulted.has(question)) this.consulted.set(question, new Deferred(ask));
    return this.consulted.get(question)!.get() as T;
  }

  observations(): Observation[] {
    return [...this.observed.values()];
  }

  /** Whether every question still has its answer. */
  stillHold(observations: readonly Observation[]): boolean {
    return observations.every(([question, subject, answer]) => (this.answer(question, subject) ?? null) === answer);
  }

  private ask(question: Question, subject: string): string | undefined {
    const answer = this.answer(question, subject);
    this.record(question, subject, answer);
    return answer;
  }

  private record(question: Question, subject: string, answer: string | undefined): void {
    this.observed.set(`${question} ${subject}`, [question, subject, answer ?? null]);
  }

  private answer(question: Question, subject: string): string | undefined {
    const { world } = this;
    switch (question) {
      case "content":
        return world.stats.file(world.locate(subject))?.digest;
      case "listing":
        return world.stats.folder(world.locate(subject), fingerprintOfFolder);
      case "link":
        return kindOf(statIfPresent(world.locate(subject)));
      case "env":
        return Object.hasOwn(process.env, subject) ? process.env[subject] : undefined;
      case "stamp":
        return world.stamps().get(subject);
      case "stamp keys":
        return [...world.stamps().keys()].sort(compareText).join(" ");
      case "program":
        return findOnPath(subject);
      case "consulted":
        return undefined;
    }
  }
}
