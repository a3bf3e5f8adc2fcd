import type { GitOpsTarget } from "../../../rules/gitops/targets.ts";
import { BkError, UsageError } from "../../base/diagnostic.ts";
import { readHeader } from "../../gitops/header.ts";
import type { BuiltImage, Deliverable } from "../../gitops/model.ts";
import { isOffline, type Options } from "../../gitops/options.ts";
import { latestVersion } from "../../gitops/plan.ts";
import { type DeployedImage, promotedImages, withImages } from "../../gitops/promotion.ts";
import { releaseBranchOf, releases } from "../../gitops/release-branch.ts";
import { branchNamer, type Context, prepareRun } from "../../gitops/run.ts";
import { pullImage } from "../../oci/pull.ts";
import { Pusher } from "../../oci/push.ts";
import { Registries } from "../../oci/repository.ts";
import type { Session } from "../../session/session.ts";
import { defineCommand } from "../command.ts";
import { reportPullRequests } from "../gitops-report.ts";
import { buildDeliverables, openGitOps, releasedIn, sharedFlags } from "../gitops-session.ts";

async function findTarget(pattern: string, session: Session, options: Options): Promise<GitOpsTarget> {
  const [target, ...more] = await session.targets([pattern]);
  if (!target || more.length > 0) throw new UsageError(`${pattern} is not one target`, { fix: "name it in full" });
  const found = releasedIn([target], session, options).find(({ header }) => header.target === String(target.label));
  if (found) return found;
  throw new BkError(`${target.label} is not in the GitOps repository`, {
    place: target.place,
    fix: "name a target that makes manifests and has a deploy_branch",
  });
}

/** The suffix that `bk gitops` would give the target's deploy branch, from here. */
function impliedSuffix({ header }: GitOpsTarget, { options, source }: Context): string {
  const prefix = header.release_branch_prefix;
  const release = releaseBranchOf(options.release_branch ?? source.branch ?? "", prefix ? [prefix] : []);
  if (releases(release, prefix)) return release.suffix;
  if (!options.release_branch) return "";
  throw new UsageError(`${header.target} is released from ${prefix ?? "main"}, not from ${options.release_branch}`);
}

/** Makes sure that each image can be pulled from its new place, copying it by digest if that is another repository. */
async function copyImages(
  versions: ReadonlyMap<BuiltImage, DeployedImage>,
  { workspace, terminal }: Session,
  parallelism: number,
): Promise<void> {
  const registries = new Registries({ insecure: workspace.settings.insecure_registries });
  const pusher = new Pusher(registries, workspace.cacheFolder, parallelism);
  for (const [{ repository }, { repository: origin, digest }] of versions) {
    if (await registries.repository(repository).peek(digest)) continue;
    await pusher.push(await pullImage(registries.repository(origin), digest, []), repository, []);
    terminal.info(`Copied ${origin}@${digest} to ${repository}`);
  }
}

export default defineCommand({
  usage: "FROM TO [flags]",
  description:
    "Opens the pull request of TO with the image digests that FROM has merged in the GitOps repository. No image from\n" +
    "this checkout is pushed. A target with images_by_promotion = True gets its digests in no other way.",
  examples: ["bk promote //app:stage //app:prod", "bk promote //app:stage //app:prod --dry_run"],
  flags: sharedFlags,

  async run({ flags, args, rest }, terminal) {
    if (args.length !== 2 || rest.length > 0) {
      throw new UsageError("bk promote takes two targets", { fix: "for example: bk promote //app:stage //app:prod" });
    }
    const { session, context } = await openGitOps(flags, terminal);
    const { options } = context;
    const carryOut = await prepareRun(context);
    const targets = [await findTarget(args[0]!, session, options), await findTarget(args[1]!, session, options)];
    const [from, to] = (await buildDeliverables(targets, session, options)) as [Deliverable, Deliverable];
    const [source, target] = [from.header, to.header];
    if (source.path === target.path)
      throw new UsageError(`${source.target} and ${target.target} are both ${source.path}`);
    const branchOf = branchNamer(options, impliedSuffix(targets[1]!, context));
    if (!to.keepsImages) {
      const message = `the next bk gitops will give ${target.target} the images that it builds, in place of these`;
      terminal.warn({ message, place: to.place, fix: "set images_by_promotion = True on it" });
    }

    let versions = new Map<BuiltImage, DeployedImage>();
    const result = await carryOut({
      folders: targets.map(({ folder }) => folder),
      subject: () => `Promote ${source.target} to ${target.target}`,
      intent(snapshot) {
        const merged = snapshot.files.get(source.path);
        if (merged === undefined || (readHeader(source.path, merged)?.target ?? source.target) !== source.target) {
          throw new BkError(`${source.target} has nothing to promote: its ${source.path} has not been merged`, {
            fix: isOffline(options) ? "pass --git_repo" : "run bk gitops, and merge its pull request",
          });
        }
        versions = promotedImages(
          from,
          merged,
          to,
          latestVersion(target.path, branchOf(target.deploy_branch!), snapshot),
        );
        const promoted = { ...to, text: withImages(to, versions), keepsImages: false };
        return { deliverables: [promoted], claims: [promoted], covers: () => false, branchOf };
      },
      async prepare(proposals) {
        if (proposals.length > 0) await copyImages(versions, session, flags.push_parallelism);
      },
    });
    return reportPullRequests(result, options, terminal);
  },
});
