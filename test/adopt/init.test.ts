import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { kubectl } from "../../tools/reference-tools.mjs";
import { folder } from "../support/workspace.ts";

const map = (name) => `apiVersion: v1\nkind: ConfigMap\nmetadata:\n  name: ${name}\n`;

test("an empty folder becomes a workspace that builds and passes its test", async () => {
  const dir = folder();
  expect(await dir.ok("init")).toContain("hello/BUILD\n");
  expect(await dir.ok("test //...")).toContain("1 passed");
  expect(await dir.ok("init")).toBe("");
});

test("a kustomize tree gives kubectl's bytes with no edits", async () => {
  const dir = folder({
    "base/kustomization.yaml":
      "resources: [base.yaml, inner/other.yaml]\nconfigMapGenerator: [{name: g, files: [key=data.txt]}]",
    "base/base.yaml": map("a"),
    "base/data.txt": "data",
    "base/unused.yaml": "",
    "base/inner/other.yaml": map("b"),
    "base/inner/kustomization.yaml": "resources: [other.yaml]",
    "parts/extra/kustomization.yaml":
      "apiVersion: kustomize.config.k8s.io/v1alpha1\nkind: Component\npatches: [{path: patch.yaml}]",
    "parts/extra/patch.yaml": `${map("a")}data: {from: component}`,
    "prod/kustomization.yaml": "resources: [../base/]\ncomponents: [../parts/extra]\ntransformers: [plugin.yaml]",
    "prod/plugin.yaml": "apiVersion: builtin\nkind: PatchTransformer\nmetadata: {name: p}\npath: deep.yaml",
    "prod/deep.yaml": `${map("b")}data: {from: plugin}`,
    "remote/kustomization.yaml": "resources: ['https://example.com/x.yaml']",
    ".gitignore": "mine\n",
  });
  await dir.ok("init");
  await dir.ok("build //...");
  for (const name of ["base", "prod"]) {
    expect(dir.read(`bk-bin/${name}/${name}.yaml`)).toBe(
      execFileSync(kubectl, ["kustomize", dir.path(name)], { env: dir.env }).toString(),
    );
  }
  expect(dir.read("prod/BUILD")).toBe(`package(default_visibility = ["//visibility:public"])

kustomize(
    name = "prod",
    srcs = [
        "deep.yaml",
        "plugin.yaml",
    ],
    kustomization = "kustomization.yaml",
    deps = [
        "//base",
        "//parts/extra",
    ],
)
`);
  expect(dir.read("remote/BUILD")).toMatch(/# Manual, since it does not build by itself.*tags = \["manual"\]/s);
  expect(dir.read(".gitignore")).toBe("mine\n");
});

test("a Tanka or jsonnet-bundler project", async () => {
  const object = "{ apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: import 'name.libsonnet' } }";
  const dir = folder({
    "jsonnetfile.json": "{}",
    "vendor/v/v.libsonnet": "'vendored'",
    "vendor/v/example.jsonnet": "error 'not ours'",
    "lib/name.libsonnet": "import 'v/v.libsonnet'",
    "environments/dev/spec.json": '{"spec": {"namespace": "dev"}}',
    "environments/dev/main.jsonnet": object,
    "environments/inline/main.jsonnet": `[{ apiVersion: 'tanka.dev/v1alpha1', kind: 'Environment', metadata: { name: n }, data: ${object} } for n in ['a', 'b']]`,
    "tools/plain.jsonnet": object,
    "tools/needy.jsonnet": "std.extVar('x')",
  });
  await dir.ok("init");
  await dir.ok("build //...");
  expect(dir.read("bk-bin/environments/dev/dev.yaml")).toContain("name: vendored\n  namespace: dev");
  expect(dir.read("bk-bin/environments/inline/inline-b.yaml")).toContain("namespace: default");
  expect([dir.read("bk-bin/tools/plain.json"), dir.exists("vendor/v/BUILD")]).toEqual([
    expect.stringContaining("vendored"),
    false,
  ]);
});
