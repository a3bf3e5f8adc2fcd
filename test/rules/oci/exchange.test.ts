import fs from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { builtImage, seedImage, tarOf } from "../../support/images.ts";
import { digestOf, startRegistry } from "../../support/registry.ts";
import { workspace } from "../../support/workspace.ts";

test("an archive for docker load holds the base's layers, and imports with the same digest", async () => {
  const registry = await startRegistry();
  const base = seedImage(registry, "base", "1");
  const ws = workspace({
    x: "x",
    "bin/docker": '#!/bin/sh\necho "docker $*"',
    "loader.sh": '#!/bin/sh\necho "own $1"; exit 7',
    BUILD: `
oci_pull(name = "base", image = "${registry.host}/base@${base.digest}")
pkg_tar(name = "layer", srcs = ["x"])
oci_image(name = "image", base = ":base", tars = [":layer"])
oci_image_index(name = "index", images = [":image"])
oci_load(name = "load", image = ":image", repo_tags = ["web:dev"])
oci_load(name = "load_index", image = ":index", format = "oci", loader = "loader.sh")
oci_load(name = "wrong", image = ":index", tags = ["manual"])
oci_import(name = "back", src = ":load")
genrule(name = "unpacked", srcs = [":load_index"], out_dirs = ["layout"], cmd = "mkdir -p $@; tar xf $< -C $@")
oci_import(name = "index_back", src = ":unpacked")`,
  });
  await ws.ok("build //...");
  const back = builtImage(ws, "back");
  expect(back.digest).toBe(builtImage(ws, "image").digest);
  expect(digestOf(back.blob(base.layer.digest))).toBe(base.layer.digest);
  expect(builtImage(ws, "index_back").digest).toBe(builtImage(ws, "index").digest);
  expect(await ws.ok("run //:load", { env: { PATH: ws.path("bin") } })).toBe(
    `docker load --input ${ws.path("bk-bin/load.tar")}\n`,
  );
  expect(await ws.bk("run //:load_index")).toMatchObject({ stdout: "own load\n", exitCode: 7 });
  expect(await ws.fails("build //:wrong")).toContain("cannot hold an index");

  fs.cpSync(ws.path("bk-bin/back"), ws.path("kept/image"), { recursive: true });
  ws.write({ "kept/BUILD": 'oci_import(name = "source", src = "image")' });
  await ws.ok("build //kept:source");
  expect(builtImage(ws, "kept/source").digest).toBe(back.digest);
  ws.write({ [`kept/image/blobs/${base.layer.digest.replace(":", "/")}`]: "other" });
  expect(await ws.fails("build //kept:source")).toContain("kept/image is damaged");
});

test("docker save's archives import, with linked layers and a choice among images", async () => {
  const layer = tarOf({ x: "x" });
  const config = (count) =>
    JSON.stringify({
      os: "linux",
      architecture: "amd64",
      rootfs: { type: "layers", diff_ids: Array(count).fill(digestOf(layer)) },
    });
  const saved = tarOf({
    "1/layer.tar": layer,
    "2/layer.tar": { type: "SymbolicLink", linkpath: "../1/layer.tar" },
    "../../escaped": "x",
    "one.json": config(1),
    "two.json": config(2),
    "manifest.json": JSON.stringify([
      { Config: "two.json", RepoTags: ["web:two"], Layers: ["1/layer.tar", "2/layer.tar"] },
      { Config: "one.json", RepoTags: ["web:torn"], Layers: [] },
      { Config: "one.json", RepoTags: ["web:lost"], Layers: ["/etc/passwd"] },
    ]),
  });
  const ws = workspace({
    "saved.tgz": gzipSync(saved),
    BUILD: `
[oci_import(name = name, src = "saved.tgz", tag = "web:" + name) for name in ["two", "torn", "lost"]]
oci_import(name = "unchosen", src = "saved.tgz")`,
  });
  const errors = await ws.fails("build //... -k");
  expect(errors).toMatch(/holds 3 images\n.*set tag to one of web:two, web:torn, web:lost/);
  expect(errors).toContain("its layers are not those that its configuration lists");
  expect(errors).toContain("saved.tgz lacks /etc/passwd");
  const { manifest } = builtImage(ws, "two");
  expect(manifest.config.digest).toBe(digestOf(config(2)));
  expect(manifest.layers).toHaveLength(2);
});
