import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { realCluster, uniqueName } from "../support/cluster.ts";
import { checkout } from "../support/workspace.ts";

test("the example's dev stack is applied, diffed to nothing, changed, pruned and deleted", {
  timeout: 400_000,
}, async () => {
  const host = process.env.BK_E2E_REGISTRY;
  if (!host) throw new Error("set BK_E2E_REGISTRY to the host:port of a registry that tests may push to");
  const cluster = await realCluster({ createNamespace: false });
  cluster.deleteAfterwards("namespace/shop-dev");
  const prefix = uniqueName();
  const { clusters, users } = cluster.config;
  const ws = cluster.workspace({
    "WORKSPACE.json": { name: "shop", define: { registry: `${host}/${prefix}` } },
    kubeconfig: {
      clusters: [{ ...clusters[0], name: "dev" }],
      users,
      contexts: [{ name: "my-laptop", context: { cluster: "dev", user: users[0].name } }],
    },
  });
  ws.env.KUBECONFIG = ws.path("kubeconfig");
  fs.cpSync(path.join(checkout, "deploy"), ws.path("deploy"), { recursive: true });
  const edit = (file, from, to) => ws.write({ [file]: ws.read(file).replace(from, to) });
  const pushedTags = async () =>
    (await (await fetch(`http://${host}/v2/${prefix}/shop/catalog/tags/list`)).json()).tags ?? [];
  const catalogData = async () =>
    (await cluster.kubectl("get configmaps -n shop-dev -o name")).match(/catalog-data\S*/g);

  expect((await ws.bk("run //deploy:dev.diff")).exitCode).toBe(1);
  await ws.ok("run //deploy:dev.apply -- --dry_run");
  await ws.fails("run //deploy:dev.describe");
  await ws.ok("run //deploy:dev.delete");
  expect(await pushedTags()).toEqual([]);

  const applied = await ws.bk("run //deploy:dev.apply");
  expect(applied.exitCode, applied.stderr).toBe(0);
  expect(applied.stdout).toMatch(/^namespace\/shop-dev created\n/);
  const { image } = (await cluster.get("deployment/catalog -n shop-dev")).spec.template.spec.containers[0];
  const accept = "application/vnd.oci.image.manifest.v1+json";
  const manifest = `http://${host}/v2/${prefix}/shop/catalog/manifests/${image.split("@")[1]}`;
  expect((await fetch(manifest, { headers: { accept } })).status).toBe(200);
  expect(await ws.ok("run //deploy:dev.diff")).toBe("");

  const [[oldData], tagsBefore] = [await catalogData(), await pushedTags()];
  edit("deploy/catalog/catalog.jsonnet", "Teapot", "Kettle");
  edit("deploy/catalog/server.js", /$/, "// changed\n");
  edit("deploy/platform/base/kustomization.yaml", "- limits.yaml\n", "");
  const changed = await ws.bk("run //deploy:dev.diff -- --prune");
  expect(changed.exitCode).toBe(1);
  expect(changed.stdout).toContain(`.image: ${image} -> `);
  expect(changed.stdout).toMatch(/^- LimitRange\//m);
  expect(await pushedTags()).toEqual(tagsBefore);

  await cluster.kubectl("create configmap foreign -n shop-dev");
  await ws.ok("run //deploy:dev.apply -- --prune --yes");
  expect(await ws.ok("run //deploy:dev.diff -- --prune")).toBe("");
  expect((await cluster.get("limitranges -n shop-dev"))?.items ?? []).toEqual([]);
  expect(await catalogData()).toEqual([expect.not.stringMatching(`^${oldData}$`)]);
  expect(await cluster.get("configmap/foreign -n shop-dev")).not.toBe(null);

  await ws.ok("run //deploy:dev.delete");
  expect(await cluster.get("namespace/shop-dev")).toBe(null);
});
