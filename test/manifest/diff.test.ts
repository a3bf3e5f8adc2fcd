import { expect, test } from "vitest";
import { diffObjects } from "../../src/manifest/diff.ts";
import { renderMarkdown, renderText } from "../../src/manifest/diff-render.ts";
import { holdsPlaintextSecret } from "../../src/manifest/secrets.ts";
import { fromJson } from "../../src/yaml/data.ts";

const object = (type, fields = {}) => {
  const [kind, apiVersion = "v1"] = type.split(" ");
  return fromJson({ apiVersion, kind, metadata: { name: "x" }, ...fields });
};
const diff = (type, before, after) =>
  diffObjects(before ? [object(type, before)] : [], after ? [object(type, after)] : []);
const lines = (before, after) =>
  renderText(diff("Thing", before, after))
    .split("\n")
    .slice(1, -1)
    .map((line) => line.trim());

test("fields are compared one by one, and the order of keys is no change", () => {
  expect(diff("Thing", { a: 1, b: 2 }, { b: 2, a: 1 })).toEqual([]);
  expect(
    lines({ n: 1, gone: true, map: { "a.b/c": "x" } }, { n: "1", map: { "a.b/c": "y z" }, fresh: { k: null } }),
  ).toEqual(['n: 1 -> "1"', "gone: true -> (none)", 'map["a.b/c"]: x -> "y z"', 'fresh: (none) -> {"k":null}']);
  expect(lines(JSON.parse('{"__proto__":1}'), JSON.parse('{"__proto__":2}'))).toEqual(["__proto__: 1 -> 2"]);
});

test("list items are matched by name, else by place", () => {
  const [a, b, c] = ["a", "b", "c"].map((name) => ({ name, value: 1 }));
  expect(lines({ env: [a, b] }, { env: [c, a, { ...b, value: 2 }] })).toEqual([
    "env[b].value: 1 -> 2",
    'env[c]: (none) -> {"name":"c","value":1}',
  ]);
  expect(lines({ env: [a, b] }, { env: [b, a] })).toEqual(['env (order): ["a","b"] -> ["b","a"]']);
  expect(lines({ env: [a, a] }, { env: [a, b] })).toEqual(["env[1].name: a -> b"]);
  expect(lines({ args: ["x", "z"] }, { args: ["x", "y", "z"] })).toEqual(["args[1]: (none) -> y"]);
});

test("long text is compared by line, and control characters are spelt out", () => {
  expect(lines({ text: "a\nb\n" }, { text: "a\n\x1b[2J\n" })).toEqual(["text:", "a", "-b", "+\\u001b[2J"]);
});

test("no form of a diff shows a Secret's values, wherever they are", () => {
  const secret = (value) => ({
    metadata: { name: "x", annotations: { "kubectl.kubernetes.io/last-applied-configuration": `{"a":"${value}"}` } },
    stringData: { same: "hunter", changed: `${value}\nmore`, image: value },
  });
  const wrapped = (value) => ({ objects: [{ apiVersion: "v1", kind: "Secret", ...secret(value) }] });
  const changes = [
    ...diff("Secret", secret("hunter1"), secret("hunter2")),
    ...diff("Secret", undefined, secret("hunter1")),
    ...diff("Secret", {}, secret("hunter1")),
    ...diff("Secret", { data: "hunter1" }, { data: ["hunter2"] }),
    ...diff("Template", { objects: [] }, wrapped("hunter1")),
  ];
  expect(renderText(changes)).toContain("stringData.changed: (hidden) -> (hidden)");
  expect(renderText(changes)).not.toContain("stringData.same:");
  expect(JSON.stringify(changes) + renderMarkdown([{ title: "t", changes }])).not.toMatch(/hunter|[0-9a-f]{64}/);
});

test.each([
  ["Secret", { data: { a: "eA==" } }, true],
  ["Secret", { type: "kubernetes.io/service-account-token" }, false],
  ["Secret", { data: { a: "ENC[x]" }, sops: {} }, false],
  ["Secret", { data: { a: "ENC[x]" } }, true],
  ["Secret", { data: { a: "ENC[x]" }, stringData: { b: "plain" }, sops: {} }, true],
  ["Template", { objects: [{ apiVersion: "v1", kind: "Secret", stringData: { a: "x" } }] }, true],
  ["SealedSecret", { spec: { template: { kind: "Secret", data: { a: "{{ .key }}" } } } }, false],
])("%s %j is plaintext: %s", (type, fields, expected) => {
  expect(holdsPlaintextSecret(object(type, fields))).toBe(expected);
});

const ROLE = "Role rbac.authorization.k8s.io/v1";
const BINDING = "RoleBinding rbac.authorization.k8s.io/v1";
const role = (verbs, resources, resourceNames?) => ({
  rules: [{ apiGroups: [""], verbs, resources, ...(resourceNames && { resourceNames }) }],
});
const binding = (...names) => ({
  roleRef: { kind: "Role", name: "admin" },
  subjects: names.map((name) => ({ kind: "User", name })),
});

test.each([
  ["PersistentVolumeClaim", {}, undefined, "data may be lost"],
  ["CustomResourceDefinition apiextensions.k8s.io/v1", {}, undefined, "every object of its kind"],
  ["ConfigMap", {}, undefined, undefined],
  [
    "Deployment apps/v1",
    { spec: { selector: { a: "1" } } },
    { spec: { selector: { a: "2" } } },
    "immutable field spec.selector",
  ],
  ["Service", { spec: { selector: { a: "1" } } }, { spec: { selector: { a: "2" } } }, undefined],
  ["ConfigMap", { immutable: true, data: { a: "1" } }, { immutable: true, data: { a: "2" } }, "immutable field data"],
  [ROLE, role(["get"], ["pods"]), role(["get", "delete"], ["pods"]), "grants delete on pods"],
  [ROLE, role(["get"], ["pods"]), role(["get"], ["*"]), "grants get on *"],
  [ROLE, role(["get"], ["secrets"], ["one"]), role(["get"], ["secrets"]), "grants get on secrets"],
  [ROLE, role(["*"], ["*"]), role(["get"], ["pods"], ["one"]), undefined],
  [BINDING, binding("a"), binding("a", "b"), "grants Role/admin to User/b"],
  [BINDING, binding("a", "b"), binding("a"), undefined],
])("risk of %s from %j to %j: %s", (type, before, after, risk) => {
  expect(diff(type, before, after)[0].risks).toEqual(risk ? [expect.stringContaining(risk)] : []);
});
