import { expect, test } from "vitest";
import {
  closedPort,
  configMap,
  definition,
  deployment,
  eventually,
  namespaceObject,
  object,
  podTemplate,
  RUNNING,
  realCluster,
  uniqueName,
  widget,
} from "../support/cluster.ts";

const app = (attributes) => `k8s_object(name = "app", template = "app.json", ${attributes})`;
const firstWords = (text) => text.match(/^\S+/gm);

test("a CRD, its object and their namespace are diffed, tried, applied in one run and deleted in reverse", async () => {
  const cluster = await realCluster({ createNamespace: false });
  const { namespace, server } = cluster;
  const group = `${uniqueName()}.test`;
  cluster.deleteAfterwards(`crd/widgets.${group}`);
  const objects = [widget(group, "w"), configMap("settings"), definition(group), namespaceObject(namespace)];
  const ws = cluster.workspace({ BUILD: app(cluster.here), "app.json": objects });

  const fresh = await ws.bk("run //:app.diff");
  expect(fresh.exitCode).toBe(1);
  expect(fresh.stdout).toContain(`+ Widget/w in ${namespace} (added)`);
  expect(fresh.stderr).toContain("4 objects added");
  expect(await ws.ok("run //:app.apply -- --dry-run=server")).toContain("Widget/w would be created (not tried");
  expect(await cluster.get(`namespace/${namespace}`)).toBe(null);

  const applied = await ws.bk("run //:app.apply");
  expect(applied.stderr).toContain(`Applying //:app on ${server} (context ${cluster.context}, user `);
  expect(applied.stderr).toContain(`namespace ${namespace}`);
  const crd = "customresourcedefinition.apiextensions.k8s.io";
  expect(firstWords(applied.stdout)).toEqual([
    `namespace/${namespace}`,
    `${crd}/widgets.${group}`,
    "configmap/settings",
    `widget.${group}/w`,
  ]);
  expect(await ws.ok("run //:app.diff")).toBe("");

  // The server's schema does not have this field yet.
  const wider = definition(group, { size: { type: "integer" }, colour: { type: "string" } });
  ws.write({ "app.json": [widget(group, "w", { size: 1, colour: "red" }), objects[1], wider, objects[3]] });
  const widened = await ws.bk("run //:app.diff");
  expect([widened.exitCode, widened.stdout]).toEqual([1, expect.stringContaining("spec.colour: (none) -> red")]);

  expect(firstWords(await ws.ok("run //:app.delete"))).toEqual([`widget.${group}`, "configmap", crd, "namespace"]);
  expect(await cluster.get(`namespace/${namespace}`)).toBe(null);
  expect(await ws.ok("run //:app.delete")).toBe("");
});

test("a diff shows drift and edits but no Secret's value, and answers for several targets", async () => {
  const cluster = await realCluster();
  const secret = (password, rest) => object("v1", "Secret", "login", { stringData: { password }, ...rest });
  const ws = cluster.workspace({
    BUILD: `${app(cluster.here)}\nk8s_object(name = "other", template = "other.json", ${cluster.here})`,
    "app.json": [deployment("web", { replicas: 2 }), secret("first-password", { immutable: true })],
    "other.json": configMap("other"),
  });
  const outputs = [await ws.bk("run //:app.diff")];
  await ws.ok("run //:app.apply");
  expect(await ws.ok("run //:app.diff")).toBe("");

  await cluster.kubectl("scale deployment/web --replicas=5");
  const drift = await ws.bk("run //:app.diff //:other.diff //:other.apply");
  expect(drift.exitCode).toBe(1);
  expect(drift.stdout).toContain("spec.replicas: 5 -> 2");
  expect(drift.stdout).toContain("+ ConfigMap/other");
  expect(await cluster.configMaps()).toEqual([]);

  ws.write({ "app.json": [deployment("web", { replicas: 2 }), secret("second-password", { immutable: true })] });
  outputs.push(await ws.bk("run //:app.diff"), await ws.bk("run //:app.apply"));
  expect(outputs.map(({ exitCode }) => exitCode)).toEqual([1, 2, 1]);
  expect(outputs[1].stdout).toMatch(/~ Secret\/login[\s\S]*password[\s\S]*spec.replicas: 5 -> 2/);
  expect(outputs[2].stderr).toContain("field is immutable");
  const said = outputs.map(({ stdout, stderr }) => stdout + stderr).join();
  for (const value of ["first-password", "second-password"]) {
    expect(said).not.toContain(value);
    expect(said).not.toContain(btoa(value));
  }
});

