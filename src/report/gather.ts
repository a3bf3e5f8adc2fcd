import path from "node:path";
import { Manifests } from "../../rules/k8s/provider.ts";
import { formatPlace } from "../base/diagnostic.ts";
import type { Origin } from "../base/origin.ts";
import { compareText } from "../base/text.ts";
import { edgesOf, kindOf, type Node } from "../graph/node.ts";
import { selectNodes } from "../graph/plan.ts";
import type { Target } from "../graph/rule.ts";
import { renderText, summariseChanges } from "../manifest/diff-render.ts";
import { describeObject } from "../manifest/object.ts";
import { readObjects } from "../manifest/read.ts";
import { maskSecrets } from "../manifest/secrets.ts";
import { writeObjects } from "../manifest/write.ts";
import { diffManifests } from "../review/compare-manifests.ts";
import { OriginFinder } from "../review/origins.ts";
import type { Session } from "../session/session.ts";
import { linesOfLeaves } from "../why/explain.ts";
import { valueAt } from "../why/fields.ts";
import { settle } from "../workspace/deferred.ts";
import type { Report, ReportOrigin, ReportTarget } from "./model.ts";

/** Gives each distinct value an index. */
class Table<T> {
  readonly values: T[] = [];
  private readonly indexes = new Map<string, number>();

  indexOf(value: T): number {
    const key = JSON.stringify(value);
    if (!this.indexes.has(key)) this.indexes.set(key, this.values.push(value) - 1);
    return this.indexes.get(key)!;
  }
}

const ownUnit = (target: Target) => target.get(Manifests)?.find(({ file }) => file === target.files[0]);

async function manifestsOf(target: Target, finder: OriginFinder, chainOf: (origins: Origin[]) => number) {
  const unit = ownUnit(target);
  if (!unit) return { facts: [], images: [], objects: [] };
  const { file, destination, release } = unit;
  const shown = readObjects(finder.files.text(file.path), file.path)
    .map(maskSecrets)
    .map((object) => {
      const text = writeObjects([object]);
      return { object, text, leaves: linesOfLeaves(text) };
    });
  const positions = shown.flatMap(({ leaves }, document) => leaves.map((leaf) => ({ document, path: leaf.path })));
  const found = (
    await finder.findInObjects(
      file,
      shown.map(({ object }) => object),
      positions,
    )
  ).values();
  const objects = shown.map(({ object, text, leaves }) => {
    const origins = text
      .trimEnd()
      .split("\n")
      .map(() => -1);
    for (const { line } of leaves) origins[line] = chainOf(found.next().value!);
    return { name: describeObject(object), text, origins };
  });
  const images = shown.flatMap(({ object, leaves }) =>
    leaves
      .map((leaf) => [leaf.path.at(-1), String(valueAt(object, leaf.path))] as const)
      .filter(([key, value]) => key === "image" || /^\S+@sha256:\w{64}$/.test(value)),
  );
  const { cluster, context, server, namespace } = destination;
  const facts = Object.entries({ cluster, context, server, namespace, "deploy branch": release.deployBranch }).filter(
    (fact): fact is [string, string] => Boolean(fact[1]),
  );
  return { facts, deployBranch: release.deployBranch, images: [...new Set(images.map(([, image]) => image))], objects };
}

/** Builds the manifests among the patterns, and gathers all that the page shows. */
export async function gatherReport(session: Session, patterns: readonly string[], revision?: string): Promise<Report> {
  const { loader, analyzer } = await session.graph();
  const { nodes, ruleDependencies } = await settle(() => {
    const ruleOf = (node: Node): Node[] => (node.type === "rule" ? [node] : node.type === "source" ? [] : [node.owner]);
    const dependenciesOf = (node: Node) => [
      ...new Set(edgesOf(node).flatMap(({ label }) => ruleOf(loader.node(label)))),
    ];
    const all = new Set(selectNodes(loader, patterns).flatMap(ruleOf));
    for (const node of all)
      for (const dependency of analyzer.analyze(node) && dependenciesOf(node)) all.add(dependency);
    return {
      nodes: [...all].sort((a, b) => compareText(String(a.label), String(b.label))),
      ruleDependencies: dependenciesOf,
    };
  });
  const analysed = nodes.map((node) => analyzer.analyze(node));
  const finder = await OriginFinder.over(
    session,
    analysed.flatMap((target) => ownUnit(target)?.file ?? []),
  );

  const [origins, chains] = [new Table<ReportOrigin>(), new Table<number[]>()];
  const chainOf = (chain: Origin[]) =>
    chains.indexOf(
      chain.map(({ place, how }) =>
        origins.indexOf({ place: formatPlace(place), how, source: place.source?.trim().slice(0, 300) }),
      ),
    );
  const indexes = new Map(nodes.map((node, i) => [node, i]));
  const targets: ReportTarget[] = [];
  for (const [i, node] of nodes.entries()) {
    session.terminal.status(`[${i}/${nodes.length}] tracing ${node.label}`);
    const deps = ruleDependencies(node).map((dependency) => indexes.get(dependency)!);
    targets.push({
      label: String(node.label),
      kind: kindOf(node),
      place: formatPlace(node.place),
      deps,
      ...(await manifestsOf(analysed[i]!, finder, chainOf)),
    });
  }

  const sections = revision === undefined ? [] : await diffManifests(session, revision, patterns);
  const { settings, root } = session.workspace;
  return {
    title: settings.name ?? path.basename(root),
    targets,
    origins: origins.values,
    chains: chains.values,
    diff:
      revision === undefined
        ? undefined
        : {
            revision,
            sections: sections.map(({ title, changes }) => ({
              label: title,
              summary: summariseChanges(changes),
              text: renderText(changes),
            })),
          },
  };
}
