import { expect, test } from "vitest";
import { closedPort, configMap, definition, deployment, widget } from "../support/cluster.ts";
import { workspace } from "../support/workspace.ts";

const json = JSON.stringify;

test("k8s_validate_test checks a chain against schemas, CRDs and policies, and names each field and line", async () => {
  const ws = workspace({
    BUILD: `
k8s_object(name = "widget", template = "widget.json")
k8s_object(name = "web", template = "web.json", objects = [":widget"])
jsonnet_library(name = "lib", srcs = ["lib.libsonnet"])
k8s_validate_test(name = "valid", srcs = [":web"], crds = ["crd.json"], policies = ["policy.jsonnet"], deps = [":lib"])
k8s_validate_test(name = "old", srcs = ["job.yaml", ":widget"], kubernetes_version = "$(K8S)")`,
    "widget.json": json(widget("a.test", "w", { size: "big" })),
    "web.json": json(deployment("web", { replicas: 1, pasued: true })),
    "crd.json": json(definition("a.test")),
    "job.yaml": "kind: CronJob\napiVersion: batch/v1beta1\nmetadata: {name: nightly}\n",
    "lib.libsonnet": "{ least: 2 }",
    "policy.jsonnet": `function(objects) [
      { object: o, field: 'spec.replicas', message: 'too few' }
      for o in objects if o.kind == 'Deployment' && o.spec.replicas < (import 'lib.libsonnet').least]`,
  });
  const { exitCode, stderr } = await ws.bk("test //... --define K8S=1.25");
  expect(exitCode).toBe(3);
  expect(stderr).toContain("3 problems in 2 objects");
  expect(stderr).toMatch(/bk-bin\/widget.yaml:\d+:\d+: Widget\/w: spec.size: must be an integer, not a string/);
  expect(stderr).toContain('Deployment/web: spec.pasued: is not a known field; did you mean "paused"?');
  expect(stderr).toMatch(/bk-bin\/web.yaml:\d+:\d+: Deployment\/web: spec.replicas: too few \(policy.jsonnet\)/);
  expect(stderr).toContain(
    "job.yaml:2:13: CronJob/nightly: apiVersion: batch/v1beta1 CronJob was removed in Kubernetes 1.25",
  );

  ws.write({ "widget.json": json(widget("a.test", "w")), "web.json": json(deployment("web", { replicas: 2 })) });
  const mended = await ws.bk("test //... --define K8S=1.24");
  expect([mended.exitCode, mended.stderr]).toEqual([
    0,
    expect.stringContaining("//:old has no schema for Widget.a.test"),
  ]);
});

test("verbs refuse what they cannot do safely before they speak to any server", async () => {
  const target = (name, attributes) => `k8s_object(name = "${name}", template = "app.json", ${attributes})\n`;
  const server = `https://127.0.0.1:${await closedPort()}`;
  const ws = workspace({
    BUILD: [
      target("app", 'context = "{BUILD_USER}-$(ENV)", namespace = "shop"'),
      target("unnamed", ""),
      target("eager", 'context = "tester-dev", args = ["--prune"]'),
      target("lost", 'context = "dev", kubeconfig = "~/missing"'),
    ].join(""),
    "WORKSPACE.json": json({ define: { ENV: "dev" } }),
    "app.json": json(configMap("a")),
    kubeconfig: json({
      "current-context": "tester-dev",
      clusters: [{ name: "dev", cluster: { server } }],
      users: [{ name: "ann", user: { token: "none" } }],
      contexts: [{ name: "tester-dev", context: { cluster: "dev", user: "ann" } }],
    }),
  });
  ws.env.KUBECONFIG = ws.path("kubeconfig");
  const refusals = {
    "app.apply": `cannot use the cluster at ${server}`,
    "unnamed.delete": "BUILD:2:1: no cluster is named",
    "eager.apply": '"args" of //:eager has --prune',
    "lost.describe": "the kubeconfig ~/missing does not exist",
    "app.apply -- -- -n other": 'rendered for the namespace "shop"',
    "app.apply -- --prune -l a=b": "cannot go with --selector",
    "app.apply -- --timeout soon": "--timeout must be a duration",
  };
  for (const [words, expected] of Object.entries(refusals))
    expect(await ws.fails(`run //:${words}`)).toContain(expected);

  const withoutKubectl = { env: { PATH: ws.home } };
  expect(await ws.fails("run //:app.apply", withoutKubectl)).toMatch(/kubectl is not on PATH\n {2}nothing was changed/);
  const verbs = ["apply", "create", "replace", "delete", "diff", "describe", "expose"];
  const help = await ws.ok(["run", ...verbs.map((verb) => `//:app.${verb}`), "--", "--help"], withoutKubectl);
  expect(help.match(/(?<=^Usage: bk run \/\/:app\.)\w+/gm)).toEqual(verbs);
});

test("k8s_test_setup never guesses a cluster, and its test cannot be run without it", async () => {
  const setup = (name, attributes) => `k8s_test_setup(name = "${name}", ${attributes})\n`;
  const ws = workspace({
    BUILD: [
      'k8s_object(name = "prod", template = "app.json", cluster = "prod", protected = True)\n',
      setup("guarded", 'objects = [":prod"]'),
      setup("vague", 'objects = ["app.json"]'),
      setup("slow", 'cluster = "dev", setup_timeout = "a while"'),
      setup("port", 'cluster = "dev", portforward_services = ["--address=0.0.0.0"]'),
      setup("fine", 'cluster = "dev", objects = [":prod"]'),
      'sh_test(name = "it", srcs = ["it.sh"], data = [":fine"])',
    ].join(""),
    "app.json": json(configMap("a")),
    "it.sh": "#!/bin/sh\n",
  });
  const errors = await ws.fails("build //... --keep_going");
  for (const expected of ["is protected", "do not agree on one", "must be a duration", "is not a service and a port"]) {
    expect(errors).toContain(expected);
  }
  expect(await ws.fails("run //:it")).toContain("bk test //:it");
});