test("an object too large for the annotation goes server-side, and keeps losing the fields that it drops", async () => {
  const cluster = await realCluster();
  const large = "<".repeat(50_000);
  const group = `${uniqueName()}.test`;
  cluster.deleteAfterwards(`crd/widgets.${group}`);
  const largeDefinition = definition(group, { size: { type: "integer", description: "x".repeat(300_000) } });
  const ws = cluster.workspace({ BUILD: app(cluster.here), "app.json": [configMap("grows", { old: "1" })] });
  const keysAfter = async (data, ...others) => {
    ws.write({ "app.json": [configMap("grows", data), configMap("small"), ...others] });
    expect((await ws.bk("run //:app.diff")).exitCode).toBe(1);
    const stdout = await ws.ok("run //:app.apply");
    expect(stdout).toContain("configmap/grows serverside-applied");
    expect(stdout).not.toContain("configmap/small serverside-applied");
    expect(await ws.ok("run //:app.diff")).toBe("");
    return Object.keys((await cluster.get("configmap/grows")).data);
  };
  await ws.ok("run //:app.apply");
  expect(await keysAfter({ large }, largeDefinition)).toEqual(["large"]);
  expect(await keysAfter({ small: "1" })).toEqual(["small"]);

  ws.write({ BUILD: app(`${cluster.here}, server_side = True`), "app.json": configMap("asked") });
  expect(await ws.ok("run //:app.apply")).toBe("configmap/asked serverside-applied\n");
});

test("create, replace, describe and expose work on a chain, with kubectl's own flags passed on", async () => {
  const cluster = await realCluster();
  const ws = cluster.workspace({
    BUILD: `
k8s_object(name = "config", template = "config.json", ${cluster.here})
k8s_object(name = "web", template = "web.json", objects = [":config"], kind = "deploy", ${cluster.here})
k8s_objects(name = "all", objects = [":web"])`,
    "config.json": [configMap("settings", { a: "1" }, { labels: { tier: "config" } })],
    "web.json": [deployment("web"), configMap("beside")],
  });
  expect(await ws.fails("run //:all.describe")).toContain("Deployment/web in");
  expect(await ws.fails("run //:all.replace")).toContain("nothing was replaced");
  expect(firstWords(await ws.ok("run //:all.create -- --field-manager mine"))).toEqual([
    "configmap/settings",
    "configmap/beside",
    "deployment.apps/web",
  ]);
  expect((await cluster.get("configmap/settings --show-managed-fields")).metadata.managedFields[0].manager).toBe(
    "mine",
  );
  expect(await ws.fails("run //:all.create")).toMatch(/already exists[\s\S]*nothing was created/);

  ws.write({ "config.json": [configMap("settings", { b: "2" }, { labels: { tier: "config" } })] });
  expect(await ws.ok("run //:all.replace -- -l tier=config")).toBe("configmap/settings replaced\n");
  expect((await cluster.get("configmap/settings")).data).toEqual({ b: "2" });

  expect((await ws.ok("run //:all.describe")).match(/^Name: +\S+/gm).join()).toMatch(/^Name: +settings,Name: +web$/);
  expect(await ws.ok("run //:all.expose -- --port 80 --target-port 8080")).toBe("service/web exposed\n");
  expect((await cluster.get("service/web")).spec.ports).toMatchObject([{ port: 80, targetPort: 8080 }]);

  const misspelt = await ws.bk("run //:all.delete -- --dryrun");
  expect([misspelt.exitCode, misspelt.stderr]).toEqual([2, expect.stringContaining("unknown flag: --dryrun")]);
  await ws.ok("run //:all.delete -- --dry_run");
  expect(await cluster.configMaps()).toEqual(["beside", "settings"]);
  await ws.ok("run //:all.delete");
  expect(await cluster.kubectl("get configmaps,deployments -o name")).not.toMatch(/web|settings|beside|bk-inventory/);
});

