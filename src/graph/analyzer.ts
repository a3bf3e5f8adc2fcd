import { BkError, formatPlace } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";
import type { Action, Artifact } from "../exec/action.ts";
import { formatPackage } from "../workspace/label.ts";
import { ActionGraph } from "./action-graph.ts";
import { TargetContext } from "./context.ts";
import type { Loader } from "./loader.ts";
import { type Edge, edgesOf, kindOf, type Node, placeOfEdge, type RuleNode, type VerbNode } from "./node.ts";
import type { Analysis, Provider, Target } from "./rule.ts";
import { isVisible } from "./visibility.ts";

interface Frame {
  readonly node: Node;
  readonly edges: readonly Edge[];
  /** The nodes at the ends of the edges followed so far. */
  readonly reached: Node[];
}

function toTarget(node: Node, { providers = [], ...analysis }: Analysis): Target {
  return {
    ...analysis,
    label: node.label,
    kind: kindOf(node),
    place: node.place,
    tags: node.type === "rule" ? node.tags : [],
    get: <T>(wanted: Provider<T>) => providers.find(({ provider }) => provider === wanted)?.value as T | undefined,
  };
}

function isPassedOver(from: Node, to: Node): boolean {
  return from.type === "rule" && to.type === "rule" && Boolean(from.rule.isSuite && to.rule.isForeign);
}

/** Turns loaded nodes into targets and actions, each once. Any method may throw `NotReady`: call it under `settle`. */
export class Analyzer {
  readonly actions = new ActionGraph();
  private readonly results = new Map<Node, Target | BkError>();
  private readonly outputs = new Map<RuleNode, ReadonlyMap<string, Artifact>>();
  private readonly tests = new Map<Target, Action>();
  /** Rules whose analysis is under way: several, when one looks at a target that it will run. */
  private readonly analyzing: RuleNode[] = [];

  constructor(private readonly loader: Loader) {}

  /** Analyses a node after all that it depends on. The stack is explicit, so a chain may be of any length. */
  analyze(root: Node): Target {
    const stack: Frame[] = [];
    const open = new Set<Node>();
    const enter = (node: Node) => {
      if (open.has(node)) throw cycle(stack, node);
      if (this.results.has(node)) return void this.resultOf(node);
      stack.push({ node, edges: edgesOf(node), reached: [] });
      open.add(node);
    };
    try {
      enter(root);
      for (let frame = stack.at(-1); frame; frame = stack.at(-1)) {
        const edge = frame.edges[frame.reached.length];
        if (edge) {
          frame.reached.push(this.follow(frame.node, edge));
          if (!isPassedOver(frame.node, frame.reached.at(-1)!)) enter(frame.reached.at(-1)!);
        } else {
          this.results.set(frame.node, this.evaluate(frame));
          open.delete(stack.pop()!.node);
        }
      }
    } catch (error) {
      if (error instanceof BkError) for (const { node } of stack) this.results.set(node, error);
      throw error;
    }
    const target = this.resultOf(root);
    if (root.type === "source" && !this.exists(root)) throw this.missingSource(root);
    return target;
  }

  hasAnalysed(node: Node): boolean {
    return this.results.has(node);
  }

  testAction(target: Target): Action {
    return this.tests.get(target)!;
  }

  private resultOf(node: Node): Target {
    const result = this.results.get(node)!;
    if (result instanceof BkError) throw result;
    return result;
  }

  private exists(source: Node): boolean {
    return this.loader.sources.kind(source.label.path) !== undefined;
  }

  private missingSource({ label }: Node): BkError {
    const folder = label.path.slice(0, Math.max(label.path.lastIndexOf("/"), 0));
    const neighbours = this.loader.sources.list(folder)?.keys() ?? [];
    return new BkError(`${label} is neither a target nor a file: ${label.path} does not exist`, {
      fix:
        didYouMean(label.name.slice(label.name.lastIndexOf("/") + 1), neighbours) ??
        this.loader.suggest(this.loader.package(label.pkg), label) ??
        "create the file, or remove it from the BUILD file",
    });
  }

  /** Finds the node at the end of an edge, and checks that the edge is allowed. */
  private follow(from: Node, edge: Edge): Node {
    try {
      const to = this.loader.node(edge.label);
      if (from.type === "rule") this.checkEdge(from, edge, to);
      return to;
    } catch (error) {
      if (!(error instanceof BkError) || error.diagnostic.place) throw error;
      throw error.within({ place: placeOfEdge(from, edge) });
    }
  }

