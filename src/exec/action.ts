import type { Diagnostic, Place } from "../base/diagnostic.ts";

/** A source or generated file, by its place in the one tree that actions see. */
export interface Artifact {
  /** Workspace-relative, with `/`. Another repository's files are under `external/<name>/`. */
  readonly path: string;
  readonly generated?: boolean;
  /** A generated folder, whose files are known only once its action has run. */
  readonly directory?: boolean;
}

/** What a rule asks for. Plain data, so that it can run on any thread or machine. */
export interface ActionSpec {
  /** The runner that performs it. */
  readonly kind: string;
  /** JSON. Everything that the result depends on, other than the inputs' contents, must be here. */
  readonly args: object;
  readonly inputs: readonly Artifact[];
  readonly outputs: readonly Artifact[];
  /** Programs to find, pinned or on PATH. Their contents are part of the key, and the action stays on this machine. */
  readonly tools?: readonly string[];
  /** `local` keeps it away from remote executors; `private` away from remote caches too; `none` runs it every time. */
  readonly sharing?: "local" | "private" | "none";
}

export interface Action extends ActionSpec {
  /** Names the action from one build to the next. */
  readonly id: string;
  /** The label of the target that asked for it, and where that is declared. */
  readonly owner: string;
  readonly place: Place;
  /** A hash of all that decides the result, but for the contents of inputs and tools. */
  readonly recipe: string;
  /** Its failure is a result to report, and does not stop the build. */
  readonly isTest?: boolean;
  readonly timeoutSeconds?: number;
  /** A failure is tried again, twice. */
  readonly isFlaky?: boolean;
}

export interface FileEntry {
  readonly path: string;
  /** The SHA-256 of its content. */
  readonly digest: string;
  readonly size: number;
  readonly executable: boolean;
}

export interface ActionResult {
  /** The outputs, a folder as its files. */
  readonly files: readonly FileEntry[];
  readonly warnings?: readonly Diagnostic[];
  /** What a command or a test printed. */
  readonly log?: string;
}
