import path from "node:path";
import { deliverableInputs, type GitOpsTarget, placeUnit, readDeliverable } from "../../rules/gitops/targets.ts";
import { Manifests, uniqueUnits } from "../../rules/k8s/provider.ts";
import { withResolvedTags } from "../../rules/k8s/verbs.ts";
import { pushFlags } from "../../rules/oci/providers.ts";
import { UsageError } from "../base/diagnostic.ts";
import type { FlagValues } from "../base/flags.ts";
import { statIfPresent } from "../base/stat-cache.ts";
import type { Terminal } from "../base/terminal.ts";
import { describeSource } from "../git/source.ts";
import type { Deliverable } from "../gitops/model.ts";
import { gitopsFlags, isOffline, mergeOptions, type Options } from "../gitops/options.ts";
import type { Context } from "../gitops/run.ts";
import type { Target } from "../graph/rule.ts";
import { buildFlags } from "../session/flags.ts";
import { Session } from "../session/session.ts";

// What `bk gitops` and `bk promote` share.

export const sharedFlags = { ...gitopsFlags, ...pushFlags, ...buildFlags };

export async function openGitOps(
  flags: FlagValues<typeof sharedFlags>,
  terminal: Terminal,
): Promise<{ session: Session; context: Context }> {
  const folder = flags.workspace || ".";
  if (!statIfPresent(folder)?.isDirectory()) throw new UsageError(`--workspace ${folder} is not a folder`);
  const session = await Session.open(folder, { ...flags, command: "run" }, terminal);
  const { root, settings } = session.workspace;
  // On the command line a folder starts where the user is; in WORKSPACE.json, at the root.
  const fromHere = (text?: string) => (text && statIfPresent(text)?.isDirectory() ? path.resolve(text) : text);
  const options = mergeOptions(settings.gitops, {
    ...flags,
    git_repo: fromHere(flags.git_repo),
    git_mirror: fromHere(flags.git_mirror),
  });
  const found = await describeSource(root);
  const source = { ...found, branch: options.branch_name ?? found.branch, commit: options.git_commit ?? found.commit };
  return { session, context: { options, root, source, terminal } };
}

/** The manifests that have a deploy branch, among these targets and those that they chain. */
export function releasedIn(targets: readonly Target[], { workspace }: Session, options: Options): GitOpsTarget[] {
  return uniqueUnits(targets.flatMap((target) => target.get(Manifests) ?? []))
    .filter(({ release }) => release.deployBranch)
    .map((unit) => placeUnit(unit, options, workspace.settings.name));
}

export async function buildDeliverables(
  targets: readonly GitOpsTarget[],
  session: Session,
  options: Options,
): Promise<Deliverable[]> {
  const units = targets.map(({ unit }) => unit);
  const built = await session.build(units.flatMap(deliverableInputs));
  const files = isOffline(options)
    ? built
    : await withResolvedTags(units, { files: built, workspace: session.workspace });
  return targets.map((target) => readDeliverable(target, files));
}
