import fs from "node:fs";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { builtImage, seedImage, TYPES, tarOf } from "../../support/images.ts";
import { digestOf, startRegistry } from "../../support/registry.ts";
import { workspace } from "../../support/workspace.ts";

test("digests are these, whatever the machine, the checkout, the locale and the files' times and modes", async () => {
  // Long and varied enough for a deflate that matches differently to give other bytes.
  const words = Array.from({ length: 60_000 }, (_, i) => ((i * i) % 9973).toString(36)).join(" ");
  const files = {
    "words.txt": words,
    "server.js": "console.log('hello');\n",
    BUILD: `
pkg_tar(name = "layer", srcs = ["words.txt", "server.js"], package_dir = "/app")
[oci_image(name = a, tars = [":layer"], entrypoint = ["node", "/app/server.js"], architecture = a) for a in ["amd64", "arm64"]]
oci_image_index(name = "index", images = [":amd64", ":arm64"])`,
  };
  for (const [env, mode] of [
    [{}, 0o644],
    [{ TZ: "Asia/Tehran", LANG: "tr_TR.UTF-8", USER: "other" }, 0o700],
  ]) {
    const ws = workspace(files);
    fs.chmodSync(ws.path("server.js"), mode);
    fs.utimesSync(ws.path("server.js"), mode, mode);
    await ws.ok("build //:index", { env });
    const { digest, manifest, config } = builtImage(ws, "amd64");
    expect([config.rootfs.diff_ids[0], manifest.layers[0].digest, digest, ws.read("bk-bin/index.digest")]).toEqual([
      "sha256:87f0f6a5784d641c0ea8363d74322eac815aa00c520db701efb01f069a26d2cc",
      "sha256:79e60140eb9cc72ed79c543c61b80365e6a8e882c7b21c4f91e67628aa11786b",
      "sha256:486d62003a75f5701f4e995b19c9b13615c26572ba467de4c579fdddf5b96594",
      "sha256:3ba74f45d3ec81beb85f556335e393a65671256caa7178564d084e9f94d6c95d",
    ]);
  }
});

test("an image's settings go over its base's, written inline or in files", async () => {
  const registry = await startRegistry();
  const inherited = {
    Env: ["PATH=/bin", "A=1"],
    Cmd: ["sh"],
    Labels: { a: "base" },
    ExposedPorts: { "80/tcp": {} },
    StopSignal: "SIGINT",
  };
  const base = seedImage(registry, "base", "1", { config: inherited });
  const packed = gzipSync(tarOf({ x: "x" }), { level: 1 });
  const ws = workspace({
    "x.tar.gz": packed,
    "env.txt": "\uFEFFPATH=/app:$PATH\r\nB=${A}=$UNSET\r\n",
    "labels.txt": "by=tester\n__proto__=kept",
    "entrypoint.txt": "/app\na b\n",
    "ports.txt": "8080,53/udp\n",
    "created.txt": "2020-01-01T01:00:00+01:00\n",
    BUILD: `
oci_pull(name = "base", image = "${registry.host}/base", digest = "${base.digest}")
BOTH = dict(base = ":base", tars = ["x.tar.gz"], user = "app", workdir = "/app", volumes = ["/data"], annotations = {"k": "v"})
oci_image(
    name = "inline", entrypoint = ["/app", "a b"], env = {"PATH": "/app:$PATH", "B": "\${A}=$UNSET"},
    labels = {"__proto__": "kept", "by": "{BUILD_USER}"}, exposed_ports = ["53/udp", "8080"], created = "1577836800", **BOTH
)
oci_image(
    name = "filed", entrypoint = "entrypoint.txt", env = "env.txt",
    labels = ":labels.txt", exposed_ports = "ports.txt", created = "created.txt", **BOTH
)
oci_image(name = "plain", base = ":base")`,
  });
  await ws.ok("build //...");
  const { config, manifest, digest } = builtImage(ws, "inline");
  expect(config.config).toEqual({
    Entrypoint: ["/app", "a b"],
    Env: ["PATH=/app:/bin", "A=1", "B=1=$UNSET"],
    Labels: { ["__proto__"]: "kept", a: "base", by: "tester" },
    ExposedPorts: { "53/udp": {}, "80/tcp": {}, "8080/tcp": {} },
    Volumes: { "/data": {} },
    User: "app",
    WorkingDir: "/app",
    StopSignal: "SIGINT",
  });
  expect(config.created).toBe("2020-01-01T00:00:00Z");
  expect(config.history).toHaveLength(2);
  expect(config.rootfs.diff_ids[1]).toBe(digestOf(gunzipSync(packed)));
  expect(manifest.layers.map((layer) => layer.digest)).toEqual([base.layer.digest, digestOf(packed)]);
  expect(manifest.annotations).toEqual({ k: "v" });
  expect(builtImage(ws, "filed").digest).toBe(digest);
  expect(builtImage(ws, "plain").config.config).toEqual(inherited);

  registry.requests.length = 0;
  ws.write({ "labels.txt": "other=1" });
  expect(JSON.parse(await ws.ok("build //... --json")).actions.executed).toBe(1);
  expect(registry.requests).toEqual([]);
});

