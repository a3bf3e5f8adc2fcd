import fc from "fast-check";
import { expect, test } from "vitest";
import { formatDiagnostic } from "../../src/base/diagnostic.ts";
import { withoutDuplicates } from "../../src/manifest/duplicates.ts";
import { describeObject, identify, identityKey } from "../../src/manifest/object.ts";
import { inApplyOrder } from "../../src/manifest/order.ts";
import { findObjects, readDocuments, readObjects } from "../../src/manifest/read.ts";
import { defaultNamespace } from "../../src/manifest/scope.ts";
import { writeObjects } from "../../src/manifest/write.ts";
import { dig, toJsonText } from "../../src/yaml/data.ts";
import { toData } from "../../src/yaml/nodes.ts";

const object = (kind, name, more = {}, apiVersion = "v1") => ({ apiVersion, kind, metadata: { name }, ...more });
const fromJson = (value) => readObjects(JSON.stringify(value, null, 2), "t.json");
const names = (objects) => objects.map(describeObject);

function errorOf(text) {
  try {
    withoutDuplicates(findObjects(readDocuments(text, "t.yaml")));
  } catch (error) {
    return formatDiagnostic(error.diagnostic);
  }
  return "no error";
}

test("finds objects in documents, Lists, arrays and nested maps, in order", () => {
  const list = { apiVersion: "v1", kind: "RoleList", items: [object("Role", "c")] };
  const nested = { z: object("Pod", "a"), metadata: { kind: [object("Pod", "b"), null, list] }, none: {} };
  expect(names(fromJson(nested))).toEqual(["Pod/a", "Pod/b", "Role/c"]);
  expect(names(fromJson(object("AllowList", "own", { items: ["x"] })))).toEqual(["AllowList/own"]);
  const yaml = "---\n# nothing\n---\n{apiVersion: v1, kind: Job, metadata: {generateName: run-}}\n---\n";
  expect(names(readObjects(yaml, "t.yaml"))).toEqual(["Job/run-"]);
  expect(readObjects("", "t.yaml")).toEqual([]);
});

test.each([
  ["app:\n  web:\n    apiVersion: v1\n    metadata: {name: a}", /t.yaml:3:5: the object at app.web has no kind/],
  ["- apiVersion: v1\n  Kind: Pod\n  metadata: {name: a}", /at \[0\] has no kind.*rename "Kind" to "kind"/s],
  ["kind: Pod\nmetadata: {name: a}", /t.yaml:1:1: the Pod has no apiVersion/],
  ["kind: List\nitems:\n- {apiVersion: v1, kind: Pod}", /:3:3: the Pod at items\[0\] has no metadata.name/],
  ["apiVersion: v1\nkind: Pod\nmetadata:\n  name: 12", /:4:9: .*metadata.name that is not a string.*quotes/s],
  ["apiVersion: v1\nkind: Pod\nmetadata: {name: a, namespace: no}", /metadata.namespace that is not a string/],
  ["config:\n  port: 80", /:2:9: the value at config.port is not a Kubernetes object/],
  ["kind: List", /has no items/],
])("reports %j with its place and path", (text, expected) => {
  expect(errorOf(text)).toMatch(expected);
});

test("an error never shows a line of a file that holds a Secret", () => {
  expect(errorOf('{"kind": "Secret", "stringData": {"a": "hunter2"}}')).toMatch(/^t.yaml:1:1(?!.*hunter2)/s);
});

test("drops an exact repeat, and refuses two objects of one identity", () => {
  const pod = (spec) => `apiVersion: v1\nkind: Pod\nmetadata: {name: a}\nspec: ${spec}\n`;
  expect(withoutDuplicates(findObjects(readDocuments(`${pod(1)}---\n${pod(1)}`, "t.yaml")))).toHaveLength(1);
  expect(errorOf(`${pod(1)}---\n${pod(2)}`)).toMatch(/t.yaml:6:1: Pod\/a is defined twice.*first is at t.yaml:1:1/s);
});

