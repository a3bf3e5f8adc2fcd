import { describe, expect, test, vi } from "vitest";
import { build, deployment, refusal, warnings } from "./support.ts";

const K = "kustomization.yaml";
const web = (settings, files = {}) => ({
  [K]: `resources: [web.yaml]\n${settings}`,
  "web.yaml": deployment("web"),
  ...files,
});
const widget = (spec) => `apiVersion: example.com/v1\nkind: Widget\nmetadata:\n  name: w\nspec:\n${spec}\n`;

describe("errors", () => {
  test("name the file, the line and the overlays that led there, also when the host throws", async () => {
    const files = {
      [`prod/${K}`]: "namespace: prod\nresources:\n- ../mid\n",
      [`mid/${K}`]: "resources:\n- ../base\n",
      [`base/${K}`]: "resources:\n- web.yaml\n",
    };
    expect(await refusal(files, "prod")).toBe(
      [
        "base/kustomization.yaml:2:3: base/web.yaml is not an input",
        "  2 | - web.yaml",
        "    |   ^",
        "  included from mid/kustomization.yaml:2",
        "  included from prod/kustomization.yaml:3",
      ].join("\n"),
    );
    expect(await refusal({ ...files, "base/web.yaml": "kind: A\nmetadata:\n\tname: a" }, "prod")).toMatch(
      /^base\/web.yaml:3:1: .*tab.*from base\/kustomization.yaml:2.*from mid.*from prod/s,
    );
  });

  test.for([
    ["namePrefx: a", /^kustomization.yaml:2:1: .*no field "namePrefx".*did you mean "namePrefix"/s],
    ["images: [{name: nginx, newTag: 1.10}]", /:2:32: newTag must be a string.*"1.10"/s],
    ["commonLabels: {a: yes}", /yes is a boolean/],
    ["replicas: [{name: wbe, count: 1}]", /is named "wbe".*there is Deployment\/web/s],
    ["bases: [web.yaml]", /two of Deployment\/web/],
    ["bases: [.]", /cycle/],
    ["bases: ['https://example.invalid/a.yaml']", /is remote.*repositories.*engine = "external"/s],
    ["components: ['github.com/example/repo//a?ref=v1']", /is remote/],
    ["helmCharts: [{name: a}]", /--enable-helm/],
    ["transformers: ['{apiVersion: example.com/v1, kind: Own, metadata: {name: a}}']", /plugin.*engine = "external"/s],
    [
      "patches:\n- patch: '{apiVersion: v1, kind: Deployment, metadata: {name: web}}'",
      /no Deployment\/web \(v1\).*\(apps\/v1\)/s,
    ],
    [
      "patches:\n- target: {name: web}\n  patch: |\n    - op: remove\n      path: /spec/replica",
      /^kustomization.yaml:6:13: .*did you mean "replicas"/s,
    ],
    [
      "patches:\n- target: {name: web}\n  patch: '- {op: copy, from: /metadata/annotations, path: /a}'",
      /would copy its own/,
    ],
    ["patches:\n- target: {labelSelector: 'a b'}\n  patch: '[]'", /not a valid selector/],
    ["images: [{name: 'a(', newTag: b}]", /^kustomization.yaml:2:.*not a valid regular expression/],
    ["configMapGenerator: [{name: a, behavior: merge}]", /ConfigMap\/a is not there to merge/],
    [
      "validators: ['{apiVersion: builtin, kind: NamespaceTransformer, metadata: {name: a, namespace: b}}']",
      /validator changes/,
    ],
  ])("%j", async ([settings, pattern]) => expect(await refusal(web(settings))).toMatch(pattern));

  test("a file outside the folder is refused unless the restriction is lifted", async () => {
    const files = { [`a/${K}`]: "resources: [../web.yaml]", "web.yaml": deployment("web") };
    expect(await refusal(files, "a")).toMatch(/web.yaml is outside a.*LoadRestrictionsNone/s);
    expect((await build(files, "a", { loadRestrictor: "none" })).text).toContain("name: web");
  });

  test("copies of copies cannot grow without bound", async () => {
    const copies = Array.from({ length: 60 }, (_, i) => ({ op: "copy", from: "/spec", path: `/spec/copy${i}` }));
    const files = web("patches: [{path: p.json, target: {name: web}}]", { "p.json": JSON.stringify(copies) });
    vi.stubEnv("BK_MAX_YAML_ALIAS_NODES", "1000");
    expect(await refusal(files)).toMatch(/^p.json:1:.*limit of 1000/s);
    vi.unstubAllEnvs();
  });

  test("never show a line that may hold a secret", async () => {
    expect(await refusal({ [K]: "secretGenerator: [{name: s, literals: [hunter2]}]" })).not.toContain("hunter2");
    const inline = "patches:\n- patch: |\n    kind: Secret\n    stringData: {a: hunter2: b}\n";
    expect(await refusal(web(inline))).not.toContain("hunter2");
  });
});

