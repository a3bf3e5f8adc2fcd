import { expect, test } from "vitest";
import { deployment, gitopsWorld, image, target } from "../support/gitops.ts";
import { seedImage } from "../support/images.ts";
import { refusal, startRegistry } from "../support/registry.ts";

const digestsIn = (text) => text.match(/sha256:\w{64}/g);

async function shop(prodRepository = "shop/web") {
  const registry = await startRegistry();
  const images = (repository) => ({
    [`${registry.host}/${repository}:web`]: ":server",
    [`${registry.host}/${repository}:proxy`]: ":proxy",
  });
  const template = (replicas) => deployment("web", { web: "//app:server", proxy: "//app:proxy" }, replicas);
  const world = await gitopsWorld({
    "app/BUILD":
      image("server") +
      image("proxy") +
      target("stage", "stage", { template: "web.json", images: images("shop/web") }) +
      target("prod", "prod", { template: "web.json", images: images(prodRepository), images_by_promotion: true }),
    "app/server.txt": "server 1",
    "app/proxy.txt": "proxy 1",
    "app/web.json": template(1),
  });
  const digests = (branch, name) => digestsIn(world.repository.read(branch, `cloud/shop/${name}/${name}.yaml`));
  return {
    ...world,
    registry,
    template,
    digests,
    promote: (...flags) => world.start(["promote", "//app:stage", "//app:prod", ...flags]),
  };
}

test("every image is in the registry before git changes, and a dry run pushes none", async () => {
  const { ws, registry, server, repository, gitops, fails, digests } = await shop();
  expect(await gitops("--dry_run")).toEqual({ "deploy/stage": "planned" });
  await ws.ok("run //app:stage.gitops -- --nopush");
  expect(registry.requests).toEqual([]);

  registry.intercept = ({ method, kind }) => method === "PUT" && kind === "manifests" && refusal(403, "DENIED");
  expect(await fails()).toContain("denied");
  expect([repository.branches(), server.requests]).toEqual([["main"], []]);

  registry.intercept = () => void expect(repository.branches()).toEqual(["main"]);
  expect(await gitops()).toEqual({ "deploy/stage": "created" });
  const deployed = digests("deploy/stage", "stage");
  expect(deployed.map((digest) => registry.digestAt("shop/web", digest))).toEqual(deployed);
  expect(server.pulls[0].body).toContain(`(none) -> ${registry.host}/shop/web@${deployed[0]}`);
});

test("promotion gives prod what stage has merged, and only promotion does", async () => {
  const { ws, registry, server, gitops, promote, merge, template, digests } = await shop();
  await gitops();
  expect((await promote()).stderr).toContain("//app:stage has nothing to promote");
  merge("deploy/stage");
  const tested = digests("main", "stage");

  ws.write({ "app/server.txt": "server 2", "app/proxy.txt": "proxy 2" });
  const writes = registry.writes().length;
  expect((await promote()).stdout).toMatch(/^created +deploy\/prod/);
  expect([digests("deploy/prod", "prod"), registry.writes().length]).toEqual([tested, writes]);

  expect(await gitops()).toEqual({ "deploy/prod": "unchanged", "deploy/stage": "created" });
  merge("deploy/prod", "deploy/stage");
  ws.write({ "app/web.json": template(3) });
  await gitops();
  expect(digests("deploy/prod", "prod")).toEqual(tested);
  expect(server.open().find(({ head }) => head === "deploy/prod").body).toContain("spec.replicas: 1 -> 3");

  expect((await promote()).stdout).toMatch(/^updated +deploy\/prod/);
  expect(digests("deploy/prod", "prod")).toEqual(digests("main", "stage"));
  expect(digests("deploy/prod", "prod")).not.toEqual(tested);
});

test("promotion to another repository copies the images by digest", async () => {
  const { ws, registry, repository, gitops, promote, merge, digests } = await shop("live/web");
  await gitops();
  merge("deploy/stage");
  ws.write({ "app/server.txt": "server 2" });
  expect((await promote("--dry_run")).stdout).toContain("live/web@");
  expect(registry.tags("live/web")).toEqual([]);
  await promote();
  const tested = digests("main", "stage");
  expect(repository.read("deploy/prod", "cloud/shop/prod/prod.yaml")).toContain(`/live/web@${tested[0]}`);
  expect(tested.map((digest) => registry.digestAt("live/web", digest))).toEqual(tested);
});

test("tags that are resolved on delivery reach git as digests, and chosen dependencies are run", async () => {
  const registry = await startRegistry();
  const { digest } = seedImage(registry, "library/cache", "7");
  const { repository, gitops } = await gitopsWorld({
    "app/BUILD":
      `${image("server")}oci_push(name = "push", image = ":server", repository = "${registry.host}/shop/web")\n` +
      target("web", "dev", { resolve_tags: true, images: [":push"] }),
    "app/server.txt": "1",
    "app/web.json": deployment("web", { web: "//app:push", cache: `${registry.host}/library/cache:7` }),
  });
  const lookups = () =>
    registry.requests.filter(({ method, version }) => method === "HEAD" && version?.startsWith("digest-")).length;
  await gitops();
  expect(repository.read("deploy/dev", "cloud/shop/dev/web.yaml")).toContain(`library/cache@${digest}`);
  expect(lookups()).toBe(1);
  await gitops("--gitops_dependencies_kind=oci_push", "--gitops_dependencies_attr=repository=shop");
  expect(lookups()).toBe(3);
});
