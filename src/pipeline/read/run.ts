// Lays out one of the file's `runs` as tasks: a copy of each task for each of its stages, and a gate before a stage.
import { didYouMean } from "../../base/suggest.ts";
import { CONDITIONS, type Dependency, type ResultName, type Task } from "../model.ts";
import type { When } from "../when.ts";
import type { Field } from "./field.ts";
import { readName, readPolicy, readWhen, readWord, requireDistinct } from "./parts.ts";
import type { Scope } from "./scope.ts";
import { type Layer, readDefaults, readTask, readTaskLayer } from "./task.ts";

interface Stage {
  readonly name: string;
  readonly index: number;
  readonly field: Field;
  readonly labels?: readonly string[];
  readonly when: readonly When[];
  readonly approval: boolean;
  readonly layer: Layer;
}

/** A task before it is read in full. One with no `layer` is its stage's gate. */
interface Draft {
  readonly id: string;
  readonly name: string;
  readonly field: Field;
  readonly stage?: Stage;
  readonly layer?: Layer;
}

interface Edge {
  readonly to: Draft;
  readonly conditions: Dependency["conditions"];
  readonly field: Field;
}

type OuterScope = Omit<Scope, "result">;

function readStage(field: Field, index: number, { targets }: OuterScope): Stage {
  const given = field.isMap
    ? field.fields("a stage", ["name", "targets", "tags", "environment", "when", "approval"])
    : {};
  const name = readWord(field.isMap ? field.need("name", "a stage") : field);
  const texts = (list?: Field) => list?.some().map((item) => item.filled());
  const [patterns = ["//..."], tags = []] = [texts(given.targets), texts(given.tags)];
  const picker = given.targets ?? given.tags;
  const labels = picker?.checking(() => targets.pick(patterns, tags));
  if (labels?.length === 0) throw picker!.error(`the stage "${name}" picks no target`);
  const when = given.when ? [readWhen(given.when)] : [];
  const approval = given.approval?.boolean() ?? index > 0;
  return { name, index, field, labels, when, approval, layer: { environment: given.environment } };
}

/** `build`, `{task: build, conditions: [...]}` or `{build: [...]}`. */
function readDependency(item: Field): { name: string; conditions: Dependency["conditions"] } {
  const conditions = (list?: Field) => {
    const chosen = list?.list().map((condition) => condition.choice(CONDITIONS)) ?? [];
    return chosen.length > 0 ? chosen : (["on_success"] as const);
  };
  if (!item.isMap) return { name: item.text(), conditions: conditions() };
  const [only, second] = item.entries();
  if (only?.[1].isList && !second) return { name: only[0], conditions: conditions(only[1]) };
  const given = item.fields("a dependency", ["task", "conditions"]);
  return { name: item.need("task", "a dependency").text(), conditions: conditions(given.conditions) };
}

class RunLayout {
  private readonly drafts: Draft[] = [];
  /** In the order that tasks can run in, each with all that it waits for. */
  private readonly done = new Map<Draft, { task: Task; ancestors: Set<Draft> }>();

  constructor(
    private readonly prefix: string,
    private readonly inherited: readonly Layer[],
    private readonly scope: OuterScope,
  ) {}

  lay(tasks: readonly Field[], stages: readonly Stage[]): Task[] {
    const declared = tasks.map((field) => {
      const layer = readTaskLayer(field);
      const names = stages.map(({ name }) => name);
      if (layer.stages && stages.length === 0) throw layer.stages.error('this run has no "stages"');
      const within = layer.stages?.list().map((item) => item.choice(names)) ?? names;
      return { field, layer, within, name: readName(field.need("name", "a task")) };
    });
    for (const task of declared) if (task.within.length === 0) this.add({ ...task, id: task.name });
    for (const stage of stages) {
      const { name, field } = stage;
      if (stage.approval || stage.index > 0) this.add({ id: name, name, field, stage });
      for (const task of declared)
        if (task.within.includes(name)) this.add({ ...task, id: `${name}/${task.name}`, stage });
    }
    for (const draft of this.drafts) this.visit(draft, []);
    return Array.from(this.done.values(), ({ task }) => task);
  }

  private add(draft: Draft): void {
    if (this.drafts.some(({ id }) => id === draft.id)) {
      throw draft.field.error(`the name "${draft.id}" is given twice`, { fix: "rename one of them" });
    }
    this.drafts.push(draft);
  }

  /** A task's name means its copy in the same stage; failing that, all its copies so far. */
  private find(name: string, from: Draft, field: Field): Draft[] {
    const named = this.drafts.filter((draft) => draft.id === name || draft.name === name);
    const [beside] = named.filter(({ stage }) => stage === from.stage);
    const earlier = named.filter(({ stage }) => !stage || !from.stage || stage.index < from.stage.index);
    if (beside || earlier.length > 0) return beside ? [beside] : earlier;
    if (named.length > 0) throw field.error(`"${from.id}" cannot wait for "${name}", which is in a later stage`);
    const known = this.drafts.flatMap((draft) => [draft.name, draft.id]);
    throw field.error(`there is no task "${name}"`, { fix: didYouMean(name, known) });
  }

