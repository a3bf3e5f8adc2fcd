// A pipeline as the runner and the exporters see it: checked, with defaults applied and stages laid out as tasks.
import type { When } from "./when.ts";

/** What a run is about. A Jsonnet pipeline gets it as `ctx`, so the names are Agola's. Absent values are empty. */
export interface Context {
  readonly ref_type: "branch" | "tag" | "pull_request" | "";
  readonly ref: string;
  readonly branch: string;
  readonly tag: string;
  readonly commit_sha: string;
  readonly pull_request_id: string;
  readonly args: Readonly<Record<string, string>>;
}

export interface ResultName {
  readonly task: string;
  readonly result: string;
}

/** Text, or where to get it when it is needed. A `variable` is a secret. */
export type Value = string | { readonly variable: string } | { readonly arg: string } | ResultName;
export type Values = ReadonlyMap<string, Value>;

/** How a task or a step is tried, and what its failure counts as. */
export interface Policy {
  readonly retries: number;
  readonly retryDelayMs: number;
  /** For each try. */
  readonly timeoutMs?: number;
  readonly failure: "error" | "warning" | "success";
}

export interface Contents {
  readonly sourceDir: string;
  readonly destDir: string;
  readonly paths: readonly string[];
}

export type BkCommand = "run" | "build" | "test" | "gitops";

export type Operation =
  | { readonly type: "run"; readonly command: string }
  | {
      readonly type: "bk";
      readonly command: BkCommand;
      readonly labels: readonly string[];
      readonly args: readonly Value[];
    }
  | { readonly type: "clone"; readonly depth?: number; readonly submodules: boolean }
  | { readonly type: "save_to_workspace"; readonly contents: readonly Contents[] }
  | { readonly type: "restore_workspace"; readonly destDir: string }
  | { readonly type: "save_cache"; readonly key: string; readonly contents: readonly Contents[] }
  | { readonly type: "restore_cache"; readonly keys: readonly string[]; readonly destDir: string };

export type Step = Operation & {
  readonly name: string;
  readonly when?: When;
  /** Whether it runs while its task is sound, after a step has failed, or in both cases. */
  readonly after: "success" | "failure" | "always";
  /** A command that must succeed for the step to run. */
  readonly guard?: string;
  readonly environment: Values;
  readonly workingDir?: string;
  readonly shell?: string;
  readonly policy: Policy;
};

export interface Container {
  readonly image: string;
  readonly environment: Values;
  readonly user?: string;
  readonly privileged: boolean;
  readonly entrypoint?: string;
  readonly tmpfs: readonly { readonly path: string; readonly bytes?: number }[];
}

/** Steps run in the first container. The others are services on its loopback. */
export interface Runtime {
  readonly arch?: string;
  readonly containers: readonly Container[];
}

export const CONDITIONS = ["on_success", "on_failure", "on_skipped"] as const;

export interface Dependency {
  readonly task: string;
  readonly conditions: readonly (typeof CONDITIONS)[number][];
}

export const EVENTS = ["start", "retry", "fail", "end"] as const;
export type EventName = (typeof EVENTS)[number];

export interface Notification {
  readonly on: readonly EventName[];
  readonly message?: string;
  readonly channel:
    | { readonly type: "console" }
    | { readonly type: "command"; readonly command: string }
    | { readonly type: "slack" | "webhook"; readonly url: Value };
  /** The headers of a webhook, or the environment of a command. */
  readonly values: Values;
}

export interface Task {
  /** `[run/][stage/]name`: the run is there when the pipeline has several. */
  readonly id: string;
  readonly stage?: string;
  /** It opens a stage: it has no steps, and is skipped if anything before it failed. */
  readonly isGate?: boolean;
  readonly depends: readonly Dependency[];
  /** Those of its run, of its stage and its own. All must match. */
  readonly when: readonly When[];
  readonly approval: boolean;
  readonly ignoreFailure: boolean;
  readonly policy: Policy;
  readonly lock?: string;
  readonly environment: Values;
  readonly workingDir?: string;
  readonly shell?: string;
  readonly runtime?: Runtime;
  readonly results: readonly string[];
  readonly forEach?: { readonly over: ResultName; readonly as: string; readonly atOnce: number };
  readonly notifications: readonly Notification[];
  readonly steps: readonly Step[];
  /** What it runs in place of steps. */
  readonly nested?: { readonly definition: Definition; readonly args: Values };
}