test("mistakes are reported at their target", async () => {
  const cases = {
    'oci_image(name = "a", tars = ["x.txt"])': "x.txt is not a whole tar archive",
    'oci_image(name = "b", base = "x.txt")': '"base" needs an image',
    'oci_image(name = "c", exposed_ports = ["http"])': '"http" is not a port',
    'oci_image(name = "d", created = "2020-13-45")': '"2020-13-45" is not a time',
    'oci_image(name = "e", env = {"A=B": ""})': '"A=B" cannot be a name in "env"',
    'oci_image(name = "f", tars = [":ok"])': '"tars" needs archives, but ok is a folder',
    'oci_image_index(name = "g", images = [":ok", ":same"])': "//:ok and //:same are both for linux/arm64",
    'oci_pull(name = "h")': 'an oci_pull needs either "image"',
    'oci_pull(name = "i", image = "localhost/a:1", tag = "2")': "the image has two tags",
    'oci_push(name = "j", image = ":ok", repository = "localhost/a:1")':
      'the repository "localhost/a:1" must have no tag',
    'oci_push(name = "k", image = ":ok", remote_tags = ["1+2"])': '"1+2" is not a valid tag',
    'oci_import(name = "l", src = "x.tar")': 'x.tar is neither an OCI layout nor from "docker save"',
  };
  const sound =
    'oci_image(name = "ok", architecture = "arm64")\noci_image(name = "same", architecture = "aarch64", variant = "v8")';
  const ws = workspace({
    "x.txt": "text",
    "x.tar": tarOf({ x: "x" }),
    BUILD: [...Object.keys(cases), sound].join("\n"),
  });
  const errors = (await ws.fails("build //... -k")).replace(/(BUILD:\d+):\d+/g, "$1");
  for (const [i, message] of Object.values(cases).entries()) expect(errors).toContain(`BUILD:${i + 1}: ${message}`);
  ws.write({ BUILD: 'oci_image(name = "typo", architecture = "amd46")' });
  expect(await ws.fails("build //...")).toContain('did you mean "amd64"?');
});

test("rules_docker's rules give the images that they describe", async () => {
  const registry = await startRegistry();
  const { host } = registry;
  const base = seedImage(registry, "base", "1", { config: { Cmd: ["sh"], Entrypoint: ["init"], Env: ["PATH=/bin"] } });
  const ws = workspace({
    "app/sub/main": "main",
    "app/BUILD": `
load("@io_bazel_rules_docker//container:container.bzl", "container_image", "container_layer", "container_pull", "container_push")
container_pull(name = "base", registry = "${host}", repository = "base", digest = "${base.digest}")
container_layer(name = "lower", files = ["sub/main"])
container_image(
    name = "image", base = ":base", layers = [":lower"], files = ["sub/main"], data_path = ".", directory = "/app",
    symlinks = {"/main": "/app/sub/main"}, entrypoint = "exec /main", env = {"PATH": "$$PATH:/app"}, ports = ["80"],
)
container_image(name = "bare", base = ":base", null_entrypoint = True)
container_push(name = "push", image = ":image", registry = "${host}", repository = "app", tag = "{BUILD_USER}", format = "Docker")`,
  });
  await ws.ok("build //...");
  expect(ws.exists("bk-bin/app/image.tar")).toBe(false);
  const { config, manifest, blob } = builtImage(ws, "app/image");
  expect(config.config).toEqual({
    Entrypoint: ["/bin/sh", "-c", "exec /main"],
    Cmd: ["sh"],
    Env: ["PATH=/bin:/app"],
    ExposedPorts: { "80/tcp": {} },
  });
  const names = String(gunzipSync(blob(manifest.layers[2].digest))).match(/(?<=^|\0)[a-z/]+(?=\0+000\d{3})/g);
  expect(names).toEqual(["app/", "app/sub/", "app/sub/main", "main"]);
  expect(builtImage(ws, "app/bare").config.config).toEqual({ Cmd: ["sh"], Env: ["PATH=/bin"] });

  expect(await ws.ok("run //app:push")).toBe(`${host}/app@${registry.digestAt("app", "tester")}\n`);
  expect(registry.manifest("app", "tester").layers.map(({ mediaType }) => mediaType)).toEqual(
    Array(3).fill(TYPES.docker.layer),
  );
  await ws.ok("build //app:image.tar");
  expect(ws.read("bk-bin/app/image.tar")).toContain('"RepoTags":["bazel/app:image"]');
});
