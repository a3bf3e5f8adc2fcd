import { randomUUID } from "node:crypto";
import { execa } from "execa";
import { expect, test } from "vitest";
import { deployment, gitopsWorld, image, target } from "../support/gitops.ts";
import { temporaryFolder } from "../support/workspace.ts";

const registry = process.env.BK_E2E_REGISTRY;
if (!registry) throw new Error("set BK_E2E_REGISTRY to a registry's host:port; skopeo must be on PATH");

test("sources become pull requests whose images can be pulled, through stage to prod", async () => {
  const project = `${registry}/e2e-${randomUUID().slice(0, 8)}`;
  const web = (cluster, repository, more) =>
    target(cluster, cluster, {
      template: "web.json",
      images: { [`${project}/${repository}:${cluster}`]: ":server" },
      ...more,
    });
  const { ws, server, repository, gitops, start, merge } = await gitopsWorld({
    "app/BUILD":
      image("server") +
      web("dev", "web") +
      web("stage", "web") +
      web("prod", "live", { images_by_promotion: true }) +
      web("team", "web", { release_branch_prefix: "release/team" }),
    "app/server.txt": "first",
    "app/web.json": deployment("web", { web: "//app:server" }),
  });

  /** Has skopeo pull the image that a branch deploys, which checks every digest. Gives its reference. */
  async function pull(branch, cluster) {
    const [, reference] = /image: (\S+@sha256:\w{64})$/m.exec(
      repository.read(branch, `cloud/shop/${cluster}/${cluster}.yaml`),
    );
    const args = [
      "--insecure-policy",
      "copy",
      "--src-tls-verify=false",
      `docker://${reference}`,
      `dir:${temporaryFolder()}`,
    ];
    await execa("skopeo", args, { env: { HOME: ws.home, PATH: process.env.PATH }, extendEnv: false });
    return reference;
  }

  const release = () => gitops("--release_branch=main", "--gitops_pr_into=main");
  expect(await release()).toEqual({ "deploy/dev": "created", "deploy/stage": "created" });
  expect(server.pulls.map(({ head, base }) => `${head} ${base}`)).toEqual(["deploy/dev main", "deploy/stage main"]);
  const tested = await pull("deploy/stage", "stage");

  const [refs, writes] = [repository.refs(), server.writes().length];
  expect(await release()).toEqual({ "deploy/dev": "unchanged", "deploy/stage": "unchanged" });
  expect([repository.refs(), server.writes().length]).toEqual([refs, writes]);

  const fromTeam = await gitops("--release_branch=release/team", "--deployment_branch_suffix=-20200101");
  expect(fromTeam).toEqual({ "deploy/team-20200101": "created" });

  merge("deploy/stage");
  ws.write({ "app/server.txt": "second" });
  await release();
  expect(await pull("deploy/stage", "stage")).not.toBe(tested);
  expect((await start(["promote", "//app:stage", "//app:prod"])).exitCode).toBe(0);
  expect(await pull("deploy/prod", "prod")).toBe(tested.replace("/web@", "/live@"));
});
