import { expect, test } from "vitest";
import { formatDiagnostic } from "../../src/base/diagnostic.ts";
import { assembleImage, assembleIndex } from "../../src/oci/assemble.ts";
import { parsePlatform } from "../../src/oci/platform.ts";
import { pullImage } from "../../src/oci/pull.ts";
import { Registries } from "../../src/oci/repository.ts";
import { seedImage, seedIndex, TYPES } from "../support/images.ts";
import { startRegistry } from "../support/registry.ts";
import { temporaryFolder } from "../support/workspace.ts";

const PLATFORMS = ["unknown/unknown", "linux/amd64", "linux/arm64/v8", "linux/arm/v6", "linux/arm/v7"];
const shown = (promise) => promise.catch((error) => formatDiagnostic(error.diagnostic));
const typesIn = (image) => new Set(Array.from(image.contents().values(), ({ mediaType }) => mediaType));
const build = (image, recipe = {}) =>
  assembleImage({ base: { image, name: "//:base" }, platform: {}, layers: [], ...recipe });

function pull({ host }, digest, ...platforms) {
  const repository = new Registries({ env: { DOCKER_CONFIG: temporaryFolder() } }).repository(`${host}/base`);
  return pullImage(repository, digest, platforms.map(parsePlatform));
}

test("platforms match across spellings, and attestations never do", async () => {
  const registry = await startRegistry();
  const { digest, images } = seedIndex(registry, "base", "1", PLATFORMS);
  const wanted = { "linux/x86_64": 1, "linux/amd64/v1": 1, "linux/arm64": 2, "linux/aarch64/8": 2, "linux/arm": 4 };
  for (const [platform, i] of Object.entries(wanted)) {
    expect((await pull(registry, digest, platform)).root.digest).toBe(images[i].digest);
  }
  for (const platform of ["linux/s390x", "unknown/unknown"]) {
    expect(await shown(pull(registry, digest, platform))).toMatch(
      /has no image for .*\n {2}fix: it has linux\/amd64, linux\/arm64\/v8, linux\/arm\/v6, linux\/arm\/v7$/,
    );
  }
  expect(await shown(pull(registry, images[1].digest, "linux/arm64"))).toContain("it has linux/amd64");
});

test("only the manifests and configurations that are asked for are fetched", async () => {
  const registry = await startRegistry();
  const { digest } = seedIndex(registry, "base", "1", PLATFORMS);
  expect((await pull(registry, digest, "linux/amd64", "linux/arm64")).document().manifests).toHaveLength(2);
  expect(registry.requests.map(({ kind }) => kind)).toEqual(["manifests", "manifests", "blobs", "manifests", "blobs"]);
  expect((await pull(registry, digest)).root.digest).toBe(digest);
});

test("an image takes its platform's base from an index: linux/amd64 unless it says otherwise", async () => {
  const registry = await startRegistry();
  const { digest, images } = seedIndex(registry, "base", "1", PLATFORMS);
  const index = await pull(registry, digest);
  expect(build(index).document().layers).toEqual([images[1].layer]);
  expect(build(index, { platform: { architecture: "arm64" } }).document().layers).toEqual([images[2].layer]);
  expect(() => build(build(index), { platform: { architecture: "arm64" } })).toThrow(
    "//:base has no image for linux/arm64",
  );
});

test("each image has one family of media types, inherited layers included", async () => {
  const registry = await startRegistry();
  const base = await pull(registry, seedImage(registry, "base", "1", { family: "docker" }).digest);
  expect(base.inFamily("docker").root).toEqual(base.root);
  const index = assembleIndex([{ image: base, name: "base" }], []);
  expect(typesIn(index)).toEqual(new Set(Object.values(TYPES.oci)));
  expect(typesIn(index.inFamily("docker"))).toEqual(new Set(Object.values(TYPES.docker)));
  expect(typesIn(build(base))).toEqual(new Set([TYPES.oci.manifest, TYPES.oci.config, TYPES.oci.layer]));
});

test("what a registry sends is checked", async () => {
  const registry = await startRegistry();
  const { digest } = seedImage(registry, "base", "1");
  const store = (document) => registry.put("base", undefined, { mediaType: TYPES.oci.manifest, ...document }).digest;
  const config = { mediaType: TYPES.oci.config, digest: "sha256:../../elsewhere", size: 1 };
  expect(await shown(pull(registry, store({ schemaVersion: 1 })))).toContain("retired schema 1");
  expect(await shown(pull(registry, store({ config, layers: [] })))).toContain("is not an image manifest");
  registry.intercept = () => ({ status: 200, body: "<html>" });
  expect(await shown(pull(registry, digest))).toContain(`in place of ${digest}`);
});
