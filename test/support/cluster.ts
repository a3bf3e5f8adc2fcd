import { randomBytes } from "node:crypto";
import net from "node:net";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { execa } from "execa";
import { onTestFinished } from "vitest";
import { kubectl as program } from "../../tools/reference-tools.mjs";
import { temporaryFolder, workspace } from "./workspace.ts";

export const uniqueName = (prefix = "e2e") => `${prefix}-${randomBytes(4).toString("hex")}`;

/** A loopback port that was ours a moment ago, and on which nothing listens now. */
export async function closedPort() {
  const server = net.createServer();
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

export async function eventually(probe) {
  for (let tries = 0; tries < 600; tries++) {
    const result = await probe();
    if (result) return result;
    await sleep(200);
  }
  throw new Error(`never came true: ${probe}`);
}

export const object = (apiVersion, kind, name, rest = {}) => ({
  apiVersion,
  kind,
  ...rest,
  metadata: { name, ...rest.metadata },
});
export const configMap = (name, data = { a: "1" }, metadata = {}) =>
  object("v1", "ConfigMap", name, { data, metadata });
export const namespaceObject = (name) => object("v1", "Namespace", name);

/** No node is selected by this, so a pod stays Pending on any cluster until a test sets its status. */
const unschedulable = { nodeSelector: { "bk-test": "nowhere" } };

export function podTemplate(name, spec = {}) {
  const containers = [{ name, image: "localhost/none:1", ports: [{ containerPort: 8080 }] }];
  return { metadata: { labels: { app: name } }, spec: { containers, ...unschedulable, ...spec } };
}

export const deployment = (name, spec = {}) =>
  object("apps/v1", "Deployment", name, {
    spec: { selector: { matchLabels: { app: name } }, template: podTemplate(name), ...spec },
  });

export function definition(group, properties = { size: { type: "integer" } }, scope = "Namespaced") {
  const schema = { openAPIV3Schema: { type: "object", properties: { spec: { type: "object", properties } } } };
  const versions = [{ name: "v1", served: true, storage: true, schema }];
  return object("apiextensions.k8s.io/v1", "CustomResourceDefinition", `widgets.${group}`, {
    spec: { group, scope, names: { kind: "Widget", plural: "widgets" }, versions },
  });
}

export const widget = (group, name, spec = { size: 1 }) => object(`${group}/v1`, "Widget", name, { spec });

/** The real API server of the end-to-end tests, and a namespace name that no other test has. */
export async function realCluster({ createNamespace = true } = {}) {
  const kubeconfig = process.env.BK_E2E_KUBECONFIG;
  if (!kubeconfig) throw new Error("set BK_E2E_KUBECONFIG to the kubeconfig of a cluster that tests may change");
  const home = temporaryFolder();
  const namespace = uniqueName();
  const run = (args, input) =>
    execa(program, [`--namespace=${namespace}`, ...(typeof args === "string" ? args.split(" ") : args)], {
      env: { KUBECONFIG: kubeconfig, HOME: home, PATH: process.env.PATH },
      extendEnv: false,
      input,
    });
  const kubectl = async (args, input) => (await run(args, input)).stdout;
  const config = JSON.parse(await kubectl("config view --minify --flatten --raw -o json"));
  const context = config.contexts[0].name;
  const deleteAfterwards = (what) => onTestFinished(() => kubectl(`delete --ignore-not-found --wait=false ${what}`));
  deleteAfterwards(`namespace/${namespace}`);
  if (createNamespace) await kubectl(`create namespace ${namespace}`);
  const get = async (what) => JSON.parse((await kubectl(`get --ignore-not-found -o json ${what}`)) || "null");

  return {
    namespace,
    context,
    config,
    server: config.clusters[0].cluster.server,
    kubectl,
    get,
    deleteAfterwards,
    /** The attributes that send a target here. */
    here: `context = "${context}", namespace = "${namespace}"`,
    create: (...objects) => kubectl("create -f -", objects.map((each) => JSON.stringify(each)).join("\n")),
    /** The ConfigMaps of the namespace, without Kubernetes' own and the inventories. */
    configMaps: async () =>
      (await kubectl("get configmaps -o name -l !bk/inventory"))
        .split("\n")
        .map((line) => line.replace("configmap/", ""))
        .filter((name) => name && name !== "kube-root-ca.crt"),

    /** Does what a node would, for the first pod that matches. */
    async setPodStatus(selector, status, inNamespace = namespace) {
      const pod = await eventually(async () => (await get(`pods -n ${inNamespace} -l ${selector}`))?.items[0]);
      const url = path.posix.join("/api/v1/namespaces", inNamespace, "pods", pod.metadata.name, "status");
      const { resourceVersion: _, ...metadata } = pod.metadata;
      await kubectl(
        ["replace", "--raw", url, "-f", "-"],
        JSON.stringify({ ...pod, metadata, status: { ...pod.status, ...status } }),
      );
    },

    /** A workspace whose bk sees this cluster alone. Files that are not text are written as JSON. */
    workspace(files) {
      const asText = (all) =>
        Object.fromEntries(
          Object.entries(all).map(([name, it]) => [name, typeof it === "string" ? it : JSON.stringify(it)]),
        );
      const made = workspace(asText(files));
      made.env.KUBECONFIG = kubeconfig;
      return { ...made, write: (more) => made.write(asText(more)) };
    },
  };
}

export const RUNNING = { phase: "Running", conditions: [{ type: "Ready", status: "True" }] };
