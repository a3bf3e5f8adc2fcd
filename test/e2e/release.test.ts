import fs from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { object, RUNNING, realCluster } from "../support/cluster.ts";
import { startGitServer, TOKEN } from "../support/git-servers.ts";
import { bareRepository, gitIn } from "../support/gitops.ts";
import { serve } from "../support/registry.ts";
import { checkout } from "../support/workspace.ts";

const registry = process.env.BK_E2E_REGISTRY;
if (!registry) throw new Error("set BK_E2E_REGISTRY to a registry's host:port");

const NAMESPACE = "shop-stage";

/** The cluster under the name that deploy/ gives its staging cluster. */
function asStage({ clusters: [cluster], users, contexts: [{ context }] }) {
  const contexts = [{ name: "stage", context: { ...context, cluster: "stage" } }];
  return { apiVersion: "v1", kind: "Config", clusters: [{ ...cluster, name: "stage" }], users, contexts };
}

/** Does a node's part until the run ends: the example's images have no base, so no real node could start them. */
async function withReadyPods(cluster, run) {
  let isOver = false;
  const ended = run.finally(() => (isOver = true));
  while (!isOver) {
    for (const pod of (await cluster.get(`pods -n ${NAMESPACE} --field-selector=status.phase=Pending`))?.items ?? []) {
      const { resourceVersion: _, ...metadata } = pod.metadata;
      const url = `/api/v1/namespaces/${NAMESPACE}/pods/${metadata.name}/status`;
      await cluster.kubectl(
        ["replace", "--raw", url, "-f", "-"],
        JSON.stringify({ ...pod, metadata, status: RUNNING }),
      );
    }
    await sleep(500);
  }
  return ended;
}

test("the shop is tested, staged, smoke-tested, approved and proposed for production", {
  timeout: 600_000,
}, async () => {
  const cluster = await realCluster({ createNamespace: false });
  cluster.deleteAfterwards(`namespace/${NAMESPACE}`);
  // No node has this much room, so the pods are left to the test.
  const limits = [{ type: "Container", defaultRequest: { "ephemeral-storage": "1Pi" } }];
  await cluster.create(object("v1", "Namespace", NAMESPACE));
  await cluster.kubectl(
    `create -n ${NAMESPACE} -f -`,
    JSON.stringify(object("v1", "LimitRange", "no-node", { spec: { limits } })),
  );

  const cloud = bareRepository();
  const github = await startGitServer("github", cloud.hasCommits);
  const probes = [];
  const shop = await serve((request, response) => response.writeHead(probes.push(request.url) > 1 ? 200 : 503).end());

  const w = cluster.workspace({
    "WORKSPACE.json": { name: "bk", define: { registry }, gitops: { github_repo_owner: "acme", github_repo: "cloud" } },
    kubeconfig: asStage(cluster.config),
    ".gitignore": "bk-bin\n",
  });
  fs.cpSync(path.join(checkout, "deploy"), w.path("deploy"), { recursive: true });
  for (const command of ["init -b main", "add -A", "commit -m shop"]) gitIn(w.root, ...command.split(" "));
  w.env.KUBECONFIG = w.path("kubeconfig");
  const statusesOf = ({ stdout }) => JSON.parse(stdout).tasks.map(({ id, status }) => `${id} ${status}`);

  const staged = await withReadyPods(cluster, w.bk(`run //deploy:release -- --json --arg stage_url=http://${shop}`));
  const passed = ["test success", "stage/apply success", "stage/smoke-test success"];
  expect(staged.exitCode, staged.stderr).toBe(75);
  expect(statusesOf(staged)).toEqual([...passed, "prod waiting", "prod/pull-request pending"]);
  expect([probes, github.pulls, cloud.branches()]).toEqual([["/healthz", "/healthz"], [], ["main"]]);

  const deployment = await cluster.get(`deployment storefront -n ${NAMESPACE}`);
  expect(deployment.status.readyReplicas).toBe(2);
  const { image } = deployment.spec.template.spec.containers[0];
  const [repository, digest] = image.split("@");
  expect(repository).toBe(`${registry}/shop/storefront`);
  const accept = "application/vnd.oci.image.manifest.v1+json";
  expect(
    (await fetch(`http://${registry}/v2/shop/storefront/manifests/${digest}`, { headers: { accept } })).status,
  ).toBe(200);

  const env = { GITOPS_REPO: cloud.url, GITOPS_TOKEN: TOKEN, GITHUB_API_URL: github.url };
  const released = await w.bk("run //deploy:release -- --json --resume --approve prod", { env });
  expect(released.exitCode, released.stderr).toBe(0);
  expect(statusesOf(released)).toEqual([...passed, "prod success", "prod/pull-request success"]);
  expect(probes).toHaveLength(2);
  expect(github.pulls).toMatchObject([{ head: "deploy/shop-prod", base: "main", state: "open" }]);
  expect(cloud.changes("deploy/shop-prod")).toHaveLength(3);
  expect(cloud.read("deploy/shop-prod", "cloud/shop-prod/prod/storefront-prod.yaml")).toContain(`image: ${image}\n`);
  expect(released.stderr).toContain(github.pulls[0].url);
  expect(await cluster.get("namespace shop-prod")).toBeNull();
});
