import pLimit, { type LimitFunction } from "p-limit";
import { BlobCache } from "./blob-cache.ts";
import type { Blob, OciImage } from "./image.ts";
import { blobsOf, type Descriptor } from "./model.ts";
import { parseReference, type Reference } from "./reference.ts";
import type { Registries, Repository } from "./repository.ts";

/**
 * The tag that keeps a deployed digest from being cleaned up once other tags have moved on. It is not
 * `sha256-<hash>`, which the distribution specification reserves for an image's signatures and attestations.
 */
export function lastingTag(digest: string): string {
  return digest.replace("sha256:", "digest-");
}

/** Like `Promise.all`, but nothing is still running when it rejects. */
export async function allFinished<T>(work: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}

/** Pushes images, all at once and each blob once. After a failure it starts nothing more. */
export class Pusher {
  private readonly slots: LimitFunction;
  private readonly cache: BlobCache;
  /** By repository and digest. */
  private readonly placements = new Map<string, Promise<void>>();
  /** By registry and digest: the repository that gets a blob first, for the others to mount it from. */
  private readonly firstHomes = new Map<string, Promise<Reference>>();
  private failure: { error: unknown } | undefined;

  constructor(
    private readonly registries: Registries,
    cacheFolder: string,
    parallelism: number,
  ) {
    this.slots = pLimit(parallelism);
    this.cache = new BlobCache(cacheFolder, registries);
  }

  /** Gives whether the registry had to change. */
  async push(image: OciImage, repositoryName: string, tags: readonly string[]): Promise<boolean> {
    const repository = this.registries.repository(repositoryName, "pull,push");
    const { root } = image;
    const wanted = [...new Set([lastingTag(root.digest), ...tags])];
    const present = await allFinished(wanted.map((tag) => this.inTurn(() => repository.peek(tag))));
    const missing = wanted.filter((_, i) => present[i] !== root.digest);
    if (missing.length === wanted.length) await this.pushParts(image, repository);
    // In order, so that the digest has its lasting tag before any other tag points at it.
    for (const tag of missing) await this.inTurn(() => repository.writeManifest(tag, root, image.read(root)));
    return missing.length > 0;
  }

  private async pushParts(image: OciImage, repository: Repository): Promise<void> {
    const document = image.document();
    await allFinished(
      "manifests" in document
        ? document.manifests.map((entry) => this.pushUntagged(image.child(entry), repository))
        : blobsOf(document).map((blob) => this.pushBlob(image, blob, repository)),
    );
  }

  private pushUntagged(image: OciImage, repository: Repository): Promise<void> {
    const { root } = image;
    return this.once(repository, root, async () => {
      if (await this.inTurn(() => repository.peek(root.digest))) return;
      await this.pushParts(image, repository);
      await this.inTurn(() => repository.writeManifest(root.digest, root, image.read(root)));
    });
  }

  private pushBlob(image: OciImage, descriptor: Descriptor, repository: Repository): Promise<void> {
    return this.once(repository, descriptor, async () => {
      const key = `${repository.reference.registry} ${descriptor.digest}`;
      const firstHome = this.firstHomes.get(key);
      const place = async () => {
        const neighbour = await firstHome;
        await this.inTurn(() => this.placeBlob(descriptor, image.blob(descriptor), repository, neighbour));
        return repository.reference;
      };
      const placed = place();
      if (!firstHome) this.firstHomes.set(key, placed);
      await placed;
    });
  }

  /** The cheapest way that works: it is there, or it can be mounted, or it is uploaded. */
  private async placeBlob(descriptor: Descriptor, blob: Blob, to: Repository, neighbour?: Reference): Promise<void> {
    if (await to.hasBlob(descriptor.digest)) return;
    const from = neighbour ?? ("repository" in blob ? parseReference(blob.repository) : undefined);
    if (from?.registry === to.reference.registry && (await to.mountBlob(descriptor.digest, from))) return;
    await to.uploadBlob(descriptor, await this.cache.localize(descriptor, blob));
  }

  private once({ name }: Repository, { digest }: Descriptor, work: () => Promise<void>): Promise<void> {
    const placement = this.placements.get(`${name}@${digest}`) ?? work();
    this.placements.set(`${name}@${digest}`, placement);
    return placement;
  }

  private inTurn<T>(requests: () => Promise<T>): Promise<T> {
    return this.slots(async () => {
      if (this.failure) throw this.failure.error;
      try {
        return await requests();
      } catch (error) {
        this.failure ??= { error };
        throw error;
      }
    });
  }
}