export interface Argument {
  readonly name: string;
  readonly description?: string;
  /** Without one, it must be given. */
  readonly fallback?: string;
  readonly choices?: readonly string[];
}

export interface Triggers {
  readonly push?: Readonly<Record<"branches" | "tags" | "paths", readonly string[]>>;
  readonly cron: readonly string[];
  readonly manual: boolean;
  /** The names of the events. */
  readonly webhook: readonly string[];
  /** The labels of other pipelines. */
  readonly after: readonly string[];
}

export interface Pipeline {
  readonly label: string;
  /** Changes when the definition does. It comes from the user's text alone, so that it outlasts an upgrade of bk. */
  readonly digest: string;
  /** Each after all that it depends on. */
  readonly tasks: readonly Task[];
  readonly lock?: string;
  readonly notifications: readonly Notification[];
  readonly triggers: Triggers;
  /** Undefined if it declares none, and so takes any. */
  readonly args?: readonly Argument[];
}

/** A pipeline target. One written as a Jsonnet function is another pipeline in each context. */
export interface Definition {
  readonly label: string;
  /** What it is in the contexts that a build tries. Never empty. */
  readonly samples: readonly Pipeline[];
  load(context: Context): Promise<Pipeline>;
}

/** The ids of all that a task waits for, directly or not. */
export function ancestorsOf(task: Task, tasks: readonly Task[]): Set<string> {
  const found = new Set(task.depends.map((dependency) => dependency.task));
  for (const other of tasks.toReversed()) {
    if (found.has(other.id)) for (const dependency of other.depends) found.add(dependency.task);
  }
  return found;
}

function valuesOfNotification({ channel, values }: Notification): Value[] {
  return [...("url" in channel ? [channel.url] : []), ...values.values()];
}

/** The values that a task needs for its work, those of its notifications aside. */
export function valuesOfTask({ environment, steps, runtime, forEach, nested }: Task): Value[] {
  const maps = [
    environment,
    nested?.args,
    ...[...steps, ...(runtime?.containers ?? [])].map((part) => part.environment),
  ];
  return [
    ...maps.flatMap((map) => [...(map?.values() ?? [])]),
    ...steps.flatMap((step) => (step.type === "bk" ? step.args : [])),
    ...(forEach ? [forEach.over] : []),
  ];
}

export function variablesIn(values: readonly Value[]): string[] {
  return values.flatMap((value) => (typeof value === "object" && "variable" in value ? [value.variable] : []));
}

/** Every `from_variable` of the pipelines and of those that they run. */
export function secretsOf(pipelines: readonly Pipeline[]): string[] {
  const names = pipelines.flatMap(({ tasks, notifications }) => {
    const notified = [...notifications, ...tasks.flatMap((task) => task.notifications)].flatMap(valuesOfNotification);
    const nested = tasks.flatMap((task) => task.nested?.definition.samples ?? []);
    return [...variablesIn([...tasks.flatMap(valuesOfTask), ...notified]), ...secretsOf(nested)];
  });
  return [...new Set(names)].sort();
}

/** What `--approve` takes, in an order in which a run can meet them. */
export function approvalsOf(pipelines: readonly Pipeline[]): string[] {
  const ids = pipelines.flatMap(({ tasks }) =>
    tasks.flatMap(({ id, approval, nested }) => [
      ...(approval ? [id] : []),
      ...approvalsOf(nested?.definition.samples ?? []).map((inner) => `${id}/${inner}`),
    ]),
  );
  return [...new Set(ids)];
}

/** The variable in which scripts get an argument, and from which bk takes one that no `--arg` gives. */
export function argVariable(name: string): string {
  return `BK_ARG_${name.toUpperCase().replaceAll("-", "_")}`;
}
