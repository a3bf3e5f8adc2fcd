import fs from "node:fs";
import { expect, test } from "vitest";
import { kubectl } from "../../tools/reference-tools.mjs";
import { configMap, deployment, eventually, object, RUNNING, realCluster, uniqueName } from "../support/cluster.ts";
import { serve } from "../support/registry.ts";

const service = object("v1", "Service", "web", {
  spec: { selector: { app: "web" }, ports: [{ port: 80, targetPort: 8080 }] },
});

async function arrange(attributes, objects, script) {
  const cluster = await realCluster({ createNamespace: false });
  const ws = cluster.workspace({
    BUILD: `
k8s_object(name = "app", template = "app.json", ${cluster.here})
k8s_test_setup(name = "it.setup", objects = [":app", "plain.yaml"], ${attributes})
sh_test(name = "it", srcs = ["it.sh"], data = [":it.setup"], args = ["$(location :it.setup)"])`,
    "app.json": objects,
    "plain.yaml": "apiVersion: v1\nkind: ConfigMap\nmetadata: {name: where}\ndata:\n  here: {{NAMESPACE}}\n",
    "it.sh": `#!/bin/sh\nset -e\n${script}\n`,
  });
  ws.env.USER = uniqueName("user");
  const namespaces = async () =>
    (await cluster.get("namespaces")).items.filter(({ metadata }) => metadata.name.startsWith(ws.env.USER));
  return {
    cluster,
    ws,
    started: async () => (await eventually(async () => (await namespaces())[0])).metadata.name,
    lingering: async () => (await namespaces()).filter(({ metadata }) => !metadata.deletionTimestamp),
  };
}

test("a test gets a namespace with its objects ready, a kubeconfig and forwarded ports", async () => {
  const { cluster, ws, started, lingering } = await arrange(
    'portforward_services = ["web:80"], wait_for_apps = ["web"]',
    [deployment("web"), service],
    `test "$(kubectl get configmap where -o jsonpath={.data.here})" = "$NAMESPACE"
test "$(kubectl get deployment web -o jsonpath={.status.availableReplicas})" = 1
test "$(cat "$TEST_UNDECLARED_OUTPUTS_DIR/namespace")" = "$NAMESPACE"
"${process.execPath}" -e 'fetch("http://" + process.env.K8S_FORWARD_WEB_80).then((reply) => reply.text()).then(console.log)'
"$1" -portforward=web:80 </dev/null`,
  );
  // A forward ends at a node's kubelet. With no node, a server of the test's own answers in the pod's place.
  const address = await serve((_, reply) => reply.end("hello from the pod"));
  ws.write({
    "WORKSPACE.json": { tools: { kubectl: { path: "kubectl" } } },
    kubectl: `#!/bin/sh
case " $* " in *" port-forward "*" service/web :80 ")
  echo $$ >"${ws.path("forwarder")}"; echo "Forwarding from ${address} -> 8080"; exec sleep 600 ;;
esac
exec "${kubectl}" "$@"`,
  });
  const testing = ws.bk("test //:it --test_output all");
  const namespace = await started();
  await cluster.setPodStatus("app=web", RUNNING, namespace);
  const { exitCode, stderr } = await testing;
  expect(exitCode, stderr).toBe(0);
  expect(stderr).toContain(`hello from the pod\nFORWARD web:80:${address.split(":")[1]}\nREADY\n`);
  expect(await lingering()).toEqual([]);
  expect(() => process.kill(Number(ws.read("forwarder")), 0)).toThrow("ESRCH");
  expect(await cluster.get(`namespace/${cluster.namespace}`)).toBe(null);
});

test("the namespace goes when the test fails, when the setup times out, and when a forward cannot start", async () => {
  const { cluster, ws, lingering } = await arrange('setup_timeout = "2s"', [configMap("a")], "echo ran; exit 7");
  expect(await ws.fails("test //:it")).toContain("exited with 7");
  ws.write({ "app.json": [deployment("web")] });
  const late = await ws.fails("test //:it");
  expect(late).toMatch(/Deployment\/web did not become ready within 2 s[\s\S]*Deleted the namespace/);
  expect(late).not.toMatch(/^\s*ran$/m);
  expect(await lingering()).toEqual([]);

  const forwarding = await arrange('portforward_services = ["web"]', [deployment("web"), service], "true");
  const testing = forwarding.ws.fails("test //:it");
  await cluster.setPodStatus("app=web", RUNNING, await forwarding.started());
  expect(await testing).toContain("cannot forward web:80");
  expect(await forwarding.lingering()).toEqual([]);
});

test("the namespace goes on Ctrl-C, during the test and during the setup", async () => {
  const { ws, lingering } = await arrange("", [configMap("a")], 'touch "$MARK"; sleep 600');
  ws.write({ BUILD: ws.read("BUILD").replace("srcs =", `env = {"MARK": "${ws.path("mark")}"}, srcs =`) });
  const interruptOnce = async (isUnderWay) => {
    const testing = ws.bk("test //:it");
    await eventually(isUnderWay);
    testing.kill("SIGINT");
    expect((await testing).exitCode).toBe(8);
    expect(await lingering()).toEqual([]);
  };
  await interruptOnce(() => ws.exists("mark"));
  ws.write({ "app.json": [deployment("web")] });
  await interruptOnce(async () => (await lingering())[0]);
});

test("bk run keeps the namespace until its input ends", async () => {
  const { ws, lingering } = await arrange("", [configMap("a")], "true");
  const running = ws.bk("run //:it.setup", { stdin: "pipe" });
  let stdout = "";
  running.stdout.on("data", (chunk) => {
    stdout += chunk;
  });
  await eventually(() => stdout.endsWith("READY\n"));
  const [, namespace, kubeconfig] = /^NAMESPACE (.*)\nKUBECONFIG (.*)$/m.exec(stdout);
  expect(JSON.parse(fs.readFileSync(kubeconfig)).contexts).toMatchObject([{ context: { namespace } }]);
  expect(await lingering()).toHaveLength(1);
  running.stdin.end();
  expect((await running).exitCode).toBe(0);
  expect([await lingering(), fs.existsSync(kubeconfig)]).toEqual([[], false]);
});
