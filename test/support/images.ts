import fs from "node:fs";
import { gzipSync } from "node:zlib";
import { Header } from "tar";
import { digestOf } from "./registry.ts";

export const TYPES = {
  oci: {
    index: "application/vnd.oci.image.index.v1+json",
    manifest: "application/vnd.oci.image.manifest.v1+json",
    config: "application/vnd.oci.image.config.v1+json",
    layer: "application/vnd.oci.image.layer.v1.tar+gzip",
  },
  docker: {
    index: "application/vnd.docker.distribution.manifest.list.v2+json",
    manifest: "application/vnd.docker.distribution.manifest.v2+json",
    config: "application/vnd.docker.container.image.v1+json",
    layer: "application/vnd.docker.image.rootfs.diff.tar.gzip",
  },
};

/** A tar archive of `{ path: content }`. In place of content, an object gives the header's fields. */
export function tarOf(entries) {
  const blocks = Object.entries(entries).flatMap(([path, given]) => {
    const isContent = typeof given === "string" || Buffer.isBuffer(given);
    const content = Buffer.from(isContent ? given : "");
    const header = Buffer.alloc(512);
    new Header({ path, type: "File", mode: 0o640, size: content.length, ...(!isContent && given) }).encode(header);
    return [header, content, Buffer.alloc(-content.length & 511)];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

/** Puts a one-layer image into a `startRegistry()`, as another tool would have. Gives its index entry and its layer. */
export function seedImage(registry, repository, tag, { family = "oci", platform = "linux/amd64", config = {} } = {}) {
  const types = TYPES[family];
  const [os, architecture, variant] = platform.split("/");
  const archive = tarOf({ "etc/release": `${repository} ${platform}` });
  const layer = registry.putBlob(repository, gzipSync(archive), types.layer);
  const rootfs = { type: "layers", diff_ids: [digestOf(archive)] };
  const document = JSON.stringify({ os, architecture, variant, config, rootfs });
  const manifest = registry.put(repository, tag, {
    schemaVersion: 2,
    mediaType: types.manifest,
    config: registry.putBlob(repository, document, types.config),
    layers: [layer],
  });
  return { digest: manifest.digest, entry: { ...manifest, platform: { os, architecture, variant } }, layer };
}

export function seedIndex(registry, repository, tag, platforms, family = "oci") {
  const images = platforms.map((platform) => seedImage(registry, repository, undefined, { platform, family }));
  const manifests = images.map(({ entry }) => entry);
  const { digest } = registry.put(repository, tag, { schemaVersion: 2, mediaType: TYPES[family].index, manifests });
  return { digest, images };
}

/** What a workspace built for the image `package/name`. */
export function builtImage(ws, name) {
  const blob = (digest) => fs.readFileSync(ws.path(`bk-bin/${name}/blobs/${digest.replace(":", "/")}`));
  const digest = ws.read(`bk-bin/${name}.digest`);
  const manifest = JSON.parse(blob(digest));
  return { digest, manifest, blob, config: manifest.config && JSON.parse(blob(manifest.config.digest)) };
}
