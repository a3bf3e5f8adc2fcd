import type { Diagnostic, MissingInput, Place } from "../../base/diagnostic.ts";
import { isRecord } from "../../base/json.ts";
import type { FileEntry } from "../action.ts";
import type { Job } from "../job.ts";
import { outputPath } from "../output-tree.ts";
import { RemoteError } from "./errors.ts";

// What bk and its runner on a worker agree on. The runner starts in a folder that holds these, and prints a report.

export const ORDER_FILE = "order.json";
export const RUNNER_FOLDER = "runner";
export const INPUT_FOLDER = "in";
export const OUTPUT_FOLDER = "out";

export const remoteOutput = (file: string) => `${OUTPUT_FOLDER}/${outputPath(file)}`;

/** A job with no trace of this machine. Its key stands for whatever else decides the result, such as tools. */
export interface Order extends Omit<Job, "inputs" | "tools"> {
  readonly inputs: readonly FileEntry[];
}

/** What the API's results have no place for. */
export interface Report {
  readonly warnings?: readonly Diagnostic[];
  readonly log?: string;
  readonly error?: Diagnostic;
  /** The outputs turned out to hold a Secret, and the worker has dropped them. */
  readonly withheld?: boolean;
}

/** The runner's argument that turns its check for Secrets off. */
export const ALLOW_SECRETS = "--allow_secrets";

/** With nothing to say it is empty, which costs no download. */
export function writeReport({ warnings, log, error, withheld }: Report): Buffer {
  return Buffer.from(JSON.stringify({ warnings, log, error, withheld }).replace(/^\{\}$/, ""));
}

type Check = (value: unknown) => boolean;

const isText: Check = (value) => typeof value === "string";
const optional = (check: Check) => (value: unknown) => value === undefined || check(value);
const listOf = (check: Check) => (value: unknown) => Array.isArray(value) && value.every(check);
const shaped =
  <T>(fields: Record<keyof T, Check>) =>
  (value: unknown): value is T =>
    isRecord(value) && Object.entries<Check>(fields).every(([name, check]) => check(value[name]));

const isPosition = optional((value) => Number.isSafeInteger(value));
const isDiagnostic = shaped<Diagnostic>({
  message: isText,
  place: optional(shaped<Place>({ file: isText, line: isPosition, column: isPosition, source: optional(isText) })),
  notes: optional(listOf(isText)),
  fix: optional(isText),
  missingInput: optional(
    shaped<MissingInput>({
      candidates: (value) => listOf(isText)(value) && (value as string[]).length > 0,
      fileAttribute: isText,
      targetAttribute: isText,
    }),
  ),
});
const isReport = shaped<Report>({
  warnings: optional(listOf(isDiagnostic)),
  log: optional(isText),
  error: optional(isDiagnostic),
  withheld: optional((value) => value === true),
});

export function readReport(bytes: Uint8Array): Report {
  try {
    const report: unknown = JSON.parse(Buffer.from(bytes).toString() || "{}");
    if (isReport(report)) return report;
  } catch {
    // Not JSON is as wrong as the wrong JSON.
  }
  throw new RemoteError("wrong", "its result has a report that bk did not write");
}
