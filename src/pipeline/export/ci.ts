// What the exporters share. An exported job runs bk, so a pipeline means the same there as on a laptop.
import { shellQuote } from "../../base/text.ts";
import { fromJson } from "../../yaml/data.ts";
import { portableStyle } from "../../yaml/portable-style.ts";
import { writeYaml } from "../../yaml/write.ts";
import { EXIT_WAITING } from "../flags.ts";
import { type Definition, secretsOf } from "../model.ts";

export interface CiOptions {
  /** The label of the target that exports. */
  readonly owner: string;
  /** The shell command that starts bk, and those that come before it. */
  readonly bk: string;
  readonly setup: readonly string[];
  /** Secrets to pass on besides those of `from_variable`. */
  readonly secrets: readonly string[];
  /** More flags for the pipeline. */
  readonly args: readonly string[];
}

export function secretsFor({ samples }: Definition, { secrets }: CiOptions): string[] {
  return [...new Set([...secretsOf(samples), ...secrets])].sort();
}

/** `words` are shell already. A stop for approval is a success where a later job can give it. */
export function commandFor(
  { label }: Definition,
  { bk, args }: CiOptions,
  words: readonly string[],
  mayWait: boolean,
): string {
  const command = [bk, "run", shellQuote(label), "--", ...args.map(shellQuote), ...words].join(" ");
  return mayWait ? `${command} || [ $? = ${EXIT_WAITING} ]` : command;
}

export const resumeWith = (approval: string) => ["--resume", "--approve", shellQuote(approval)];

/** YAML documents, without the keys whose value is undefined. */
export function writeConfig(documents: readonly object[], { owner }: CiOptions, notes: readonly string[] = []): string {
  const comments = [`Made by ${owner}. Edit the pipeline, then run "bk test --update".`, ...notes];
  const data = documents.map((document) => fromJson(JSON.parse(JSON.stringify(document))));
  return comments.map((line) => `# ${line}\n`).join("") + writeYaml(data, portableStyle);
}

/** Undefined for a list or a map with nothing in it. */
export function ifAny<T extends object>(value: T): T | undefined {
  return Object.keys(value).length > 0 ? value : undefined;
}
