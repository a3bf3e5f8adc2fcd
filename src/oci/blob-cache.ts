import fs from "node:fs";
import path from "node:path";
import { uniqueName } from "../base/files.ts";
import { sha256OfFile } from "../base/hash.ts";
import { withCleanup } from "../base/interrupt.ts";
import type { Blob } from "./image.ts";
import type { LocalBlob } from "./layout.ts";
import type { Descriptor } from "./model.ts";
import type { Registries } from "./repository.ts";

/** The layers of base images that had to be downloaded, kept by digest for all checkouts. */
export class BlobCache {
  private readonly folder: string;
  private readonly fetches = new Map<string, Promise<LocalBlob>>();

  constructor(
    cacheFolder: string,
    private readonly registries: Registries,
  ) {
    this.folder = path.join(cacheFolder, "layers");
  }

  /** The blob on this machine, downloaded if it is not yet. */
  async localize(descriptor: Descriptor, blob: Blob): Promise<LocalBlob> {
    if (!("repository" in blob)) return blob;
    const fetch = this.fetches.get(descriptor.digest) ?? this.fetch(descriptor, blob.repository);
    this.fetches.set(descriptor.digest, fetch);
    return fetch;
  }

  private async fetch(descriptor: Descriptor, repository: string): Promise<LocalBlob> {
    const hash = descriptor.digest.slice("sha256:".length);
    const file = path.join(this.folder, hash);
    if (fs.existsSync(file) && sha256OfFile(file) === hash) return { file };
    const partial = path.join(this.folder, uniqueName());
    fs.mkdirSync(this.folder, { recursive: true });
    await withCleanup(async () => {
      try {
        await this.registries.repository(repository).downloadBlob(descriptor, partial);
        fs.renameSync(partial, file);
      } finally {
        fs.rmSync(partial, { force: true });
      }
    });
    return { file };
  }
}