describe("warnings", () => {
  test("a sound build has none", async () => {
    expect(
      await warnings(web("namespace: a\nconfigMapGenerator: [{name: settings}, {name: web}, {name: main}]")),
    ).toEqual([]);
  });

  test("a patch whose target matches nothing, with the nearest objects", async () => {
    const files = web("patches:\n- target: {kind: Deployment, name: wbe}\n  patch: '- {op: remove, path: /spec}'");
    expect(await warnings(files)).toEqual([
      expect.stringMatching(/^kustomization.yaml:3:3: .*matches no object.*there is Deployment\/web/s),
    ]);
    expect((await build(files)).text).toBe((await build(web(""))).text);
  });

  test("a reference to a generated object's old name, from another namespace or a custom resource", async () => {
    expect(await warnings(web("configMapGenerator: [{name: settings, namespace: other}]"))).toEqual([
      expect.stringMatching(/^web.yaml:14:19: Deployment\/web still refers to "settings".*one namespace/s),
    ]);
    const files = {
      [K]: "resources: [w.yaml]\nsecretGenerator: [{name: key}]",
      "w.yaml": widget("  secretName: key\n  title: key"),
    };
    expect(await warnings(files)).toEqual([expect.stringMatching(/^w.yaml:6:15: .*nameReference/s)]);
  });

  test("a patch that replaces a custom resource's list", async () => {
    const files = {
      [K]: "resources: [w.yaml]\npatches: [{path: p.yaml}]",
      "w.yaml": widget("  containers: [{name: a, image: x}, {name: b}]"),
      "p.yaml": widget("  containers: [{name: a, args: []}]"),
    };
    expect(await warnings(files)).toEqual([
      expect.stringMatching(/^p.yaml:6:3: .*replaces the whole list.*loses a.image, b/s),
    ]);
  });

  test("a namespace on a custom resource whose CRD says that it has none", async () => {
    const crd =
      "apiVersion: apiextensions.k8s.io/v1\nkind: CustomResourceDefinition\nmetadata: {name: c}\nspec: {group: example.com, scope: Cluster, names: {kind: Widget}}";
    const files = { [K]: "resources: [w.yaml, crd.yaml]\nnamespace: a", "w.yaml": widget(""), "crd.yaml": crd };
    expect(await warnings(files)).toEqual([
      expect.stringMatching(/^kustomization.yaml:2:12: Widget\/w gets a namespace/),
    ]);
    expect(await warnings({ ...files, "crd.yaml": crd.replace("Cluster", "Namespaced") })).toEqual([]);
  });

  test.for([
    ["namePrefix: a\nnamePrefix: b", /:2:1: the key "namePrefix" is given again/],
    ["---\nnamePrefix: b", /only the first document/],
    ["configMapGenerator: [{name: a, behavior: marge}]", /did you mean "merge"/],
    ["buildMetadata: [originAnnotation]", /did you mean "originAnnotations"/],
    [
      "transformers: ['{apiVersion: builtin, kind: LabelTransformer, metadata: {name: a}, lables: {}}']",
      /no field "lables"/,
    ],
  ])("what kustomize ignores: %j", async ([settings, pattern]) => {
    expect(await warnings(web(settings))).toEqual([expect.stringMatching(pattern)]);
  });
});