test("identity ignores the version, but not the group", () => {
  const key = (apiVersion) => identityKey(identify(fromJson(object("Thing", "a", {}, apiVersion))[0]));
  expect(key("a.io/v1")).toBe(key("a.io/v2"));
  expect(key("a.io/v1")).not.toBe(key("b.io/v1"));
});

test("keeps 64-bit integers and __proto__, quotes what any reader could mistake, and writes blocks", () => {
  const words = ["on", "y", "0755", "1e5", "12:30", "2001-12-14", "1234567", "0o17", "null", ""];
  const text = `{"apiVersion": "v1", "kind": "X", "metadata": {"name": "a"}, "__proto__": {"big": 9223372036854775807},
    "words": ${JSON.stringify(words)}, "script": "a \\n\\tb\\n"}`;
  expect(writeObjects(readObjects(text, "t.json"))).toBe(
    "apiVersion: v1\nkind: X\nmetadata:\n  name: a\n__proto__:\n  big: 9223372036854775807\n" +
      `words:\n${words.map((word) => `- "${word}"\n`).join("")}script: |\n  a \n  \tb\n`,
  );
});

test("reads YAML as kubectl does", () => {
  const [read] = readObjects("{apiVersion: v1, kind: X, metadata: {name: a}, v: [yes, 0644, 2001-12-14]}", "t.yaml");
  expect(dig(read, "v")).toEqual([true, 420, "2001-12-14"]);
});

test("any JSON comes back from the written YAML, under both versions", () => {
  const pieces = [..."\n\n\t  #:-'\"\\|>0e.\x7f\x85\u2028\ufeff\uffff😀", "on", "---", "<<", "1_0", "\r"];
  const text = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 8 });
  const spec = fc.oneof(fc.jsonValue({ maxDepth: 3, stringUnit: "binary" }), fc.dictionary(text, fc.array(text)));
  const roundTrip = (value) => {
    const expected = JSON.parse(JSON.stringify(object("X", "a", { spec: value })));
    const [document] = readDocuments(writeObjects(fromJson(expected)), "t.yaml");
    for (const version of ["1.1", "1.2"]) expect(JSON.parse(toJsonText(toData(document, version)))).toEqual(expected);
  };
  fc.assert(fc.property(spec, roundTrip), { seed: 1, numRuns: Number(process.env.BK_PROPERTY_RUNS ?? 1000) });
});

test("applies what others need first, webhooks last, and the rest as written", () => {
  const objects = fromJson([
    object("ValidatingWebhookConfiguration", "a", {}, "admissionregistration.k8s.io/v1"),
    object("Service", "knative", {}, "serving.knative.dev/v1"),
    object("Deployment", "a", {}, "apps/v1"),
    object("ConfigMap", "a"),
    object("CustomResourceDefinition", "a", {}, "apiextensions.k8s.io/v1"),
    object("Namespace", "a"),
  ]);
  expect(inApplyOrder(objects).map((each) => objects.indexOf(each))).toEqual([5, 4, 3, 1, 2, 0]);
});

test("gives no namespace to cluster-scoped kinds, be they built in, defined by a CRD or declared", () => {
  const spec = { group: "a.io", scope: "Cluster", names: { kind: "Issuer" } };
  const objects = fromJson([
    object("ClusterRole", "a", {}, "rbac.authorization.k8s.io/v1"),
    object("CustomResourceDefinition", "a", { spec }, "apiextensions.k8s.io/v1"),
    object("Issuer", "defined", {}, "a.io/v1"),
    object("Policy", "declared", {}, "b.io/v1"),
    object("Secret", "signed", { sops: {} }),
    object("Issuer", "of-another-group", {}, "b.io/v1"),
    object("Pod", "a", { metadata: { name: "a", namespace: "own" } }),
  ]);
  defaultNamespace(objects, "shop", ["Policy"]);
  expect(objects.map((each) => identify(each).namespace ?? "-").join(" ")).toBe("- - - - - shop own");
});
