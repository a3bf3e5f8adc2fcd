import { BkError } from "../base/diagnostic.ts";
import { compareText } from "../base/text.ts";
import type { Action, Artifact } from "../exec/action.ts";
import type { FileTree } from "../exec/file-tree.ts";
import type { DiffSection } from "../manifest/diff-render.ts";
import type { Session } from "../session/session.ts";
import { atRevision, refuseUnknown } from "./revision.ts";

interface Rendered {
  readonly targets: ReadonlyMap<string, { readonly path: string; readonly isJoined: boolean }>;
  readonly files: FileTree;
  readonly absent: readonly string[];
}

function actionsFor(files: readonly Artifact[], actions: readonly Action[]): Action[] {
  const producers = new Map(actions.flatMap((action) => action.outputs.map(({ path }) => [path, action] as const)));
  const needed = new Set(files.flatMap(({ path }) => producers.get(path) ?? []));
  for (const { inputs } of needed)
    for (const { path, generated } of inputs) if (generated) needed.add(producers.get(path)!);
  return [...needed];
}

/** Builds the manifest targets among the patterns, and nothing else. */
async function render(session: Session, patterns: readonly string[], side: string): Promise<Rendered> {
  const plan = await session.plan({ patterns, allowsAbsent: true }, false);
  for (const error of plan.errors) session.terminal.error(error);
  const chosen = plan.targets.filter(({ manifests }) => manifests);
  const files = chosen.map(({ files: [file] }) => file!);
  const built = plan.errors.length === 0 ? await session.execute(actionsFor(files, plan.actions)) : undefined;
  if (!built || built.failed > 0)
    throw new BkError(`${side} does not build`, { fix: "name patterns that leave out what is broken" });
  const targets = new Map(
    chosen.map(({ label, manifests }, i) => [label, { path: files[i]!.path, isJoined: manifests === "joined" }]),
  );
  return { targets, files: built.executor.files(files), absent: plan.absent };
}

export interface ChangedTarget {
  readonly label: string;
  /** It only joins the objects of other targets. */
  readonly isJoined: boolean;
  /** Undefined on the side that lacks the target. */
  readonly before?: string;
  readonly after?: string;
}

/** The manifest targets whose output differs between a revision and the working tree, by label. */
export function changedManifests(
  session: Session,
  revision: string,
  patterns: readonly string[],
): Promise<ChangedTarget[]> {
  return atRevision(session, revision, async (past) => {
    const now = await render(session, patterns, "the working tree");
    const then = past && (await render(past, patterns, revision));
    const labels = [...new Set([...now.targets.keys(), ...(then?.targets.keys() ?? [])])].sort(compareText);
    await refuseUnknown(session, now.absent, then?.absent);
    return labels.flatMap((label) => {
      const [was, is] = [then, now].map((side) => {
        const target = side?.targets.get(label);
        return (
          side &&
          target && {
            ...target,
            digest: side.files.entry(target.path).digest,
            read: () => side.files.text(target.path),
          }
        );
      });
      return was?.digest === is?.digest
        ? []
        : { label, isJoined: (is ?? was)!.isJoined, before: was?.read(), after: is?.read() };
    });
  });
}

/** The changes object by object. A target that only joins others would repeat them, so it shows only when it is alone. */
export async function diffManifests(
  session: Session,
  revision: string,
  patterns: readonly string[],
): Promise<DiffSection[]> {
  const changed = await changedManifests(session, revision, patterns);
  const [{ diffObjects }, { readObjects }] = await Promise.all([
    import("../manifest/diff.ts"),
    import("../manifest/read.ts"),
  ]);
  const own = changed.filter(({ isJoined }) => !isJoined);
  return (own.length > 0 ? own : changed)
    .map(({ label, before = "", after = "" }) => ({
      title: label,
      changes: diffObjects(readObjects(before, label), readObjects(after, label)),
    }))
    .filter(({ changes }) => changes.length > 0);
}
