import { BkError, type Diagnostic, type SourceFile } from "../../base/diagnostic.ts";
import { sha256 } from "../../base/hash.ts";
import { fromJson } from "../../yaml/data.ts";
import { fromData, type Node } from "../../yaml/nodes.ts";
import { readYaml } from "../../yaml/read.ts";
import type { Context, Pipeline } from "../model.ts";
import { contextOf } from "../ref.ts";
import { Field } from "./field.ts";
import { readNotifications } from "./notification.ts";
import { readName } from "./parts.ts";
import { readRuns } from "./run.ts";
import type { Targets } from "./scope.ts";
import { readDefaults } from "./task.ts";
import { readTriggers } from "./triggers.ts";

export interface PipelineFile {
  readonly label: string;
  readonly source: SourceFile;
  readonly targets: Targets;
  /** For Jsonnet: the JSON that it gives in a context. */
  evaluate?(context: Context): string;
}

const KEYS = ["version", "runs", "defaults", "task_timeout_interval", "lock", "notifications", "triggers"] as const;

function readDocument(node: Node, { label, source, targets }: PipelineFile, evaluated = ""): Pipeline {
  const top = new Field(node, source);
  // A key that starts with a dot or x- is only there to hold YAML anchors.
  const anchors = top.isMap ? top.entries().flatMap(([key]) => (/^(\.|x-)/.test(key) ? [key as never] : [])) : [];
  const given = top.fields("a pipeline", [...KEYS, ...anchors]);
  given.version?.choice(["v0"]);
  const { triggers, args } = readTriggers(given.triggers, targets);
  const tasks = readRuns(top.need("runs", "a pipeline"), readDefaults(given), { targets, args });
  if (tasks.length === 0 && !evaluated) throw given.runs!.error("this pipeline has no tasks");

  const lock = given.lock && readName(given.lock);
  const result = (field: Field): never => {
    throw field.error("a notification of the whole pipeline cannot have from_result", {
      fix: "use {{results.TASK.NAME}} in its message",
    });
  };
  return {
    label,
    digest: sha256(source.text + evaluated),
    tasks,
    lock: lock === "true" ? label : lock === "false" ? undefined : lock,
    notifications: readNotifications(given.notifications, { targets, args, result }),
    triggers,
    args,
  };
}

function readEvaluated(json: string, file: PipelineFile): Pipeline {
  return readDocument(fromData(fromJson(JSON.parse(json))), file, json);
}

export function readPipeline(file: PipelineFile, context: Context): Pipeline {
  if (file.evaluate) return readEvaluated(file.evaluate(context), file);
  const [document, second] = readYaml(file.source.text, file.source.name);
  if (!document) throw new BkError("this file is empty", { place: { file: file.source.name } });
  if (second) throw new BkError("a pipeline is one YAML document", { place: second.place });
  return readDocument(document, file);
}

const SAMPLE_REFS = [
  "refs/heads/main",
  "refs/heads/master",
  "refs/heads/topic",
  "refs/tags/v1.0.0",
  "refs/pull/1/head",
];

/**
 * Checks a pipeline in one context of each kind, since a build has none. Jsonnet may have good reason to refuse some
 * of them, so that is only a warning.
 */
export function readSamples(file: PipelineFile, warn: (diagnostic: Diagnostic) => void): Pipeline[] {
  const contexts = SAMPLE_REFS.map((ref) => contextOf(ref, "0".repeat(40)));
  if (!file.evaluate) return [readPipeline(file, contexts[0]!)];
  const samples = new Map<string, Pipeline>();
  let refusal: BkError | undefined;
  for (const context of contexts) {
    let json: string | undefined;
    try {
      json = file.evaluate(context);
      if (!samples.has(json)) samples.set(json, readEvaluated(json, file));
    } catch (error) {
      if (!(error instanceof BkError)) throw error;
      const explained = error.within({ notes: [`when ctx.ref is ${context.ref}`] });
      if (json !== undefined) throw explained;
      refusal ??= explained;
    }
  }
  if (samples.size === 0) throw refusal;
  if (refusal) warn(refusal.diagnostic);
  return [...samples.values()];
}
