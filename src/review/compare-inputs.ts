import { sha256 } from "../base/hash.ts";
import { compareText } from "../base/text.ts";
import type { Action, Artifact } from "../exec/action.ts";
import { edgesOf, kindOf, type Node } from "../graph/node.ts";
import { absentPatterns, type Selection, selectNodes } from "../graph/plan.ts";
import { spell } from "../graph/query/evaluate.ts";
import type { Session } from "../session/session.ts";
import { settle } from "../workspace/deferred.ts";
import { atRevision, refuseUnknown } from "./revision.ts";

/** For each selected target, a hash of its attributes, its sources, its actions and all that it depends on. */
async function fingerprints(
  session: Session,
  patterns: readonly string[],
): Promise<{ hashes: Map<string, string>; absent: string[] }> {
  const { loader, analyzer } = await session.graph();
  const { workspace } = session;
  return settle(() => {
    const absent = absentPatterns(loader, patterns);
    const nodes = selectNodes(
      loader,
      patterns.filter((pattern) => !absent.includes(pattern)),
    );
    for (const node of nodes) analyzer.analyze(node);
    const actions = new Map<string, Action[]>();
    for (const action of analyzer.actions.all())
      actions.set(action.owner, [...(actions.get(action.owner) ?? []), action]);

    const isExecutable = (path: string) => workspace.stats.file(workspace.locate(path))?.executable;
    const contents = (files: readonly Artifact[]) =>
      files.map(({ path, generated }) => generated || [path, loader.sources.digest(path), isExecutable(path)]);
    const known = new Map<Node, string>();
    function fingerprint(node: Node): string {
      if (!known.has(node)) {
        const own =
          node.type === "source"
            ? contents(loader.sources.kind(node.label.path) ? analyzer.analyze(node).files : [])
            : [];
        const attributes = node.type === "rule" ? [spell(node.attrs), analyzer.analyze(node).test?.args] : [];
        const work = actions.get(String(node.label))?.map(({ recipe, inputs }) => [recipe, contents(inputs)]);
        const below = edgesOf(node).map(({ label }) => fingerprint(loader.node(label)));
        known.set(node, sha256(JSON.stringify([kindOf(node), own, attributes, work, below])));
      }
      return known.get(node)!;
    }
    const hashes = new Map(nodes.map((node) => [String(node.label), fingerprint(node)]));
    workspace.stats.save();
    return { hashes, absent };
  });
}

/** The targets whose inputs differ between a revision and the working tree, by label. Nothing is built. */
export function changedInputs(
  session: Session,
  revision: string,
  patterns: readonly string[],
): Promise<{ label: string }[]> {
  return atRevision(session, revision, async (past) => {
    const now = await fingerprints(session, patterns);
    const then = past && (await fingerprints(past, patterns));
    await refuseUnknown(session, now.absent, then?.absent);
    const labels = [...new Set([...now.hashes.keys(), ...(then?.hashes.keys() ?? [])])].sort(compareText);
    const changed = labels.filter((label) => now.hashes.get(label) !== then?.hashes.get(label));
    return changed.map((label) => ({ label }));
  });
}

/** Narrows a selection to its tests whose inputs differ from a revision. */
export async function affectedTests(session: Session, revision: string, selection: Selection): Promise<Selection> {
  const { tests, errors } = await session.plan(selection, true);
  if (errors.length > 0) return selection;
  const changed = await changedInputs(
    session,
    revision,
    tests.map(({ label }) => label),
  );
  return { patterns: changed.map(({ label }) => label) };
}