  private checkEdge(from: RuleNode, edge: Edge, to: Node): void {
    const fromPackage = formatPackage(from.label.pkg);
    if (to.type === "source" && !from.rule.attrs[edge.attribute!]!.mayBeMissing && !this.exists(to)) {
      throw this.missingSource(to);
    }
    const declarer = to.type === "generated" || to.type === "verb" ? to.owner : to;
    const home = from.explicit.has(edge.attribute!) ? undefined : from.rule.attrs[edge.attribute!]!.home;
    if (!isVisible(this.loader, to, from.label.pkg) && !(home && isVisible(this.loader, to, home))) {
      const { buildFile } = this.loader.package(to.label.pkg);
      throw new BkError(`${to.label} is not visible from ${from.label}`, {
        fix:
          declarer.type === "rule"
            ? `add "${fromPackage}:__pkg__" to the visibility of ${declarer.label} (${buildFile}:${declarer.place.line})`
            : `add exports_files(["${to.label.name}"]) to ${buildFile}, or widen its visibility there`,
      });
    }
    if (declarer.type !== "rule") return;
    if (declarer.attrs.testonly && !from.attrs.testonly && !from.rule.isTest) {
      throw new BkError(`${from.label} depends on ${to.label}, which is testonly`, {
        fix: `set testonly = True on ${from.label}, or drop the dependency`,
      });
    }
    if (declarer.attrs.deprecation && formatPackage(to.label.pkg) !== fromPackage) {
      const message = `${to.label} is deprecated: ${declarer.attrs.deprecation}`;
      this.loader.notify({ level: "warning", diagnostic: { message, place: placeOfEdge(from, edge) } });
    }
  }

  private evaluate({ node, reached }: Frame): Target {
    switch (node.type) {
      case "source": {
        const { path } = node.label;
        const kind = this.loader.sources.kind(path);
        const paths = kind === "folder" ? this.loader.tree.filesUnder(path) : kind ? [path] : [];
        return toTarget(node, { files: paths.map((file) => ({ path: file })) });
      }
      case "generated":
        return toTarget(node, { files: [this.outputs.get(node.owner)!.get(node.label.name)!] });
      case "verb":
        return this.evaluateVerb(node);
      case "rule": {
        const targetOf = (to: Node) =>
          isPassedOver(node, to) ? toTarget(to, { files: [], suite: [] }) : this.resultOf(to);
        return this.evaluateRule(node, new Map(reached.map((to) => [String(to.label), targetOf(to)])));
      }
    }
  }

  private evaluateVerb(node: VerbNode): Target {
    const owner = this.resultOf(node.owner);
    const runnable = node.verb.of(owner);
    if (runnable) return toTarget(node, { files: runnable.inputs, runnable });
    const verbs = [...this.loader.verbs.values()].filter((verb) => verb.of(owner)).map(({ name }) => `.${name}`);
    throw new BkError(`there is no target ${node.label}: a ${owner.kind} has no .${node.verb.name}`, {
      place: node.place,
      fix: verbs.length > 0 ? `it has ${verbs.join(", ")}` : "use a rule that makes manifests, such as k8s_object",
    });
  }

  private evaluateRule(node: RuleNode, dependencies: ReadonlyMap<string, Target>): Target {
    if (this.analyzing.includes(node)) {
      const loop = [...this.analyzing.slice(this.analyzing.indexOf(node)), node].map(({ label }) => label);
      throw new BkError(`these targets run each other: ${loop.join(" -> ")}`, { fix: "take one out of the circle" });
    }
    const ctx = new TargetContext(this.loader, this.actions, node, dependencies, (other) => this.analyze(other));
    this.analyzing.push(node);
    let analysis: Analysis | Target;
    try {
      analysis = node.rule.analyze(ctx);
    } catch (error) {
      throw error instanceof BkError ? error.within({ place: node.place }) : error;
    } finally {
      this.analyzing.pop();
    }
    const made = new Set(ctx.actions.flatMap(({ outputs }) => outputs));
    for (const name of [...ctx.declared.keys(), ...(node.rule.implicitOutputs?.(node.label.name, node.attrs) ?? [])]) {
      if (!made.has(ctx.declared.get(name)!)) throw ctx.error(`no action of ${node.label} makes its output ${name}`);
    }
    const target = "get" in analysis ? analysis : toTarget(node, analysis);
    if (target.test && !this.tests.has(target)) this.tests.set(target, ctx.testAction(target.test));
    this.actions.add(ctx.actions);
    this.outputs.set(node, ctx.declared);
    for (const diagnostic of ctx.warnings) this.loader.notify({ level: "warning", diagnostic });
    return target;
  }
}

function cycle(stack: readonly Frame[], repeated: Node): BkError {
  const loop = stack.slice(stack.findIndex(({ node }) => node === repeated));
  const closing = loop.at(-1)!;
  return new BkError(`dependency cycle: ${[...loop.map(({ node }) => node.label), repeated.label].join(" -> ")}`, {
    place: placeOfEdge(closing.node, closing.edges[closing.reached.length - 1]!),
    notes: loop.map(({ node }) => `${node.label} is declared at ${formatPlace(node.place)}`),
    fix: "remove one of these dependencies",
  });
}
