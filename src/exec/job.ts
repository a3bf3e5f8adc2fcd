import type { Diagnostic } from "../base/diagnostic.ts";
import type { ActionResult, Artifact } from "./action.ts";
import type { LocatedFile } from "./file-tree.ts";

/** An action whose inputs are ready: all that another thread needs in order to perform it. */
export interface Job {
  readonly kind: string;
  readonly args: object;
  readonly owner: string;
  readonly inputs: readonly LocatedFile[];
  readonly outputs: readonly Artifact[];
  readonly tools: Readonly<Record<string, string>>;
  readonly timeoutSeconds?: number;
  /** Where in the store to keep the result, unless it may not be kept. */
  readonly key?: string;
}

export type JobOutcome =
  | { readonly status: "done"; readonly result: ActionResult }
  /** A remote cache had the result. */
  | { readonly status: "fetched"; readonly result: ActionResult }
  | { readonly status: "failed"; readonly error: Diagnostic; readonly log?: string; readonly needsStack?: boolean }
  /** An input was edited while the job ran. */
  | { readonly status: "raced"; readonly error: Diagnostic }
  /** The build stopped before the job's turn came. */
  | { readonly status: "skipped" };

export interface Folders {
  readonly workspace: string;
  readonly cache: string;
  readonly outputs: string;
}
