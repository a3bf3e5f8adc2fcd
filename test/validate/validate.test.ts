import { describe, expect, test } from "vitest";
import { findObjects } from "../../src/manifest/read.ts";
import { checkPolicy } from "../../src/validate/policy.ts";
import { formatFinding, validate } from "../../src/validate/validate.ts";
import { readYaml } from "../../src/yaml/read.ts";
import { configMap, definition, deployment, object, widget } from "../support/cluster.ts";

const located = (objects) => findObjects(readYaml(JSON.stringify(objects), "in.json"));
const lines = (findings) => findings.map(({ place: _, ...finding }) => formatFinding(finding));
const verdict = (objects, checks = {}) =>
  validate(located(objects), { minorVersion: 33, definitions: [], skippedKinds: [], ...checks });
const problems = (objects, checks) => lines(verdict(objects, checks).findings);

describe("Kubernetes' own kinds", () => {
  const withContainers = (...containers) => deployment("web", { template: { spec: { containers } } });

  test("pass with nulls, free-form maps, either type where two are allowed, and a leftover status", () => {
    const container = { name: "a", resources: { limits: { cpu: 1, memory: "1.5Gi" } }, command: null };
    const ports = [
      { port: 80, targetPort: "http" },
      { port: 81, targetPort: 8080 },
    ];
    const labels = JSON.parse('{"__proto__": "a", "a.b/c": "d"}');
    const objects = [
      { ...withContainers(container), status: { conditions: [{}] } },
      object("v1", "Service", "web", { metadata: { labels, creationTimestamp: null }, spec: { ports } }),
      object("apps/v1", "ControllerRevision", "r", { revision: 1, data: { anything: [1] } }),
      object("rbac.authorization.k8s.io/v1", "RoleBinding", "b", { roleRef: { kind: "Role", name: "r" } }),
      object("scheduling.k8s.io/v1", "PriorityClass", "p", { value: 1, description: "text" }),
      definition("a.test", { size: { description: "text", "x-kubernetes-int-or-string": true } }),
    ];
    expect(problems(objects)).toEqual([]);
  });

  test("have unknown fields, wrong types and values, missing fields and repeated items named", () => {
    const env = [{ name: "A", value: 1 }, { name: "A" }];
    const container = {
      name: "a",
      imagePullPolicy: "never",
      env,
      resources: { limits: { "a/b": "lots" } },
      constructor: 1,
    };
    const broken = withContainers(container, { image: "x", ports: { containerPort: 1 } });
    Object.assign(broken.spec, { replica: 1, replicas: "2", strategy: { rollingUpdate: { maxSurge: true } } });
    const at = "Deployment/web: spec.template.spec.containers";
    expect(problems([broken]).toSorted()).toEqual([
      'Deployment/web: spec.replica: is not a known field; did you mean "replicas"?',
      "Deployment/web: spec.replicas: must be an integer, not a string; remove the quotes",
      "Deployment/web: spec.strategy.rollingUpdate.maxSurge: must be a string or an integer, not a boolean; write it in quotes",
      `${at}[0].constructor: is not a known field`,
      `${at}[0].env[0].value: must be a string, not an integer; write it in quotes`,
      `${at}[0].env[1]: has the same name as item 0`,
      `${at}[0].imagePullPolicy: must be one of Always, IfNotPresent, Never`,
      `${at}[0].resources.limits["a/b"]: is not a valid quantity`,
      `${at}[1].name: is required`,
      `${at}[1].ports: must be an array, not an object`,
    ]);
  });

  test("never have a Secret's value quoted", () => {
    expect(problems([object("v1", "Secret", "s", { data: { a: "hunter22!" } })])).toEqual([
      "Secret/s: data.a: is not a valid base64 text",
    ]);
  });

  test.each([
    ["apps/v1", "Deploymnet", 33, 'kind: is not a kind of apps/v1; did you mean "Deployment"?'],
    ["app/v1", "Deployment", 33, "apiVersion: app/v1 is not an API of Kubernetes"],
    ["../../x", "Deployment", 33, "is not an API of Kubernetes"],
    ["networking.k8s.io/v2", "Ingress", 33, "is not an API of Kubernetes"],
    ["extensions/v1beta1", "Ingress", 22, "was removed in Kubernetes 1.22; use networking.k8s.io/v1"],
    ["extensions/v1beta1", "Deployment", 21, "was removed in Kubernetes 1.16; use apps/v1"],
    ["batch/v1beta1", "CronJob", 25, "was removed in Kubernetes 1.25; use batch/v1"],
    ["policy/v1", "PodDisruptionBudget", 20, "needs Kubernetes 1.21 or later"],
  ])("%s %s is refused for 1.%i", (apiVersion, kind, minorVersion, expected) => {
    expect(problems([object(apiVersion, kind, "x")], { minorVersion })).toEqual([expect.stringContaining(expected)]);
  });

  test("of an old API are checked by its schema while it is served", () => {
    const old = object("batch/v1beta1", "CronJob", "x", { sepc: {} });
    expect(problems([old], { minorVersion: 24 })).toEqual([
      'CronJob/x: sepc: is not a known field; did you mean "spec"?',
    ]);
    expect(problems([old], { minorVersion: 24, skippedKinds: ["CronJob.batch"] })).toEqual([]);
  });

  test("clash when they share a name and a namespace", () => {
    const objects = [configMap("a"), configMap("a", {}, { namespace: "b" }), configMap("a", { other: "1" })];
    expect(problems(objects)).toEqual([
      expect.stringMatching(/^ConfigMap\/a: metadata.name: .* twice; the first is at in.json:1/),
    ]);
  });
});

