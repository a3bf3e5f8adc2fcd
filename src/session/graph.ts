import { ruleSets } from "../../rules/index.ts";
import { Manifests } from "../../rules/k8s/provider.ts";
import { Analyzer } from "../graph/analyzer.ts";
import { Loader, type Notice } from "../graph/loader.ts";
import { makePlan, type Plan, type PlannedTarget, type Selection, selectNodes } from "../graph/plan.ts";
import type { Target } from "../graph/rule.ts";
import { settle } from "../workspace/deferred.ts";
import type { Workspace } from "../workspace/workspace.ts";

function manifestsOf(target: Target): PlannedTarget["manifests"] {
  const units = target.get(Manifests);
  return units && (units.some(({ file }) => file === target.files[0]) ? "own" : "joined");
}

/** Loading and analysis with the built-in rules. A build whose plan still holds never loads this file. */
export class Graph {
  readonly loader: Loader;
  readonly analyzer: Analyzer;
  readonly notices: Notice[] = [];

  constructor(workspace: Workspace, show: (notice: Notice) => void) {
    // Work that had to wait for something is started again, and would say everything twice.
    const seen = new Set<string>();
    this.loader = new Loader(workspace, ruleSets, (notice) => {
      const text = JSON.stringify(notice);
      if (seen.has(text)) return;
      seen.add(text);
      this.notices.push(notice);
      show(notice);
    });
    this.analyzer = new Analyzer(this.loader);
  }

  /** The targets that the patterns name. Throws at the first that is wrong. */
  targets(patterns: readonly string[]): Promise<Target[]> {
    return settle(() => [...new Set(selectNodes(this.loader, patterns).map((node) => this.analyzer.analyze(node)))]);
  }

  plan(selection: Selection, withTests: boolean): Promise<Plan> {
    return settle(() => makePlan(this.loader, this.analyzer, selection, withTests, manifestsOf));
  }
}
