import { expect, test } from "vitest";
import { builtImage, seedImage, seedIndex } from "../../support/images.ts";
import { startRegistry } from "../../support/registry.ts";
import { workspace } from "../../support/workspace.ts";

const pod = (...images) =>
  JSON.stringify({
    apiVersion: "v1",
    kind: "Pod",
    metadata: { name: "app" },
    spec: { containers: images.map((image, i) => ({ name: `c${i}`, image })) },
  });
const imagesIn = (yaml) => Array.from(yaml.matchAll(/image: "?([^\s"]+)/g), ([, image]) => image);
const locked = (ws) => JSON.parse(ws.read("WORKSPACE.lock.json")).images;

test("bk lock pins tags, builds use the pins offline, and --update moves them", async () => {
  const registry = await startRegistry();
  const { host } = registry;
  const redis = seedIndex(registry, "redis", "7", ["linux/amd64", "linux/arm64"]).digest;
  const proxy = seedImage(registry, "proxy", "latest").digest;
  const ws = workspace({
    "pod.json": pod(`${host}/redis:7`, `${host}/proxy`, `${host}/web:dev`, `${host}/injected`),
    BUILD: `
oci_image(name = "web")
ARGS = dict(template = "pod.json", images = {"${host}/web:dev": ":web"}, unpinned_images = ["${host}/injected"])
k8s_object(name = "strict", require_digests = True, **ARGS)
k8s_object(name = "readable", keep_image_tags = True, **ARGS)`,
  });
  expect(await ws.fails("build //:strict")).toMatch(
    /pod.json:1:\d+: the image ".*redis:7", in spec.containers\[0\].image of .*has no digest.*run "bk lock"/s,
  );
  expect(registry.requests).toEqual([]);

  expect(await ws.ok("lock")).toBe(`added ${host}/proxy:latest ${proxy}\nadded ${host}/redis:7 ${redis}\n`);
  expect(ws.exists("bk-bin/strict.yaml")).toBe(false);
  expect(registry.writes()).toEqual([]);

  const moved = ["redis:7", "proxy:latest"].map((name) =>
    seedImage(registry, ...name.split(":"), { config: { User: "2" } }),
  );
  registry.requests.length = 0;
  expect(await ws.ok("lock")).toBe("");
  await ws.ok("build //...");
  const web = ws.read("bk-bin/web.digest");
  expect(imagesIn(ws.read("bk-bin/strict.yaml"))).toEqual([
    `${host}/redis@${redis}`,
    `${host}/proxy@${proxy}`,
    `${host}/web@${web}`,
    `${host}/injected`,
  ]);
  expect(imagesIn(ws.read("bk-bin/readable.yaml"))[0]).toBe(`${host}/redis:7@${redis}`);
  expect(registry.requests).toEqual([]);

  expect(await ws.ok(`lock --update --image ${host}/redis`)).toBe(
    `moved ${host}/redis:7 ${redis} -> ${moved[0].digest}\n`,
  );
  expect(await ws.ok("lock --update")).toBe(`moved ${host}/proxy:latest ${proxy} -> ${moved[1].digest}\n`);
  expect(imagesIn(await ws.ok("run //:strict.show"))[0]).toBe(`${host}/redis@${moved[0].digest}`);
  expect(await ws.fails(`lock --update --image ${host}/redsi:7`)).toContain(`did you mean "${host}/redis:7"`);
});

