import { expect, test } from "vitest";
import { evaluate } from "../../src/jsonnet/index.ts";

const render = (code) => JSON.parse(evaluate({ code: `local k = import 'bk/k8s.libsonnet'; ${code}` }));
const podOf = ({ workload }) => workload.spec.template.spec;

test("modifiers compose in any order", () => {
  const parts = ["k.expose(8080, port=80)", "k.namespace('shop')", "k.labels({ tier: 1 })", "k.volume('tmp', '/tmp')"];
  const [forward, backward] = [parts, parts.toReversed()].map((each) =>
    render(`k.deployment('web', 'img', 3) + ${each.join(" + ")}`),
  );
  expect(forward).toEqual(backward);
  const selector = { "app.kubernetes.io/name": "web" };
  expect(forward.service).toEqual({
    apiVersion: "v1",
    kind: "Service",
    metadata: { name: "web", namespace: "shop", labels: { ...selector, tier: "1" } },
    spec: { selector, ports: [{ name: "http", port: 80, targetPort: "http" }] },
  });
  expect(forward.workload.spec).toMatchObject({ replicas: 3, selector: { matchLabels: selector } });
  expect(podOf(forward)).toEqual({
    containers: [
      {
        name: "web",
        image: "img",
        ports: [{ name: "http", containerPort: 8080 }],
        volumeMounts: [{ name: "tmp", mountPath: "/tmp" }],
      },
    ],
    volumes: [{ name: "tmp", emptyDir: {} }],
  });
});

test("a variable comes after those that it refers to", () => {
  const app = render(
    "k.job('j', 'img') + k.env({ A: '$(B)/$(C)', B: '$(C)', D: '$$(A)' }) + k.env({ C: k.fromSecret('s', 'key'), N: 1 })",
  );
  expect(podOf(app).containers[0].env).toEqual([
    { name: "C", valueFrom: { secretKeyRef: { name: "s", key: "key" } } },
    { name: "D", value: "$$(A)" },
    { name: "N", value: "1" },
    { name: "B", value: "$(C)" },
    { name: "A", value: "$(B)/$(C)" },
  ]);
});

test("mounted files get a ConfigMap whose name changes with them", () => {
  const [one, two] = [1, 2].map((n) =>
    render(`k.deployment('web', 'img') + k.files('conf', '/etc/web', { 'a.json': { n: ${n} } })`),
  );
  expect(one.configMaps.conf.data).toEqual({ "a.json": '{\n    "n": 1\n}\n' });
  expect(podOf(one).volumes).toEqual([{ name: "conf", configMap: { name: one.configMaps.conf.metadata.name } }]);
  expect(two.configMaps.conf.metadata.name).not.toBe(one.configMaps.conf.metadata.name);
});

test("a claim is an object of its own, but a template in a StatefulSet", () => {
  const [shared, own] = ["deployment", "statefulSet"].map((kind) =>
    render(`k.${kind}('db', 'img') + k.claim('data', '/data', '1Gi')`),
  );
  expect(shared.persistentVolumeClaims).toMatchObject([{ metadata: { name: "db-data" } }]);
  expect(podOf(shared).volumes).toEqual([{ name: "data", persistentVolumeClaim: { claimName: "db-data" } }]);
  expect([own.persistentVolumeClaims, podOf(own).volumes]).toEqual([[], undefined]);
  expect(own.workload.spec.volumeClaimTemplates).toMatchObject([
    { spec: { resources: { requests: { storage: "1Gi" } } } },
  ]);
});

test("further containers, cron jobs, config maps and addresses", () => {
  const cron = render(
    "k.cronJob('c', 'img', '0 3 * * *') + k.container({ image: 'side' }, 'log') + k.env({ A: 'b' }, 'log')",
  );
  expect(cron.workload.spec.jobTemplate.spec.template.spec).toEqual({
    restartPolicy: "Never",
    containers: [
      { name: "c", image: "img" },
      { name: "log", image: "side", env: [{ name: "A", value: "b" }] },
    ],
  });
  expect(render("k.configMap('c', { n: 1 })").configMap.data).toEqual({ n: "1" });
  expect(render("(k.deployment('db', 'img') + k.namespace('data') + k.expose(5432)).address()")).toMatchObject({
    host: "db.data",
    port: 5432,
  });
});

test.each([
  ["k.deployment('Web', 'img')", "k.deployment: name must be at most 63 lower-case"],
  ["k.deployment('web', 'img', '2')", 'replicas must be a whole number from 0 to 10000, not "2"'],
  ["k.cronJob('c', 'img', 'daily')", "schedule must have five fields"],
  ["k.deployment('web', 'img') + k.env({ A: '$(B)', B: '$(A)' })", "in a circle: A, B"],
  ["k.deployment('web', 'img') + k.claim('d', '/d', '10')", "size must have a unit"],
  ["k.deployment('web', 'img') + k.env({}, 'typo')", 'the container "typo" has no image'],
  ["k.deployment('web', 'img').address()", "web has no Service"],
  ["k.configMap('c', {}) + k.expose(80)", "k.expose: add it to a deployment"],
])("%s is refused", (code, message) => expect(() => render(code)).toThrow(message));
