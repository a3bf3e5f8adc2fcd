import path from "node:path";
import type { ActionIO } from "../../src/exec/runner.ts";
import { writeArchive } from "../../src/oci/archive.ts";
import { BlobCache } from "../../src/oci/blob-cache.ts";
import type { Family } from "../../src/oci/model.ts";
import { parseTagged } from "../../src/oci/reference.ts";
import { Registries } from "../../src/oci/repository.ts";
import { writeChunks } from "../../src/oci/streams.ts";
import { tarballOf } from "../../src/oci/tarball.ts";
import { openCacheFolder } from "../../src/workspace/cache-folder.ts";
import type { TagSource } from "./providers.ts";
import { loadImage } from "./stored-image.ts";
import { readTags } from "./tags.ts";

export interface TarballArgs {
  readonly layout: string;
  readonly output: string;
  readonly tags: readonly TagSource[];
  readonly format: Family;
  readonly insecure?: readonly string[];
}

export default async function save(
  { layout, output, tags, format, insecure }: TarballArgs,
  io: ActionIO,
): Promise<void> {
  // Base layers are named by their digests, so where they come from cannot change the result.
  const cache = new BlobCache(openCacheFolder(), new Registries({ insecure }));
  const names = readTags(io.inputs, tags).map(parseTagged);
  const file = path.join(io.scratch(), "tarball");
  await writeChunks(file, writeArchive(tarballOf(loadImage(io.inputs, layout), names, format, cache)));
  io.adopt(output, file);
}
