import type { BkError, Diagnostic, MissingInput } from "../base/diagnostic.ts";
import type { FileTree } from "./file-tree.ts";

/** All that a running action can reach. */
export interface ActionIO {
  /** The label of the target that it belongs to. For messages only: it is not part of the key. */
  readonly owner: string;
  readonly inputs: FileTree;
  /** How long a program that it starts may run. */
  readonly timeoutSeconds: number;
  /** Makes a declared output, or a file inside a declared folder. Nothing is published unless the action succeeds. */
  write(path: string, data: string | Uint8Array, options?: { executable?: boolean }): void;
  /** A new, empty folder that is removed when the action ends. */
  scratch(): string;
  /** Like `write`, for a file or a whole folder that was made under `scratch()`. Large files are never read whole. */
  adopt(path: string, made: string, options?: { executable?: boolean }): void;
  /** Folders of this machine that a sandbox must hide: the checkout and the cache. */
  readonly outOfBounds: readonly [checkout: string, cache: string];
  /** Where one of the action's `tools` is. */
  tool(name: string): string;
  /** Shown whenever the target is built, from the cache too. */
  warn(diagnostic: Diagnostic): void;
  /** Adds to the action's log. */
  print(text: string): void;
  /** The error to throw for a file that is not among the inputs. The CLI works out the fix. */
  missing(input: MissingInput): BkError;
}

/** Performs one kind of action. It fails, as does a test, by throwing a `BkError`. */
export type Runner<Args> = (args: Args, io: ActionIO) => void | Promise<void>;

export interface RunnerEntry {
  /** `engine` keeps a thread busy, so it may move to a worker; `process` mostly waits for a child or the network. */
  readonly work: "engine" | "process";
  /** It has no inputs, and brings something pinned from the network: `bk fetch` runs it ahead of a build. */
  readonly isDownload?: boolean;
  load(): Promise<{ default: Runner<never> }>;
}

export type Runners = Readonly<Record<string, RunnerEntry>>;
