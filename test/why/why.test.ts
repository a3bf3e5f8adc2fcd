import { expect, test } from "vitest";
import { folder, workspace } from "../support/workspace.ts";

/** The `file:line` of each origin. */
const chain = (output) => Array.from(output.matchAll(/^ {2}([^\s:]+:\d+)\S* {2}/gm), ([, place]) => place);

const files = {
  "lib.libsonnet": `local sizes = {
  small: 1,
  large: 6,
};
function(size) {
  apiVersion: 'apps/v1', kind: 'Deployment', metadata: { name: 'web', labels: { 'a.b/c': '{tier}' } },
  spec: {
    paused: false,
    replicas: sizes[size],
    containers: [{ name: 'main', image: 'example.com/web:1' }],
    extra: import 'generated.json',
  },
}`,
  "web.jsonnet": `local app = (import 'lib.libsonnet')('large');
[app {
  spec+: { paused: true },
}, { apiVersion: 'v1', kind: 'Secret', metadata: { name: 's' }, stringData: { key: 'hunter2' } }]`,
  BUILD: `genrule(name = "gen", outs = ["generated.json"], cmd = "echo '{\\"n\\": 1}' > $@")
jsonnet_to_json(name = "json", src = "web.jsonnet", outs = ["web.json"], data = ["lib.libsonnet", ":gen"])
oci_image(name = "image")
k8s_object(name = "web", template = ":json",
    namespace = "shop",
    substitutions = {"tier": "front", "unused": "x"},
    images = {"example.com/web:1": ":image"},
)
k8s_objects(name = "every", objects = [":web"])`,
};

test.each([
  ["spec.replicas", "spec.replicas = 6", ["lib.libsonnet:9", "lib.libsonnet:3"]],
  ["spec.paused", "overridden", ["web.jsonnet:3", "lib.libsonnet:8"]],
  ["metadata.namespace", '= "shop"', ["BUILD:5"]],
  ["metadata.labels.a.b/c", "substitution of tier", ["BUILD:6", "lib.libsonnet:6"]],
  ["spec.containers[main].image", "image pinned to its digest", ["BUILD:7", "lib.libsonnet:10"]],
  ["spec.extra.n", "made by the genrule //:gen, which is opaque", ["BUILD:1"]],
])("why %s", async (field, text, places) => {
  const output = await workspace(files).ok(`why :every Deployment/web ${field}`);
  expect([output, chain(output)]).toEqual([expect.stringContaining(text), places]);
});

test("a whole object has an origin beside each line; a Secret's values stay hidden; near names are offered", async () => {
  const ws = workspace(files);
  expect(await ws.ok("why :web deployment/shop/web")).toMatch(
    /\n {2}paused: true +# web.jsonnet:3\n {2}replicas: 6 +# lib.libsonnet:3\n/,
  );
  const secret = await ws.ok("why :web Secret/s stringData.key");
  expect([chain(secret), secret.includes("hunter2")]).toEqual([["web.jsonnet:4"], false]);
  expect(await ws.fails("why :web Deployment/wbe")).toContain("it has Deployment/web");
  expect(await ws.fails("why :web Deployment/web spec.replcas")).toMatch(
    /no field "replcas" in spec.*did you mean replicas/s,
  );
  expect(await ws.fails("why :json Deployment/web")).toContain("not one manifest target");
});

test("bk jsonnet --trace follows locals, calls, conditions and super, and says where it cannot", async () => {
  const dir = folder({
    "a.jsonnet": `local pick(big) =
  if big then
    10
  else 1;
local base = {
  n: pick(true),
  list: [1],
};
base {
  n: super.n,
  list+: [2],
  made: std.mergePatch({ x: 1 }, { y: 2 }),
}`,
  });
  expect(chain(await dir.ok("jsonnet --trace a.jsonnet n")).map((place) => place.slice(10))).toEqual([
    "10",
    "6",
    "2",
    "3",
    "6",
  ]);
  expect(await dir.ok("jsonnet --trace a.jsonnet")).toMatch(/1, +# a.jsonnet:7\n +2 +# a.jsonnet:11\n/);
  expect(await dir.ok("jsonnet --trace a.jsonnet made.y")).toContain(
    "a.jsonnet:12:3  part of this value, which a built-in made",
  );
});

test("a value is followed through kustomize into the Jsonnet that it was given", async () => {
  const ws = workspace({
    "app.jsonnet":
      "{\n  apiVersion: 'apps/v1', kind: 'Deployment',\n  metadata: { name: 'web' },\n  spec: { replicas: 1,\n    paused: true },\n}",
    "kustomization.yaml": "resources: [app.json]\nnamePrefix: prod-\npatches: [{path: patch.yaml}]",
    "patch.yaml": "apiVersion: apps/v1\nkind: Deployment\nmetadata: {name: web}\nspec:\n  replicas: 4",
    BUILD: `jsonnet_to_json(name = "json", src = "app.jsonnet", outs = ["app.json"])
kustomize(name = "prod", kustomization = "kustomization.yaml", srcs = ["app.json", "patch.yaml"])
k8s_deploy(name = "made", manifests = ["app.json"], name_prefix = "prod-", cluster = "c", namespace = "n", deployment_branch = "b")`,
  });
  const places = async (target, field) => chain(await ws.ok(`why ${target} Deployment/prod-web ${field}`));
  expect(await places(":prod", "spec.paused")).toEqual(["app.jsonnet:5"]);
  expect(await places(":prod", "spec.replicas")).toEqual(["patch.yaml:5", "app.jsonnet:4"]);
  expect(await places(":prod", "metadata.name")).toEqual(["kustomization.yaml:2", "app.jsonnet:3"]);
  expect(await places(":made", "metadata.name")).toEqual(["BUILD:3", "app.jsonnet:3"]);
});