  private edgesOf(draft: Draft): Edge[] {
    const { stage, layer, field } = draft;
    if (!layer) {
      const before = this.drafts.filter((other) => other.stage && other.stage.index < stage!.index);
      const last = before.at(-1)?.stage;
      const conditions = CONDITIONS;
      // Besides the stage before, it waits for the tasks outside any stage that its own depend on.
      const needed = this.drafts
        .filter((other) => other.stage === stage && other.layer)
        .flatMap((other) => this.declaredEdges(other))
        .flatMap(({ to }) => (to.stage ? [] : [to]));
      return [...new Set([...before.filter((other) => other.stage === last), ...needed])].map((to) => ({
        to,
        conditions,
        field,
      }));
    }
    const declared = this.declaredEdges(draft);
    const gate = this.drafts.find((other) => !other.layer && other.stage === stage);
    return gate ? [{ to: gate, conditions: ["on_success"], field }, ...declared] : declared;
  }

  private declaredEdges(draft: Draft): Edge[] {
    const seen = new Set<string>();
    return (draft.layer?.depends?.list() ?? []).flatMap((field) => {
      const { name, conditions } = readDependency(field);
      if (seen.has(name)) throw field.error(`"${draft.name}" depends on "${name}" twice`);
      seen.add(name);
      return this.find(name, draft, field).map((to) => ({ to, conditions, field }));
    });
  }

  private visit(draft: Draft, waiting: readonly Draft[]): void {
    if (this.done.has(draft)) return;
    const chain = [...waiting, draft];
    const edges = this.edgesOf(draft);
    for (const { to, field } of edges) {
      if (chain.includes(to)) {
        const loop = [...chain.slice(chain.indexOf(to)), to].map(({ id }) => id);
        throw field.error(`dependency cycle: ${loop.join(" -> ")}`, { fix: "remove one of these dependencies" });
      }
      this.visit(to, chain);
    }
    const ancestors = new Set(edges.flatMap(({ to }) => [to, ...this.done.get(to)!.ancestors]));
    const { stage, layer, field } = draft;
    const result = (reference: Field) => this.readResult(reference, draft, ancestors);
    const task = layer
      ? readTask(field, [...this.inherited, stage?.layer ?? {}, layer], { ...this.scope, stage, result })
      : gateOf(stage!);
    const depends = edges.map(({ to, conditions }) => ({ task: this.prefix + to.id, conditions }));
    const when = [...(stage?.when ?? []), ...task.when];
    this.done.set(draft, { task: { ...task, id: this.prefix + draft.id, depends, when }, ancestors });
  }

  private readResult(field: Field, reader: Draft, ancestors: ReadonlySet<Draft>): ResultName {
    const [name = "", result = ""] = field.matching(/^.+\.[^.]+$/, "TASK.RESULT").split(/\.(?=[^.]+$)/);
    const maker = this.find(name, reader, field).at(-1)!;
    if (!ancestors.has(maker)) {
      throw field.error(`"${reader.id}" may start before "${maker.id}" has ended`, {
        fix: `add "${name}" to its "depends"`,
      });
    }
    const { id, results } = this.done.get(maker)!.task;
    if (results.includes(result)) return { task: id, result };
    throw field.error(`"${name}" has no result "${result}"`, {
      fix: didYouMean(result, results) ?? 'add it to its "results"',
    });
  }
}

function gateOf({ name, approval }: Stage): Omit<Task, "id" | "depends"> {
  const nothing = { when: [], environment: new Map(), results: [], notifications: [], steps: [] };
  return { ...nothing, stage: name, isGate: true, approval, ignoreFailure: false, policy: readPolicy({}) };
}

export function readRuns(field: Field, defaults: Layer, scope: OuterScope): Task[] {
  const runs = field.list();
  const keys = ["name", "tasks", "when", "stages", "defaults", "task_timeout_interval"] as const;
  const givens = runs.map((run) => run.fields("a run", keys));
  requireDistinct(
    "run",
    runs.map((run) => run.need("name", "a run")),
  );
  return runs.flatMap((run, i) => {
    const given = givens[i]!;
    const name = readName(given.name!);
    const stageFields = given.stages?.some() ?? [];
    const stages = stageFields.map((stage, index) => readStage(stage, index, scope));
    requireDistinct(
      "stage",
      stageFields.map((stage) => stage.get("name") ?? stage),
    );
    const when = given.when ? [readWhen(given.when)] : [];
    return new RunLayout(runs.length > 1 ? `${name}/` : "", [defaults, readDefaults(given)], scope)
      .lay(run.need("tasks", "a run").list(), stages)
      .map((task) => ({ ...task, when: [...when, ...task.when] }));
  });
}
