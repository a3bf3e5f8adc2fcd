import type { Terminal } from "../../src/base/terminal.ts";
import type { FileTree } from "../../src/exec/file-tree.ts";
import type { DeliveryContext } from "../../src/graph/rule.ts";
import type { OciImage } from "../../src/oci/image.ts";
import { allFinished, Pusher } from "../../src/oci/push.ts";
import { canonicalRepository, checkTag, parseRepository } from "../../src/oci/reference.ts";
import { Registries } from "../../src/oci/repository.ts";
import { type ImagePush, pushFlags } from "./providers.ts";
import { loadImage } from "./stored-image.ts";
import { readTags } from "./tags.ts";

/** One image in one repository, however many targets ask for it there. */
interface Upload {
  readonly image: OciImage;
  readonly repository: string;
  readonly tags: Set<string>;
}

function gather(pushes: readonly ImagePush[], files: FileTree): Upload[] {
  const uploads = new Map<string, Upload>();
  for (const push of pushes) {
    const image = loadImage(files, push.image.layout.path);
    const repository = canonicalRepository(parseRepository(push.repository));
    const key = `${repository}@${image.root.digest}`;
    const upload = uploads.get(key) ?? { image, repository, tags: new Set() };
    uploads.set(key, upload);
    for (const tag of readTags(files, push.tags)) upload.tags.add(checkTag(tag));
  }
  return [...uploads.values()];
}

/** A tag that two images claim would go to whichever finished last. Manifests name digests, so they lose nothing. */
function dropContestedTags(uploads: readonly Upload[], terminal: Terminal): void {
  const claims = new Map<string, { tag: string; claimants: Upload[] }>();
  for (const upload of uploads) {
    for (const tag of upload.tags) {
      const name = `${upload.repository}:${tag}`;
      claims.set(name, { tag, claimants: [...(claims.get(name)?.claimants ?? []), upload] });
    }
  }
  for (const [name, { tag, claimants }] of claims) {
    if (claimants.length === 1) continue;
    for (const { tags } of claimants) tags.delete(tag);
    terminal.warn({
      message: `${name} is given to ${claimants.length} different images, so the tag stays where it is`,
      notes: claimants.map(({ image }) => image.root.digest),
      fix: "give each image a tag or a repository of its own",
    });
  }
}

/**
 * Puts images in their registries, and throws unless all are there. `files` must hold their `pushInputs`. Names are
 * checked before anything is sent. This file brings the registry client with it, so load it with `import()`.
 */
export async function publishImages(
  pushes: readonly ImagePush[],
  { files, workspace, terminal }: DeliveryContext,
  parallelism: number = pushFlags.push_parallelism.fallback,
): Promise<void> {
  const uploads = gather(pushes, files);
  dropContestedTags(uploads, terminal);
  const registries = new Registries({ insecure: workspace.settings.insecure_registries });
  const pusher = new Pusher(registries, workspace.cacheFolder, parallelism);
  let done = 0;
  const showProgress = () => terminal.status(done < uploads.length ? `[${done}/${uploads.length}] pushing images` : "");
  showProgress();
  const work = uploads.map(async ({ image, repository, tags }) => {
    const hasChanged = await pusher.push(image, repository, [...tags]);
    const tagged = tags.size > 0 ? ` (${[...tags].join(", ")})` : "";
    terminal.info(`${hasChanged ? "Pushed" : "Already pushed"} ${repository}@${image.root.digest}${tagged}`);
    done++;
    showProgress();
  });
  await allFinished(work).finally(() => terminal.status(""));
}