test("a protected target shows its diff and changes nothing without --yes", async () => {
  const cluster = await realCluster();
  const ws = cluster.workspace({
    BUILD: app(`${cluster.here}, protected = True`),
    "app.json": [configMap("settings"), deployment("web")],
  });
  const refused = await ws.bk("run //:app.apply");
  expect(refused.exitCode).toBe(1);
  expect(refused.stdout).toContain("+ ConfigMap/settings");
  expect(refused.stderr).toMatch(/is protected[\s\S]*nothing was applied[\s\S]*--yes/);
  expect(await cluster.configMaps()).toEqual([]);

  await ws.ok("run //:app.apply -- --yes");
  ws.write({ "app.json": [configMap("settings", { a: "2" }), deployment("web")] });
  const shown = { replace: 'data.a: "1" -> "2"', delete: "- ConfigMap/settings", expose: "kind: Service" };
  for (const [verb, text] of Object.entries(shown)) {
    const { exitCode, stdout } = await ws.bk(`run //:app.${verb}`);
    expect([exitCode, stdout]).toEqual([1, expect.stringContaining(text)]);
  }
  expect((await cluster.get("configmap/settings")).data).toEqual({ a: "1" });
  expect(await cluster.get("service/web")).toBe(null);
});

test("a rejected object, a forbidden verb and an unknown kind each say what was and was not applied", async () => {
  const cluster = await realCluster();
  const bad = object("v1", "Service", "bad", { spec: { ports: [{ port: 99_999 }] } });
  const ws = cluster.workspace({ BUILD: app(cluster.here), "app.json": [configMap("good"), bad, deployment("web")] });
  const rejected = await ws.fails("run //:app.apply");
  expect(rejected).toContain("spec.ports[0].port: Invalid value: 99999");
  expect(rejected).toContain("applied (2): ConfigMap/good, Deployment/web\n  not applied (1): Service/bad");

  await cluster.kubectl("create role reader --verb=get --resource=configmaps");
  await cluster.kubectl("create rolebinding reader --role=reader --user=reader");
  ws.write({ "app.json": [configMap("new")] });
  expect(await ws.fails("run //:app.apply -- --as reader")).toMatch(
    /User "reader" cannot create[\s\S]*nothing was applied\n {2}fix: ask for that permission/,
  );

  ws.write({ "app.json": [configMap("new"), object("apps/v1", "Deploymnet", "web")] });
  expect(await ws.fails("run //:app.apply")).toMatch(/nothing was applied\n {2}fix: did you mean "Deployment.apps"/);
  expect(await cluster.configMaps()).toEqual(["good"]);
});

test("--wait follows a rollout and a job to their end", async () => {
  const cluster = await realCluster();
  const job = object("batch/v1", "Job", "migrate", {
    spec: { template: podTemplate("migrate", { restartPolicy: "Never" }) },
  });
  const ws = cluster.workspace({ BUILD: app(cluster.here), "app.json": [deployment("web"), job] });
  const applying = ws.bk("run //:app.apply -- --wait --timeout 2m");
  await cluster.setPodStatus("app=web", RUNNING);
  await cluster.setPodStatus("app=migrate", { phase: "Succeeded" });
  const { exitCode, stderr } = await applying;
  expect(exitCode, stderr).toBe(0);
  expect(stderr).toContain(`Deployment/web in ${cluster.namespace}: ready`);
  expect(stderr).toContain(`Job/migrate in ${cluster.namespace}: ready`);
});

