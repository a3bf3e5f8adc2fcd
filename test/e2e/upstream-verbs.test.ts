import fs from "node:fs";
import { expect, test } from "vitest";
import { configMap, realCluster } from "../support/cluster.ts";
import { workspace } from "../support/workspace.ts";

test("rules_kustomize's apply tries, compares and applies, and rules_gitops' kubectl deletes", async () => {
  const cluster = await realCluster();
  const ws = workspace({
    "kubeconfig.yaml": await cluster.kubectl("config view --minify --flatten"),
    "map.json": JSON.stringify(configMap("map")),
    BUILD: `load("@com_benchsci_rules_kustomize//:defs.bzl", "apply", "kubeconfig")
kubeconfig()
apply(name = "app", src = "map.json", cfg = ":kubeconfig", namespace = "${cluster.namespace}")
kustomize(name = "raw", manifests = ["map.json"])
kubectl(name = "raw.delete", srcs = [":raw"], command = "delete", kubeconfig = ":kubeconfig", namespace = "${cluster.namespace}")`,
  });
  const found = () => ws.ok(`run //:kubectl -- get configmap map -n ${cluster.namespace} --ignore-not-found -o name`);
  await ws.ok("run //:app");
  expect(await found()).toBe("");
  expect((await ws.bk("run //:app.diff")).exitCode).toBe(1);
  await ws.ok("run //:app.run");
  expect(await found()).toBe("configmap/map\n");
  await ws.ok("run //:app.diff");
  await ws.ok("run //:raw.delete");
  expect(await found()).toBe("");
});

test("k8s_deploy acts as the kubeconfig's user of the caller's name, with no context", async () => {
  const cluster = await realCluster();
  const { clusters, users } = JSON.parse(await cluster.kubectl("config view --minify --flatten -o json"));
  const ws = workspace({
    "map.json": JSON.stringify(configMap("map", { at: "{{CLUSTER}}" })),
    BUILD: `k8s_deploy(name = "app", manifests = ["map.json"], namespace = "${cluster.namespace}")`,
  });
  const config = { clusters: [{ ...clusters[0], name: "dev" }], users: [{ ...users[0], name: "tester" }] };
  fs.writeFileSync(ws.path("config"), JSON.stringify(config));
  await ws.ok("run //:app.apply", { env: { KUBECONFIG: ws.path("config") } });
  expect((await cluster.get("configmap/map")).data).toEqual({ at: "dev" });
});
