import path from "node:path";
import { BkError } from "../../src/base/diagnostic.ts";
import { flag } from "../../src/base/flags.ts";
import { withHeader } from "../../src/gitops/header.ts";
import { readLocalFiles, writeLocalFiles } from "../../src/gitops/local-files.ts";
import { mergeOptions } from "../../src/gitops/options.ts";
import { checkOwners, checkPaths } from "../../src/gitops/ownership.ts";
import { withDeployedImages } from "../../src/gitops/promotion.ts";
import type { RunContext } from "../../src/graph/rule.ts";
import type { Unit } from "../k8s/provider.ts";
import { flagsOf, withResolvedTags } from "../k8s/verbs.ts";
import { pushFlags } from "../oci/providers.ts";
import { ownPushes, placeUnit, readDeliverable } from "./targets.ts";

const FLAGS = {
  ...pushFlags,
  deployment_root: flag.string("FOLDER", "A checkout of the GitOps repository; by default, the workspace", {
    short: "r",
  }),
  push: flag.boolean("Push the images first", { fallback: true }),
};

/** The `.gitops` verb. It writes what `bk gitops` would commit, so the two never disagree about a file. */
export async function writeGitOpsFiles(units: readonly Unit[], context: RunContext): Promise<number> {
  const { workspace, terminal } = context;
  const flags = flagsOf(context, FLAGS);
  const root = path.resolve(workspace.root, flags.deployment_root ?? ".");
  const targets = units.map((unit) =>
    placeUnit(unit, mergeOptions(workspace.settings.gitops), workspace.settings.name),
  );
  const existing = readLocalFiles(
    root,
    targets.map(({ header }) => path.posix.dirname(header.path)),
  );
  checkPaths(targets, targets);
  checkOwners(targets, existing, () => false);

  const files = await withResolvedTags(units, context);
  const texts = new Map<string, string>();
  for (const deliverable of targets.map((target) => readDeliverable(target, files))) {
    const { header, place, text, keepsImages } = deliverable;
    const body = keepsImages ? withDeployedImages(deliverable, existing.files.get(header.path)) : text;
    if (body === undefined) {
      throw new BkError(`${header.target} takes its images by promotion, and ${header.path} does not have them all`, {
        place,
        fix: `bk promote FROM ${header.target}`,
      });
    }
    texts.set(header.path, withHeader(header, body));
  }
  const pushes = flags.push ? units.flatMap(ownPushes) : [];
  if (pushes.length > 0)
    await (await import("../oci/publish.ts")).publishImages(pushes, context, flags.push_parallelism);
  writeLocalFiles(root, texts);
  terminal.out([...texts.keys()].map((file) => `${path.join(root, file)}\n`).join(""));
  return 0;
}
