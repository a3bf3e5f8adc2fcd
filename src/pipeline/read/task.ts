import { didYouMean } from "../../base/suggest.ts";
import type { Container, Runtime, Task, Values } from "../model.ts";
import type { Field, Fields } from "./field.ts";
import { readNotifications } from "./notification.ts";
import {
  POLICY_KEYS,
  readName,
  readPolicy,
  readValues,
  readVariableName,
  readWhen,
  readWord,
  staged,
  WORD,
} from "./parts.ts";
import type { Scope } from "./scope.ts";
import { readStep } from "./step.ts";

/** The keys that only a task with steps can use. */
const STEP_SETTINGS = ["runtime", "user", "working_dir", "shell"] as const;
const DEFAULT_KEYS = [
  ...STEP_SETTINGS,
  ...POLICY_KEYS,
  "task_timeout_interval",
  "environment",
  "when",
  "approval",
  "ignore_failure",
  "lock",
  "notifications",
] as const;
const TASK_KEYS = [
  ...DEFAULT_KEYS,
  "name",
  "depends",
  "stages",
  "steps",
  "pipeline",
  "args",
  "results",
  "for_each",
] as const;

/** The keys of a task, or of something that it inherits from. */
export type Layer = Fields<(typeof TASK_KEYS)[number]>;

/** Agola's name for `timeout` works wherever Agola has it. */
function withTimeout({ task_timeout_interval: interval, ...layer }: Layer): Layer {
  if (interval && layer.timeout) throw interval.error('"task_timeout_interval" and "timeout" are the same thing');
  return interval ? { ...layer, timeout: interval } : layer;
}

export function readTaskLayer(task: Field): Layer {
  return withTimeout(task.fields("a task", TASK_KEYS));
}

/** What the pipeline or one of its runs hands to its tasks. */
export function readDefaults({ defaults, task_timeout_interval }: Fields<"defaults" | "task_timeout_interval">): Layer {
  return withTimeout({ task_timeout_interval, ...defaults?.fields('"defaults"', DEFAULT_KEYS) });
}

const SIZE_UNITS = { "": 1, k: 1e3, M: 1e6, G: 1e9, Ki: 2 ** 10, Mi: 2 ** 20, Gi: 2 ** 30 };

function readVolume(item: Field): Container["tmpfs"][number] {
  item.fields("a volume", ["path", "tmpfs"]);
  const path = item.need("path", "a volume").matching(/^\/[^:]*$/, "an absolute path with no colon");
  const { size } = (item.get("tmpfs") ?? item.need("tmpfs", "a volume")).fields('"tmpfs"', ["size"]);
  const text = size?.matching(/^\d+(k|M|G|Ki|Mi|Gi)?$/, "a size such as 512Mi");
  const unit = text?.replace(/\d+/, "") as keyof typeof SIZE_UNITS;
  return { path, bytes: text === undefined ? undefined : Number.parseInt(text, 10) * SIZE_UNITS[unit] };
}

function readRuntime(field: Field, taskUser: Field | undefined, scope: Scope): Runtime {
  const { type, arch } = field.fields('"runtime"', ["type", "arch", "containers"]);
  type?.choice(["pod"]);
  const containers = field
    .need("containers", '"runtime"')
    .some()
    .map((item, i): Container => {
      const given = item.fields("a container", ["image", "environment", "user", "privileged", "entrypoint", "volumes"]);
      return {
        image: item.need("image", "a container").matching(/^\w\S*$/, "the name of an image"),
        environment: readValues(given.environment, scope),
        user: ((i === 0 && taskUser) || given.user)?.filled(),
        privileged: given.privileged?.boolean() ?? false,
        entrypoint: given.entrypoint?.filled(),
        tmpfs: given.volumes?.list().map(readVolume) ?? [],
      };
    });
  return { arch: arch?.choice(["amd64", "arm64", "arm", "386"]), containers };
}

function readForEach(field: Field, scope: Scope): Task["forEach"] {
  if (!field.isMap) return { over: scope.result(field), as: "BK_ITEM", atOnce: 1 };
  const { as, parallel } = field.fields('"for_each"', ["result", "as", "parallel"]);
  const isCount = parallel && /^\d+$/.test(parallel.text());
  return {
    over: scope.result(field.need("result", '"for_each"')),
    as: as ? readVariableName(as) : "BK_ITEM",
    atOnce: isCount ? parallel.count(1) : parallel?.boolean() ? Number.POSITIVE_INFINITY : 1,
  };
}

function readNested(field: Field, args: Field | undefined, scope: Scope): Task["nested"] {
  const label = staged(field, scope);
  const definition = field.checking(() => scope.targets.pipeline(label));
  const declared = definition.samples[0]!.args;
  const names = declared?.map(({ name }) => name);
  for (const [name, value] of args?.entries() ?? []) {
    if (names?.includes(name) === false) {
      throw value.error(`${definition.label} has no argument "${name}"`, { fix: didYouMean(name, names) });
    }
  }
  const missing = declared?.find(({ name, fallback }) => fallback === undefined && !args?.get(name));
  if (missing)
    throw field.error(`${definition.label} needs the argument "${missing.name}"`, { fix: 'add it to "args"' });
  return { definition, args: readValues(args, scope, WORD) };
}

function requireOneKindOfWork(task: Field, own: Layer): void {
  const misplaced = (keys: readonly (keyof Layer)[], reason: string) => {
    for (const key of keys) if (own[key]) throw own[key].error(`"${key}" does nothing in a task that ${reason}`);
  };
  if (own.pipeline) misplaced(["steps", "results", ...STEP_SETTINGS], "runs a pipeline");
  else misplaced(["args"], "runs no pipeline");
  if (own.for_each) misplaced(["results"], 'has "for_each"');
  if (own.steps || own.pipeline || own.approval || own.depends) return;
  throw task.error("this task does nothing", { fix: 'give it "steps" or a "pipeline"' });
}

/** The last layer is the task's own. A later layer's key replaces an earlier one's, but environments add up. */
export function readTask(task: Field, layers: readonly Layer[], scope: Scope): Omit<Task, "id" | "depends"> {
  const given: Layer = Object.assign({}, ...layers);
  const own = layers.at(-1)!;
  requireOneKindOfWork(task, own);
  if (given.user && !given.runtime) throw given.user.error('"user" needs a "runtime" with a container');
  const environment: Values = new Map(layers.flatMap((layer) => [...readValues(layer.environment, scope)]));
  return {
    stage: scope.stage?.name,
    when: given.when ? [readWhen(given.when)] : [],
    approval: given.approval?.boolean() ?? false,
    ignoreFailure: given.ignore_failure?.boolean() ?? false,
    // A delay among the defaults is for the tasks that have retries.
    policy: readPolicy(given.retries ? given : { ...given, retry_delay: own.retry_delay }),
    lock: given.lock && readName(given.lock) && staged(given.lock, scope),
    environment,
    workingDir: given.working_dir?.filled(),
    shell: given.shell?.filled(),
    runtime: given.runtime && given.steps && readRuntime(given.runtime, given.user, scope),
    results: given.results?.some().map(readWord) ?? [],
    forEach: given.for_each && readForEach(given.for_each, scope),
    notifications: readNotifications(given.notifications, scope),
    steps: given.steps?.list().map((step) => readStep(step, scope)) ?? [],
    nested: given.pipeline && readNested(given.pipeline, given.args, scope),
  };
}
