import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { kubectl } from "../../../tools/reference-tools.mjs";
import { configMap, deployment, namesIn } from "../../support/manifests.ts";
import { workspace } from "../../support/workspace.ts";

const reference = (ws, folder, ...flags) =>
  execFileSync(kubectl, ["kustomize", ...flags, ws.path(folder)], { env: ws.env, encoding: "utf8" });

const AWKWARD = `args: ["${"a long argument ".repeat(9)}", "on", "0755", "tab\\tand 😀"]\nports: [{containerPort: 0x50}]`;

describe.each(["embedded", "external"])("with the %s engine", (engine) => {
  test("an overlay is one action, and gives kustomize's bytes but for the images, a base's too", async () => {
    const ws = workspace({
      "base/kustomization.yaml": "resources: [web.yaml]\n",
      "base/web.yaml": deployment("web", "r.io/web:dev", AWKWARD),
      "base/BUILD": `oci_image(name = "image")
kustomize(name = "base", srcs = glob(["*.yaml"]), images = {"r.io/web:dev": ":image"}, engine = "${engine}",
    visibility = ["//visibility:public"])`,
      "prod/kustomization.yaml":
        "namePrefix: p-\nresources: [../base]\nconfigMapGenerator: [{name: c, literals: [A=1]}]\n",
      "prod/BUILD": `kustomize(name = "prod", kustomization = "kustomization.yaml", deps = ["//base"], engine = "${engine}")`,
    });
    await ws.ok("build //base:image");
    expect(JSON.parse(await ws.ok("build //prod --json")).actions.executed).toBe(1);
    const pinned = `r.io/web@${ws.read("bk-bin/base/image.digest")}`;
    expect(ws.read("bk-bin/prod/prod.yaml")).toBe(reference(ws, "prod").replace("r.io/web:dev", pinned));
  });

  test("an undeclared file or base names its fix, and an unresolved label its place", async () => {
    const ws = workspace({
      "base/kustomization.yaml": "resources: []\nconfigMapGenerator: [{name: a}]\n",
      "base/BUILD": 'kustomize(name = "base", kustomization = "kustomization.yaml")',
      "p/file/kustomization.yaml": "resources:\n- map.json\n",
      "p/file/map.json": configMap("a"),
      "p/overlay/kustomization.yaml": "resources:\n- ../../base\n",
      "p/label/kustomization.yaml": "resources: [web.yaml]\n",
      "p/label/web.yaml": deployment("web", "//p:image"),
      "p/BUILD": `[kustomize(name = name + "_", kustomization = name + "/kustomization.yaml", srcs = glob([name + "/web.yaml"]),
    engine = "${engine}") for name in ["file", "overlay", "label"]]`,
    });
    const stderr = await ws.fails("build //p:all --keep_going");
    expect(stderr).toMatch(/p\/file\/kustomization.yaml:2:3: p\/file\/map.json is not an input of \/\/p:file_/);
    expect(stderr).toContain('add "file/map.json" to srcs of //p:file_');
    expect(stderr).toContain('add "//base" to deps of //p:overlay_');
    expect(stderr).toMatch(/p\/label\/web.yaml:14:16: \/\/p:image, in .* is not among the target's images/);
  });
});

test("helmCharts renders a local chart", async () => {
  const ws = workspace({
    "kustomization.yaml": "namePrefix: p-\nhelmCharts:\n- {name: web, releaseName: r, valuesInline: {a: inline}}\n",
    "charts/web/Chart.yaml": "apiVersion: v2\nname: web\nversion: 1.0.0\n",
    "charts/web/values.yaml": "{a: chart, b: chart}\n",
    "charts/web/templates/map.yaml": configMap("{{ .Release.Name }}-{{ .Values.a }}-{{ .Values.b }}"),
    BUILD: 'kustomize(name = "k", srcs = ["kustomization.yaml"] + glob(["charts/**"]))',
  });
  expect(namesIn(await ws.ok("run //:k.show"))).toEqual(["p-r-inline-chart"]);
});

test("warns of a patch that matches nothing, and of a reference to a generated object's old name", async () => {
  const ws = workspace({
    "kustomization.yaml": `resources: [web.yaml]
configMapGenerator: [{name: settings, namespace: elsewhere, literals: [A=1]}]
patches:
- target: {kind: Deployment, name: wbe}
  patch: '- {op: add, path: /spec/replicas, value: 2}'
`,
    "web.yaml": deployment("web", "web", "envFrom: [{configMapRef: {name: settings}}]"),
    BUILD: 'kustomize(name = "k", srcs = glob(["*.yaml"]))',
  });
  const { stderr } = await ws.bk("build //:k");
  expect(stderr).toMatch(/warning: kustomization.yaml:4/);
  expect(stderr).toMatch(/warning: web.yaml:15.*settings/);
  expect(ws.read("bk-bin/k.yaml")).toBe(reference(ws, "."));
});

test("refuses a mixture of the two forms, and a kustomization that it cannot tell", async () => {
  const ws = workspace({
    "a/kustomization.yaml": "",
    "b/kustomization.yaml": "",
    "other.yaml": "",
    BUILD: `kustomize(name = "mixed", kustomization = "a/kustomization.yaml", name_prefix = "p-")
kustomize(name = "two", srcs = glob(["*/*.yaml"]))
kustomize(name = "misnamed", kustomization = "other.yaml")`,
  });
  const stderr = await ws.fails("build //:all --keep_going");
  expect(stderr).toMatch(/BUILD:1:\d+: "name_prefix" cannot be used with "kustomization"/);
  expect(stderr).toMatch(/BUILD:2:\d+: \/\/:two does not say which kustomization/);
  expect(stderr).toMatch(/BUILD:3:\d+: kustomize does not read a file called other.yaml/);
});

test("rules_kustomize's macro reads outside its folder, and keeps a golden", async () => {
  const ws = workspace({
    "lib/map.json": configMap("a"),
    "lib/BUILD": 'exports_files(["map.json"])',
    "p/kustomization.yaml": "resources: [../lib/map.json]\n",
    "p/golden.yaml": "stale\n",
    "p/BUILD": `load("@com_benchsci_rules_kustomize//:defs.bzl", "kustomization")
kustomization("prod", ["kustomization.yaml", "//lib:map.json"], "out.yaml", "golden.yaml", None, autofix = True)`,
  });
  expect((await ws.bk("test //p:prod.golden")).exitCode).toBe(3);
  await ws.ok("run //p:prod.autofix");
  expect(ws.read("p/golden.yaml")).toBe(reference(ws, "p", "--load-restrictor=LoadRestrictionsNone"));
  ws.write({ "p/golden.yaml": `# A header.\n${ws.read("bk-bin/p/out.yaml")}` });
  await ws.ok("test //p:prod.golden");
});
