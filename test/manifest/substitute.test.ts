import { expect, test } from "vitest";
import { formatDiagnostic } from "../../src/base/diagnostic.ts";
import { PlaceholderFiller } from "../../src/manifest/placeholders.ts";
import { readTemplate } from "../../src/manifest/substitute.ts";
import { toJsonText } from "../../src/yaml/data.ts";
import { toData } from "../../src/yaml/nodes.ts";

function fill(text, substitutions, warnings = []) {
  const warn = (warning) => warnings.push(formatDiagnostic(warning));
  const [document] = readTemplate(text, "t.yaml", Object.entries(substitutions), warn);
  return JSON.parse(toJsonText(toData(document, "1.1")));
}

test("a key replaces {key} where the template has that, else its literal text", () => {
  expect(fill("name: {name}-db\n%{key}: $HOST", { name: "shop", "%{key}": "k", $HOST: "h" })).toEqual({
    name: "shop-db",
    k: "h",
  });
  expect(fill("a: VERSION_LONG VERSION", { VERSION: "1", VERSION_LONG: "2" })).toEqual({ a: "2 1" });
  expect(fill('{"a":{n}}', { n: "1" })).toEqual({ a: 1 });
});

test("other braces stay, and a value is not searched for keys", () => {
  const template = 'a: "{{ $labels.pod }} {{pod}} {pod} {other}"';
  expect(fill(template, { pod: "{other}", other: "$& {pod}" }).a).toBe("{{ $labels.pod }} {{pod}} {other} $& {pod}");
  expect(fill("pod: '{{pod}}'", { pod: "x" })).toEqual({ pod: "{{pod}}" });
});

test("a value stays text, whatever YAML it looks like", () => {
  const v = `it's "x": [1] # c\nkind: Secret`;
  expect(fill(`a: {v}\nb: '{v}'\nc: "{v} \\ue000 \ue001"\nd: |\n  {v}\n`, { v })).toEqual({
    a: v,
    b: v,
    c: `${v} \ue000 \ue001`,
    d: `${v}\n`,
  });
});

test("an unquoted value is a number or a boolean only where that loses nothing", () => {
  const values = { n: "3", yes: "true", sha: "1234e56", zero: "0644", word: "on", none: "" };
  const template = `{replicas: {n}, quoted: "{n}", paused: {yes}, revision: [{sha}, {zero}, {word}, {none}],
    defaultMode: {zero}, labels: {version: {n} }, env: [{name: A, value: {yes} }]}`;
  expect(fill(template, values)).toEqual({
    replicas: 3,
    quoted: "3",
    paused: true,
    revision: ["1234e56", "0644", "on", ""],
    defaultMode: 420,
    labels: { version: "3" },
    env: [{ name: "A", value: "true" }],
  });
});

test("a key that spans syntax is replaced as text", () => {
  expect(fill('a: "%{n}"\nreplicas: 1', { '"%{n}"': "2", "replicas: 1": "replicas: 5" })).toEqual({
    a: 2,
    replicas: 5,
  });
});

test("warns once of a near miss", () => {
  const warnings = [];
  fill('a: "{environment} {enviroment} {enviroment} {unrelated}"', { environment: "dev" }, warnings);
  expect(warnings).toEqual([expect.stringMatching(/^t.yaml:1:19: \{enviroment\} is not.*mean \{environment\}/s)]);
});

test("errors show the template as it was written", () => {
  expect(() => fill("a: 1\n{k}: 2", { k: "a" })).toThrow('the key "a" is given twice');
  expect(() => fill("a: 1\nb: {v}: c", { v: "a long value" })).toThrow(
    expect.objectContaining({
      diagnostic: expect.objectContaining({ place: expect.objectContaining({ line: 2, source: "b: {v}: c" }) }),
    }),
  );
});

test("placeholders: only declared names, once, between any delimiters", () => {
  const values = new Map(Object.entries({ CLUSTER: "{{B}}", B: "b" }));
  const filler = new PlaceholderFiller({ start: "{{", end: "}}" }, values);
  expect(filler.fill("{{ CLUSTER }} {{ {{B}} {{{B}}} {{ .Cluster }} {{CLUSTR}} {{imports.x}}")).toBe(
    "{{B}} {{ b {b} {{ .Cluster }} {{CLUSTR}} {{imports.x}}",
  );
  expect(filler.nearMisses()).toEqual([
    { placeholder: "{{CLUSTR}}", meant: "CLUSTER" },
    { placeholder: "{{imports.x}}" },
  ]);
  expect(new PlaceholderFiller({ start: "%", end: "%" }, values).fill("%B%%B% {{B}}")).toBe("bb {{B}}");
});
