import { expect, test } from "vitest";
import { deployment, podTemplate, realCluster } from "../support/cluster.ts";
import { seedImage } from "../support/images.ts";
import { startRegistry } from "../support/registry.ts";

test("only a real apply pushes, and resolve_tags reaches the cluster and its diff", async () => {
  const [cluster, registry] = await Promise.all([realCluster(), startRegistry()]);
  const { host } = registry;
  const containers = ["web", "redis"].map((name) => ({ name, image: `${host}/${name}:1` }));
  const ws = cluster.workspace({
    "app.json": deployment("app", { template: podTemplate("app", { containers }) }),
    BUILD: `
oci_image(name = "web")
k8s_object(name = "app", template = "app.json", images = {"${host}/web:1": ":web"}, resolve_tags = True, ${cluster.here})`,
  });
  const { digest } = seedImage(registry, "redis", "1");
  expect((await ws.bk("run //:app.diff")).exitCode).toBe(1);
  await ws.ok("run //:app.apply -- --dry_run");
  expect(registry.writes()).toEqual([]);

  await ws.ok("run //:app.apply");
  expect((await cluster.get("deployment/app")).spec.template.spec.containers.map(({ image }) => image)).toEqual([
    `${host}/web@${registry.digestAt("web", "1")}`,
    `${host}/redis@${digest}`,
  ]);
  const moved = seedImage(registry, "redis", "1", { config: { User: "other" } });
  expect((await ws.bk("run //:app.diff")).stdout).toContain(moved.digest);

  registry.requests.length = 0;
  await ws.ok("run //:app.delete");
  expect(registry.requests).toEqual([]);
});
