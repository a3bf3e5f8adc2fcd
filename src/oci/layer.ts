import { readArchive } from "./archive.ts";
import type { LocalBlob } from "./layout.ts";
import { type Descriptor, MEDIA_TYPES } from "./model.ts";
import { chunksOf, gzip, isGzip, Meter, uncompressed, writeChunks } from "./streams.ts";

export interface Layer {
  readonly descriptor: Descriptor;
  /** The digest of the uncompressed archive. */
  readonly diffId: string;
}

/** Checks a tar archive, and writes it to `file` as a layer. One that is gzip already keeps its bytes. */
export async function makeLayer(archive: LocalBlob, name: string, file: string): Promise<Layer> {
  const [plain, packed] = [new Meter(), new Meter()];
  for await (const _ of readArchive(plain.measure(uncompressed(archive, name)), name));
  await writeChunks(file, packed.measure((await isGzip(archive)) ? chunksOf(archive) : gzip(chunksOf(archive))));
  return {
    descriptor: { mediaType: MEDIA_TYPES.oci.layer, digest: packed.digest, size: packed.size },
    diffId: plain.digest,
  };
}