test("bk lock pins bases, keeps what it could resolve, and removes entries only after seeing every target", async () => {
  const registry = await startRegistry();
  const { host } = registry;
  const [base, one, two] = ["base", "one", "two"].map((name) => seedImage(registry, name, "1").digest);
  const ws = workspace({
    "a/pod.json": pod(`${host}/one:1`, `${host}/one:typo`, "//a:image"),
    "a/BUILD": `
oci_pull(name = "base", image = "${host}/base:1")
oci_image(name = "image", base = ":base")
k8s_object(name = "a", template = "pod.json", images = {"${host}/a": ":image"})`,
    "b/pod.json": pod(`${host}/two:1`),
    "b/BUILD": `k8s_object(name = "b", template = "pod.json", tags = ["manual"])`,
  });
  expect(await ws.fails("build //a:image")).toMatch(/a\/BUILD:2:1: .*base:1 is not pinned.*bk lock/s);
  expect(await ws.fails("lock")).toMatch(/a\/BUILD:4:1: cannot pull .*one:typo: .* 404.*MANIFEST_UNKNOWN/s);
  const all = { [`${host}/base:1`]: base, [`${host}/one:1`]: one, [`${host}/two:1`]: two };
  expect(locked(ws)).toEqual(all);

  ws.write({ "a/pod.json": pod("//a:image") });
  await ws.ok("lock //a/...");
  expect(locked(ws)).toEqual(all);
  expect(await ws.ok("lock")).toBe(`removed ${host}/one:1\n`);
  await ws.ok("build //a:base");
  expect(ws.read("bk-bin/a/base.digest")).toBe(base);
});

test("resolve_tags asks the registry at each delivery, before anything is pushed", async () => {
  const registry = await startRegistry();
  const { host } = registry;
  const ws = workspace({
    "pod.json": pod(`${host}/redis:7`, `${host}/web`),
    BUILD: `
oci_image(name = "web")
k8s_object(name = "app", template = "pod.json", images = {"${host}/web": ":web"}, resolve_tags = True)
k8s_object(name = "both", template = "pod.json", resolve_tags = True, require_digests = True)`,
  });
  expect(imagesIn(await ws.ok("run //:app.show"))[0]).toBe(`${host}/redis:7`);
  expect(await ws.fails("run //:app.resolve")).toContain(`cannot pull ${host}/redis:7`);
  expect(registry.writes()).toEqual([]);
  for (const User of ["first", "second"]) {
    const { digest } = seedImage(registry, "redis", "7", { config: { User } });
    expect(imagesIn(await ws.ok("run //:app.resolve"))[0]).toBe(`${host}/redis@${digest}`);
  }
  expect(await ws.ok("lock //:app")).toBe("");
  expect(await ws.fails("build //:both")).toMatch(/BUILD:4:\d+: "require_digests" wants digests when building/);
});

test("an overlay's tags are locked, and its base's placeholders are not looked up", async () => {
  const registry = await startRegistry();
  const { host } = registry;
  const { digest } = seedImage(registry, "redis", "7");
  const ws = workspace({
    "base/pod.json": pod(`${host}/placeholder`),
    "base/kustomization.yaml": "resources: [pod.json]",
    "base/BUILD": `kustomize(name = "base", kustomization = "kustomization.yaml", srcs = ["pod.json"], visibility = ["//visibility:public"])`,
    "prod/kustomization.yaml": `resources: [../base]\nimages: [{name: "${host}/placeholder", newName: "${host}/redis", newTag: "7"}]`,
    "prod/BUILD": `kustomize(name = "prod", kustomization = "kustomization.yaml", deps = ["//base"], require_digests = True)`,
  });
  expect(await ws.fails("build //prod")).toContain("has no digest");
  expect(await ws.ok("lock")).toBe(`added ${host}/redis:7 ${digest}\n`);
  expect(imagesIn(await ws.ok("run //prod:prod.show"))).toEqual([`${host}/redis@${digest}`]);
});

test("an image among the repositories has upstream's labels, and is locked like any other", async () => {
  const registry = await startRegistry();
  const { images } = seedIndex(registry, "node", "22", ["linux/amd64", "linux/arm64"]);
  const node = { image: `${registry.host}/node:22`, platforms: ["linux/arm64"] };
  const ws = workspace({
    "WORKSPACE.json": JSON.stringify({ repositories: { node } }),
    BUILD: 'oci_image(name = "a", base = "@node")\ncontainer_image(name = "b", base = "@node//image")',
  });
  await ws.ok("lock");
  await ws.ok("build //...");
  for (const name of ["a", "b"]) expect(builtImage(ws, name).manifest.layers).toEqual([images[1].layer]);
});
