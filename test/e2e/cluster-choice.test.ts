import { expect, test } from "vitest";
import { closedPort, configMap, realCluster } from "../support/cluster.ts";

test("a context, a cluster or an address finds the server among merged files, whatever is current", async () => {
  const cluster = await realCluster();
  const { namespace, server, config } = cluster;
  const elsewhere = `https://127.0.0.1:${await closedPort()}`;
  const ways = {
    by_context: 'context = "renamed"',
    by_cluster: 'cluster = "real"',
    by_server: `server = "${server}/"`,
    context_as_cluster: 'cluster = "renamed"',
    with_user: 'cluster = "real", user = "admin"',
    by_file: 'kubeconfig = "whole.json"',
    unreachable: 'context = "current"',
    unnamed: "",
  };
  const ws = cluster.workspace({
    BUILD: Object.entries(ways)
      .map(([name, way]) => `k8s_object(name = "${name}", template = "app.json", namespace = "${namespace}", ${way})`)
      .join("\n"),
    "app.json": configMap("settings"),
    "whole.json": config,
    "first.json": {
      "current-context": "current",
      clusters: [{ name: "elsewhere", cluster: { server: elsewhere } }],
      contexts: [
        { name: "current", context: { cluster: "elsewhere", user: "admin" } },
        { name: "renamed", context: { cluster: "real", user: "admin" } },
      ],
    },
    "second.json": {
      clusters: [{ ...config.clusters[0], name: "real" }],
      users: [{ ...config.users[0], name: "admin" }],
    },
  });
  ws.env.KUBECONFIG = `${ws.path("first.json")}:${ws.path("second.json")}`;

  expect(await ws.fails("run //:unnamed.apply")).toContain(`context renamed: cluster real at ${server}, user admin`);
  const unreachable = await ws.fails("run //:unreachable.apply");
  expect(unreachable).toMatch(/cannot use the cluster at .*\n.*refused.*\n {2}nothing was changed\n {2}fix: .*\n$/);
  expect((await ws.bk("run //:unreachable.diff")).exitCode).toBe(2);
  expect(await cluster.configMaps()).toEqual([]);

  await ws.ok("run //:unnamed.apply -- --context renamed");
  const reaching = Object.keys(ways).slice(0, -2);
  const { exitCode, stderr } = await ws.bk(["run", ...reaching.map((name) => `//:${name}.diff`)]);
  expect(exitCode, stderr).toBe(0);
  for (const name of reaching) expect(stderr).toContain(`Comparing //:${name} with ${server} (context `);
});

test("inside a pod, the service account is a choice like any other", async () => {
  const cluster = await realCluster();
  const { namespace, config } = cluster;
  await cluster.kubectl("create serviceaccount deployer");
  await cluster.kubectl("create role deployer --verb=* --resource=configmaps");
  await cluster.kubectl(`create rolebinding deployer --role=deployer --serviceaccount=${namespace}:deployer`);
  const ws = cluster.workspace({
    BUILD: `
k8s_object(name = "app", template = "app.json", cluster = "in-cluster")
k8s_object(name = "by_server", template = "app.json", server = "https://kubernetes.default.svc")
k8s_object(name = "named", template = "app.json", cluster = "production")`,
    "app.json": configMap("settings"),
    "account/token": await cluster.kubectl("create token deployer"),
    "account/namespace": namespace,
    "account/ca.crt": atob(config.clusters[0].cluster["certificate-authority-data"]),
  });
  const { hostname, port } = new URL(cluster.server);
  delete ws.env.KUBECONFIG;
  Object.assign(ws.env, {
    KUBERNETES_SERVICE_HOST: hostname,
    KUBERNETES_SERVICE_PORT: port,
    BK_SERVICE_ACCOUNT_DIR: ws.path("account"),
  });
  expect(await ws.fails("run //:named.apply")).toMatch(/no context matches[\s\S]*context in-cluster: /);
  await ws.ok("run //:app.apply");
  expect(await cluster.configMaps()).toEqual(["settings"]);
  expect(await ws.ok("run //:by_server.diff")).toBe("");
  expect(await ws.ok("run //:named.diff -- --context in-cluster")).toBe("");
});