test("Ctrl-C says what had been applied", async () => {
  const cluster = await realCluster();
  const ws = cluster.workspace({ BUILD: app(cluster.here), "app.json": deployment("web") });
  const applying = ws.bk("run //:app.apply -- --wait");
  await eventually(() => cluster.get("deployment/web"));
  applying.kill("SIGINT");
  const { exitCode, stderr } = await applying;
  expect([exitCode, stderr]).toEqual([8, expect.stringContaining("applied (1): Deployment/web")]);
});

test("each member of a chain goes to its own cluster, and none is changed unless all can be reached", async () => {
  const [first, second] = [await realCluster(), await realCluster()];
  const { clusters, users } = first.config;
  const context = (name, cluster, namespace) => ({ name, context: { cluster, user: users[0].name, namespace } });
  const ws = first.workspace({
    BUILD: `
k8s_object(name = "one", template = "app.json", context = "one")
k8s_object(name = "two", template = "app.json", context = "$(SECOND)")
k8s_objects(name = "all", objects = [":one", ":two"])`,
    "app.json": configMap("settings"),
    kubeconfig: {
      clusters: [...clusters, { name: "down", cluster: { server: `https://127.0.0.1:${await closedPort()}` } }],
      users,
      contexts: [
        context("one", clusters[0].name, first.namespace),
        context("two", clusters[0].name, second.namespace),
        context("down", "down"),
      ],
    },
  });
  ws.env.KUBECONFIG = ws.path("kubeconfig");
  expect(await ws.fails("run //:all.apply --define SECOND=down")).toContain("nothing was changed");
  expect(await first.configMaps()).toEqual([]);
  await ws.ok("run //:all.apply --define SECOND=two -- --prune");
  expect([await first.configMaps(), await second.configMaps()]).toEqual([["settings"], ["settings"]]);
});

test("--wait fails on a stuck rollout or a failed job, shows it with its events, and prunes nothing", async () => {
  const cluster = await realCluster();
  const ws = cluster.workspace({ BUILD: app(cluster.here), "app.json": [deployment("web"), configMap("old")] });
  await ws.ok("run //:app.apply");
  const waiting = { reason: "ImagePullBackOff", message: "no such image" };
  const containerStatuses = [
    { name: "web", image: "x", imageID: "", ready: false, restartCount: 0, state: { waiting } },
  ];
  await cluster.setPodStatus("app=web", { phase: "Pending", containerStatuses });

  ws.write({ "app.json": [deployment("web")] });
  const stuck = await ws.bk("run //:app.apply -- --wait --timeout 2s --prune --yes");
  expect(stuck.exitCode).toBe(1);
  expect(stuck.stderr).toContain("Deployment/web did not become ready within 2 s");
  expect(stuck.stderr).toContain("0 of 1 replicas are available");
  expect(stuck.stderr).toMatch(/Pod\/web-\S+: Pending; web: ImagePullBackOff: no such image/);
  expect(stuck.stderr).toMatch(/events:[\s\S]*Deployment\/web ScalingReplicaSet/);
  expect(stuck.stderr).toContain("nothing was pruned");
  expect(await cluster.configMaps()).toEqual(["old"]);

  const spec = { backoffLimit: 0, template: podTemplate("once", { restartPolicy: "Never" }) };
  ws.write({ "app.json": { apiVersion: "batch/v1", kind: "Job", metadata: { generateName: "once-" }, spec } });
  expect(await ws.fails("run //:app.apply")).toContain("has only a generateName");
  const creating = ws.fails("run //:app.create -- --wait");
  await cluster.setPodStatus("app=once", { phase: "Failed" });
  expect(await creating).toMatch(/Job\/once-\w+ failed[\s\S]*BackoffLimitExceeded/);
});
