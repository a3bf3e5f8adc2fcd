import fs from "node:fs";
import { execa } from "execa";
import { expect, test } from "vitest";
import { kubectl } from "../../tools/reference-tools.mjs";
import { folder, workspace } from "../support/workspace.ts";
import { deployment } from "./support.ts";

const files = {
  "base/kustomization.yaml": "resources: [web.yaml]\nconfigMapGenerator: [{name: settings, namespace: other}]\n",
  "base/web.yaml": deployment("web"),
  "prod/kustomization.yaml": "resources: [../base]\nnamePrefix: prod-\n",
};

test("prints the build with no workspace, warns on stderr, and verifies against kubectl", async () => {
  const { exitCode, stdout, stderr } = await folder(files).bk("kustomize --verify", { cwd: "prod" });
  expect(exitCode).toBe(0);
  expect(stdout).toContain("name: prod-web");
  expect(stderr).toMatch(
    /warning: \.\.\/base\/web.yaml:14:19: .*verified: kubectl's kustomize v5.7.1 gives the same bytes/s,
  );
});

test("--verify shows a difference from the pinned kubectl, and prints nothing", async () => {
  const here = workspace({
    ...files,
    "WORKSPACE.json": '{"tools": {"kubectl": {"path": "other"}}}',
    other: `#!/bin/sh\n"${kubectl}" "$@" | sed 's/replicas: 1/replicas: 2/'\n`,
  });
  const { exitCode, stdout, stderr } = await here.bk("kustomize --verify prod");
  expect([exitCode, stdout]).toEqual([1, ""]);
  expect(stderr).toMatch(/gives other bytes.*- {2}replicas: 2\n.*\+ {2}replicas: 1/s);
});

test("-o writes a file, or kustomize's own files in a folder", async () => {
  const here = folder({ ...files, "ours/.keep": "", "theirs/.keep": "" });
  expect(await here.ok("kustomize build prod -o all.yaml")).toBe("");
  expect(here.read("all.yaml")).toContain("name: prod-web");
  await here.ok("kustomize prod -o ours");
  await execa(kubectl, ["kustomize", "prod", "-o", "theirs"], { cwd: here.root, env: here.env });
  const contents = (name) => fs.readdirSync(here.path(name)).map((file) => [file, here.read(`${name}/${file}`)]);
  expect(contents("ours")).toEqual(contents("theirs"));
  here.write({ "base/web.yaml": deployment("x/../../../escape") });
  expect(await here.fails("kustomize prod -o ours")).toContain("cannot have a file of its own");
});

test("a link cannot lead out of the folder unless the restriction is lifted", async () => {
  const here = folder({ ...files, "linked/kustomization.yaml": "resources: [web.yaml]" });
  fs.symlinkSync("../base/web.yaml", here.path("linked/web.yaml"));
  expect(await here.fails("kustomize linked")).toContain("is outside linked");
  expect(await here.ok("kustomize --load-restrictor LoadRestrictionsNone linked")).toContain("name: web");
});

test("says what is missing", async () => {
  const here = folder({ ...files, "base/kustomization.yaml": "resources: [wbe.yaml]" });
  expect(await here.fails("kustomize prod")).toMatch(
    /base\/wbe.yaml does not exist.*included from prod.*did you mean "web.yaml"/s,
  );
  expect(await here.fails("kustomize")).toContain("kustomization.yaml does not exist");
  expect((await here.bk("kustomize a b")).exitCode).toBe(2);
});

test("renders local charts on request, with inline values over the chart's own", async () => {
  const here = folder({
    "kustomization.yaml":
      "namePrefix: p-\nhelmCharts:\n- {name: app, releaseName: one, namespace: shop, valuesInline: {size: {cpu: 2}}}\n",
    "charts/app/Chart.yaml": "apiVersion: v2\nname: app\nversion: 1.0.0\n",
    "charts/app/values.yaml": "size: {cpu: '1', memory: 3}\n",
    "charts/app/templates/a.yaml":
      "apiVersion: v1\nkind: ConfigMap\nmetadata:\n  name: {{ .Release.Name }}\ndata:\n  a: {{ .Release.Namespace }}-{{ toJson .Values.size.cpu }}-{{ .Values.size.memory }}\n",
  });
  expect(await here.ok("kustomize --enable-helm")).toBe(
    "apiVersion: v1\ndata:\n  a: shop-2-3\nkind: ConfigMap\nmetadata:\n  name: p-one\n",
  );
});