describe("custom objects", () => {
  const text = { type: "string" };
  const item = {
    type: "object",
    required: ["name", "kind"],
    properties: { name: text, kind: { ...text, default: "a" } },
  };
  const crd = definition("a.test", {
    size: { type: "integer", minimum: 1, maximum: 9, exclusiveMaximum: true },
    ratio: { type: "number" },
    mode: { ...text, enum: ["on", "off"] },
    code: { ...text, pattern: "^[[:lower:]]+$", maxLength: 3 },
    port: { "x-kubernetes-int-or-string": true, anyOf: [{ type: "integer" }, text] },
    free: { type: "object", "x-kubernetes-preserve-unknown-fields": true },
    map: { type: "object", additionalProperties: text },
    list: { type: "array", items: item, "x-kubernetes-list-type": "map", "x-kubernetes-list-map-keys": ["name"] },
    either: { type: "object", properties: { a: text, b: text }, oneOf: [{ required: ["a"] }, { required: ["b"] }] },
  });
  const check = (spec) =>
    problems([widget("a.test", "w", spec), crd]).map((line) => line.replace("Widget/w: spec.", ""));

  test("pass by their CRD's rules", () => {
    const spec = { size: 8, ratio: 1, mode: null, code: "abc", port: "x", free: { a: [] }, map: { a: "b" } };
    expect(check({ ...spec, list: [{ name: "a" }], either: { b: "1" } })).toEqual([]);
  });

  test.each([
    [{ sise: 1 }, 'sise: is not a known field; did you mean "size"?'],
    [{ size: 1.5 }, "size: must be an integer, not a number"],
    [{ size: 0 }, "size: must be at least 1"],
    [{ size: 9 }, "size: must be below 9"],
    [{ mode: "x" }, "mode: must be one of on, off"],
    [{ code: "A" }, "code: must match ^[[:lower:]]+$"],
    [{ code: "abcd" }, "code: must have at most 3 characters"],
    [{ port: [] }, "port: must be an integer or a string, not an array"],
    [{ map: { a: 1 } }, "map.a: must be a string, not an integer; write it in quotes"],
    [{ list: [{}] }, "list[0].name: is required"],
    [{ list: [{ name: "a" }, { name: "a" }] }, "list[1]: has the same name as item 0"],
    [{ either: { a: "1", b: "2" } }, "either: must fit exactly one of its schema's oneOf"],
  ])("%j fails", (spec, expected) => expect(check(spec)).toEqual([expected]));

  test("need a served version, a defined kind and sound metadata", () => {
    const objects = [
      object("a.test/v2", "Widget", "v"),
      object("a.test/v1", "Wigdet", "k"),
      object("a.test/v1", "Widget", "m", { metadata: { label: {} } }),
    ];
    expect(problems([...objects, crd])).toEqual([
      "Widget/v: apiVersion: is not a version that its CRD serves; use v1",
      'Wigdet/k: kind: no CRD among the inputs defines Wigdet.a.test; did you mean "Widget"?',
      'Widget/m: metadata.label: is not a known field; did you mean "labels"?',
    ]);
  });

  test("with no CRD are reported as unchecked, or refused on request", () => {
    expect(verdict([widget("a.test", "w")])).toEqual({ findings: [], uncheckedKinds: ["Widget.a.test"] });
    expect(problems([widget("a.test", "w")], { requiresSchemas: true })).toHaveLength(1);
  });
});

describe("a policy", () => {
  const run = (code) =>
    lines(checkPolicy("p.jsonnet", located([configMap("a")]), { importer: (path) => ({ path, read: () => code }) }));

  test("complains with objects, their names, or plain text", () => {
    const code =
      "function(all) [[{object: all[0], field: 'data.a', message: 'x'}], if false then 1, {object: 'ConfigMap/a', message: 'y'}, 'z']";
    expect(run(code)).toEqual(["ConfigMap/a: data.a: x (p.jsonnet)", "ConfigMap/a: y (p.jsonnet)", "z"]);
  });

  test.each([
    ["{}", "a policy is function(objects)"],
    ["function(all) true", "does not give an array"],
    ["function(all) [false]", "needs a message"],
    ["function(all) [{message: 'x', feild: 'y'}]", 'the unknown key "feild"'],
    ["function(all) [{message: 'x', object: {}}]", "none of the objects"],
  ])("%s is an error and not a pass", (code, expected) => expect(() => run(code)).toThrow(expected));
});
