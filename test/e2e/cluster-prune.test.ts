import { expect, test } from "vitest";
import { configMap, definition, namespaceObject, object, realCluster, uniqueName, widget } from "../support/cluster.ts";

const target = (name, attributes) => `k8s_object(name = "${name}", template = "${name}.json", ${attributes})\n`;

test("a prune lists, asks, and deletes only what this target applied and nobody else has taken", async () => {
  const cluster = await realCluster();
  const labels = { app: "shop" };
  const maps = (...names) => names.map((name) => configMap(name, { a: "1" }, { labels }));
  const service = object("v1", "Service", "db", { metadata: { labels }, spec: { ports: [{ port: 1 }] } });
  const ws = cluster.workspace({
    BUILD: target("app", cluster.here) + target("other", cluster.here),
    "app.json": [...maps("kept", "dropped", "remade", "moved", "vanished"), service],
    "other.json": maps("moved", "theirs"),
  });
  await ws.ok("run //:app.apply //:other.apply");
  await cluster.kubectl("delete configmap remade vanished");
  // Endpoints carry their Service's labels, which misleads a prune by label.
  await cluster.create(...maps("foreign", "remade"), object("v1", "Endpoints", "db", { metadata: { labels } }));
  const before = await cluster.configMaps();

  ws.write({ "app.json": [] });
  expect(await ws.fails("run //:app.apply -- --prune --yes")).toContain("renders no objects");
  ws.write({ "app.json": [...maps("kept", "added"), service] });
  const asked = await ws.fails("run //:app.apply -- --prune");
  expect(asked).toContain(`To be pruned:\n  ConfigMap/dropped in ${cluster.namespace}\nerror:`);
  expect(asked).toMatch(/keeping ConfigMap\/moved .*: \/\/:other .* applied it too/);
  expect(asked).toMatch(/keeping ConfigMap\/remade .*: someone else has made it anew/);
  await ws.ok("run //:app.apply -- --prune --dry_run");
  expect(await cluster.configMaps()).toEqual(before);

  // An apply that does not prune forgets nothing.
  await ws.ok("run //:app.apply");
  expect(await ws.ok("run //:app.diff")).toBe("");
  expect((await ws.bk("run //:app.diff -- --prune")).stdout).toBe(
    `- ConfigMap/dropped in ${cluster.namespace} (removed)\n`,
  );
  await ws.ok("run //:app.apply -- --prune --yes");
  expect(await cluster.configMaps()).toEqual(["added", "foreign", "kept", "moved", "remade", "theirs"]);
  expect(await cluster.get("endpoints/db")).not.toBe(null);
  expect((await ws.bk("run //:app.apply -- --prune")).stderr).not.toMatch(/keeping|pruned|error/);
});

test("a prune never takes a namespace, nor a CRD that others' objects need", async () => {
  const cluster = await realCluster();
  const [group, extra] = [`${uniqueName()}.test`, uniqueName()];
  cluster.deleteAfterwards(`crd/widgets.${group} namespace/${extra}`);
  const ws = cluster.workspace({
    BUILD: target("app", cluster.here),
    "app.json": [configMap("kept"), namespaceObject(extra), definition(group), widget(group, "ours")],
  });
  await ws.ok("run //:app.apply");
  await cluster.create(widget(group, "foreign"));
  ws.write({ "app.json": [configMap("kept")] });
  const { stderr } = await ws.bk("run //:app.apply -- --prune --yes");
  expect(stderr).toContain(`keeping Namespace/${extra}`);
  expect(stderr).toMatch(/keeping CustomResourceDefinition.*: Widget\/foreign in \S+ would go with it/);
  expect(await cluster.kubectl(`get widgets.${group} -o name`)).toBe(`widget.${group}/foreign`);

  await cluster.kubectl(`delete widgets.${group} foreign`);
  expect(await ws.ok("run //:app.apply -- --prune --yes")).toContain(`"widgets.${group}" deleted`);
  expect((await cluster.get(`namespace/${extra}`)).status.phase).toBe("Active");
});

test("a chain prunes a member that it has lost, and people with a namespace each do not prune one another", async () => {
  const [ann, bob] = [await realCluster(), await realCluster()];
  const own = `context = "${ann.context}", namespace = "{BUILD_USER}"`;
  const build = (members) => `${target("a", own)}${target("b", own)}k8s_objects(name = "all", objects = ${members})`;
  const ws = ann.workspace({ BUILD: build('[":a", ":b"]'), "a.json": configMap("a"), "b.json": configMap("b") });
  const as = ({ namespace }) => ({ env: { USER: namespace } });
  await ws.ok("run //:all.apply", as(ann));
  await ws.ok("run //:all.apply", as(bob));

  ws.write({ BUILD: build('[":a"]') });
  await ws.ok("run //:all.apply -- --prune --yes", as(ann));
  expect([await ann.configMaps(), await bob.configMaps()]).toEqual([["a"], ["a", "b"]]);

  await ws.ok(`run //:all.apply -- --prune --yes --prune_from ${bob.namespace}`, as(ann));
  expect([await ann.configMaps(), await bob.configMaps()]).toEqual([["a"], []]);
});

test("a user who may use one namespace alone can prune it; one who may not write an inventory can still apply", async () => {
  const cluster = await realCluster();
  for (const [user, resources] of [
    ["tenant", "configmaps"],
    ["narrow", "serviceaccounts"],
  ]) {
    await cluster.kubectl(`create role ${user} --verb=* --resource=${resources}`);
    await cluster.kubectl(`create rolebinding ${user} --role=${user} --user=${user}`);
  }
  const ws = cluster.workspace({ BUILD: target("app", cluster.here), "app.json": [configMap("a"), configMap("b")] });
  await ws.ok("run //:app.apply -- --as tenant");
  ws.write({ "app.json": [configMap("a")] });
  await ws.ok("run //:app.apply -- --as tenant --prune --yes");
  expect(await cluster.configMaps()).toEqual(["a"]);

  ws.write({ "app.json": object("v1", "ServiceAccount", "robot") });
  const { exitCode, stderr } = await ws.bk("run //:app.apply -- --as narrow");
  expect([exitCode, stderr]).toEqual([0, expect.stringContaining("a later --prune may miss")]);
  expect(await ws.fails("run //:app.apply -- --as narrow --prune --yes")).toContain("nothing was pruned");
});
