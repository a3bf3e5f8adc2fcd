import { type Blob, OciImage } from "./image.ts";
import { type Descriptor, type Index, type Manifest, type Platform, parseManifest } from "./model.ts";
import { isSamePlatform, noSuchPlatform, selectPlatform } from "./platform.ts";
import type { Repository } from "./repository.ts";

/**
 * Fetches an image's manifests and configurations, and leaves its layers where they are. From an index, one platform
 * gives that image, several give an index of those alone, and none gives the index as it is.
 */
export async function pullImage(
  repository: Repository,
  digest: string,
  platforms: readonly Platform[],
): Promise<OciImage> {
  const name = `${repository.name}@${digest}`;
  const blobs = new Map<string, Blob>();
  const source = (wanted: string) => blobs.get(wanted);

  async function fetchManifest(wanted: string): Promise<{ root: Descriptor; document: Manifest | Index }> {
    const { descriptor, bytes } = await repository.readManifest(wanted);
    blobs.set(wanted, bytes);
    return { root: descriptor, document: parseManifest(bytes, name) };
  }

  async function fetchParts(document: Manifest | Index): Promise<void> {
    if ("manifests" in document) {
      for (const entry of document.manifests) {
        if (!blobs.has(entry.digest)) await fetchParts((await fetchManifest(entry.digest)).document);
      }
      return;
    }
    for (const layer of document.layers) {
      if (!blobs.has(layer.digest)) blobs.set(layer.digest, { repository: repository.name });
    }
    blobs.set(document.config.digest, await repository.readBlob(document.config));
  }

  const { root, document } = await fetchManifest(digest);
  const whole = new OciImage(root, source);
  if ("manifests" in document && platforms.length > 0) {
    const manifests = [...new Set(platforms.map((platform) => selectPlatform(document, platform, name)))];
    const chosen = { ...document, manifests };
    await fetchParts(chosen);
    return manifests.length === 1 ? whole.child(manifests[0]!) : OciImage.of(chosen, [source]);
  }
  await fetchParts(document);
  if ("config" in document) {
    const config = whole.config(document);
    const unmet = platforms.find((platform) => !isSamePlatform(platform, config));
    if (unmet) throw noSuchPlatform(name, unmet, [config]);
  }
  return whole;
}
