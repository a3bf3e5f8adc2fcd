import { BkError, type Diagnostic } from "../base/diagnostic.ts";
import { plural } from "../base/text.ts";
import type { Action, Artifact } from "../exec/action.ts";
import type { Spared } from "../exec/journal.ts";
import { parsePattern } from "../workspace/pattern.ts";
import type { Analyzer } from "./analyzer.ts";
import type { Loader } from "./loader.ts";
import { kindOf, type Node } from "./node.ts";
import type { Target, Test } from "./rule.ts";

export interface Selection {
  /** In order; one that starts with `-` takes away from those before it. */
  readonly patterns: readonly string[];
  /** Tags of which a target must have one, and `-tags` that it must not have. */
  readonly tagFilters?: readonly string[];
  /** A pattern that names something absent is set aside, as when it may exist in another revision. */
  readonly allowsAbsent?: boolean;
}

export interface PlannedTarget {
  readonly label: string;
  readonly files: readonly Artifact[];
  /** For a manifest target: whether its file holds its own objects, or joins those of others. */
  readonly manifests?: "own" | "joined";
}

/** What a build has to do, as plain data. */
export interface Plan {
  readonly targets: readonly PlannedTarget[];
  /** The patterns that were set aside. */
  readonly absent: readonly string[];
  readonly tests: readonly { readonly label: string; readonly actionId: string; readonly accept?: Test["accept"] }[];
  readonly actions: readonly Action[];
  /** Set if it covers the whole workspace. */
  readonly spared?: Spared;
  /** Why some targets are not in it. */
  readonly errors: readonly Diagnostic[];
}

export function passesTagFilters(tags: readonly string[], filters: readonly string[]): boolean {
  const wanted = filters.filter((filter) => !filter.startsWith("-"));
  const isBarred = tags.some((tag) => filters.includes(`-${tag}`));
  return !isBarred && (wanted.length === 0 || tags.some((tag) => wanted.includes(tag)));
}

/** The nodes that a command line names. Wildcards pass over targets tagged `manual`, and those that are Bazel's. */
export function selectNodes(loader: Loader, patterns: readonly string[], onError?: (error: BkError) => void): Node[] {
  const chosen = new Set<Node>();
  const foreign = new Set<Node>();
  for (const text of patterns) {
    const isRemoval = text.startsWith("-");
    const pattern = parsePattern(isRemoval ? text.slice(1) : text, loader.workspace.workingFolder);
    const isWildcard = "withFiles" in pattern;
    const matched = attempt(() => loader.match(pattern, onError), onError) ?? [];
    for (const node of matched) {
      const declarer = node.type === "generated" ? node.owner : node;
      if (isRemoval) for (const set of [chosen, foreign]) set.delete(node);
      else if (!isWildcard) chosen.add(node);
      else if (declarer.type === "rule" && !declarer.tags.includes("manual"))
        (declarer.rule.isForeign ? foreign : chosen).add(node);
    }
  }
  const skipped = [...foreign].filter((node) => !chosen.has(node));
  if (skipped.length > 0) {
    const kinds = [...new Set(skipped.map(kindOf))].sort().join(", ");
    const message = `Skipped ${plural(skipped.length, "target")} that only Bazel can build (${kinds})`;
    loader.notify({ level: "print", diagnostic: { message } });
  }
  return [...chosen];
}

/** The patterns that name no package or target. An error with a place is about something that is there. */
export function absentPatterns(loader: Loader, patterns: readonly string[]): string[] {
  return patterns.filter((pattern) => {
    const errors: BkError[] = [];
    selectNodes(loader, [pattern], (error) => errors.push(error));
    return errors.some(({ diagnostic }) => !diagnostic.place);
  });
}

function attempt<T>(work: () => T, onError?: (error: BkError) => void): T | undefined {
  try {
    return work();
  } catch (error) {
    if (!onError || !(error instanceof BkError)) throw error;
    onError(error);
    return undefined;
  }
}

function sparedBy(needed: readonly Action[], loader: Loader, analyzer: Analyzer): Spared {
  const planned = new Set(needed);
  const rules = loader.match(parsePattern("//...", ""));
  return {
    ids: analyzer.actions.all().flatMap((action) => (planned.has(action) ? [] : action.id)),
    owners: rules.flatMap((node) => (analyzer.hasAnalysed(node) ? [] : String(node.label))),
  };
}

/** Analyses what is selected. A target that fails is left out, and its error noted once. */
export function makePlan(
  loader: Loader,
  analyzer: Analyzer,
  selection: Selection,
  withTests: boolean,
  manifestsOf: (target: Target) => PlannedTarget["manifests"],
): Plan {
  const errors = new Set<BkError>();
  const note = (error: BkError) => void errors.add(error);
  const passes = ({ tags }: Target) => passesTagFilters(tags, selection.tagFilters ?? []);
  const chosen = new Map<string, Target>();
  const absent = selection.allowsAbsent ? absentPatterns(loader, selection.patterns) : [];
  const patterns = selection.patterns.filter((pattern) => !absent.includes(pattern));
  for (const node of selectNodes(loader, patterns, note)) {
    const target = attempt(() => analyzer.analyze(node), note);
    if (target?.suite) for (const test of target.suite.filter(passes)) chosen.set(String(test.label), test);
    else if (target && passes(target)) chosen.set(String((target.test ? target : node).label), target);
  }

  const targets = [...chosen].map(([label, target]) => ({
    label,
    files: target.files,
    manifests: manifestsOf(target),
  }));
  const tests = [...chosen.values()].filter(({ test }) => test);
  const testActions = tests.map((test) => analyzer.testAction(test));
  const wanted = [
    ...[...chosen.values()].flatMap(({ files, runfiles = [] }) => [...files, ...runfiles]),
    ...testActions.flatMap(({ inputs }) => inputs),
  ];
  const needed = analyzer.actions.neededFor(wanted);
  const isWhole = errors.size === 0 && String(selection.patterns) === "//..." && !selection.tagFilters;
  return {
    targets,
    absent,
    tests: tests.map(({ label, test }, i) => ({
      label: String(label),
      actionId: testActions[i]!.id,
      accept: test!.accept,
    })),
    actions: [...needed, ...(withTests ? testActions : [])],
    spared: isWhole ? sparedBy(needed, loader, analyzer) : undefined,
    errors: [...errors].map(({ diagnostic }) => diagnostic),
  };
}
