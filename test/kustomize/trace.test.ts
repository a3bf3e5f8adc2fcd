import { expect, test } from "vitest";
import { build, deployment } from "./support.ts";

const files = {
  "base/kustomization.yaml":
    "resources: [all.yaml]\nnamePrefix: base-\nconfigMapGenerator:\n- name: settings\n  envs: [a.env]\n  literals: [MODE=base]\n",
  "base/a.env": "# note\nLEVEL=info\n",
  "base/all.yaml": `# first\n---\nkind: Other\nmetadata: {name: other}\n---\n${deployment("web")}`,
  "prod/kustomization.yaml": `resources: [../base]
namePrefix: prod-
namespace: shop
labels:
- pairs: {tier: web}
images:
- {name: nginx, newTag: "2"}
replicas:
- {name: web, count: 5}
patches:
- path: patch.yaml
- target: {kind: Deployment}
  patch: |
    - op: add
      path: /spec/paused
      value: true
configMapGenerator:
- {name: settings, behavior: merge, literals: [MODE=prod]}
replacements:
- source: {kind: ConfigMap, fieldPath: data.MODE}
  targets:
  - {select: {kind: Deployment}, fieldPaths: [spec.mode], options: {create: true}}
`,
  "prod/patch.yaml":
    "apiVersion: apps/v1\nkind: Deployment\nmetadata: {name: web}\nspec:\n  replicas: 3\n  minReadySeconds: 9\n",
};

const { trace } = await build(files, "prod");
const [CONFIG_MAP, DEPLOYMENT] = [0, 1];
const brief = (origins) => origins.map(({ how, place }) => `${how} ${place.file}:${place.line}`);
const why = (object, path) => brief(trace.field(object, path.split(".")));
const [BASE, PROD] = ["base/kustomization.yaml", "prod/kustomization.yaml"];

test.for([
  ["metadata.name", [`namePrefix ${PROD}:2`, `namePrefix ${BASE}:2`, "source base/all.yaml:9"]],
  ["metadata.namespace", [`namespace ${PROD}:3`]],
  ["metadata.labels.tier", [`labels ${PROD}:5`]],
  ["kind", ["source base/all.yaml:7"]],
  ["spec.replicas", [`replicas ${PROD}:9`, "patch prod/patch.yaml:5", "source base/all.yaml:11"]],
  ["spec.minReadySeconds", ["patch prod/patch.yaml:6"]],
  ["spec.paused", [`patch ${PROD}:16`]],
  ["spec.mode", [`replacements ${PROD}:22`]],
  ["spec.template.spec.containers.0.image", [`images ${PROD}:7`, "source base/all.yaml:16"]],
  [
    "spec.template.spec.containers.0.envFrom.0.configMapRef.name",
    [`name reference ${PROD}:18`, "source base/all.yaml:19"],
  ],
])("the origins of %s come last first", ([path, origins]) => expect(why(DEPLOYMENT, path)).toEqual(origins));

test("generated fields lead to the generator's line and on to its file", () => {
  expect(why(CONFIG_MAP, "data.LEVEL")).toEqual([`configMapGenerator ${BASE}:5`, "file base/a.env:2"]);
  expect(why(CONFIG_MAP, "data.MODE")).toEqual([`configMapGenerator ${PROD}:18`, `configMapGenerator ${BASE}:6`]);
  expect(why(CONFIG_MAP, "metadata.name")).toEqual([
    `hash ${PROD}:18`,
    `namePrefix ${PROD}:2`,
    `namePrefix ${BASE}:2`,
    `configMapGenerator ${BASE}:4`,
  ]);
});

test("a copied value tells where its original came from", () => {
  expect(brief(trace.field(DEPLOYMENT, ["spec", "mode"])[0].copiedFrom)).toEqual(why(CONFIG_MAP, "data.MODE"));
});

test("a source tells the document and the path in its file, even after a patch has moved the item", async () => {
  const { trace: moved } = await build({
    "kustomization.yaml": "resources: [list.json]\npatches: [{path: patch.yaml}]",
    "list.json": JSON.stringify({
      kind: "List",
      items: [
        { apiVersion: "v1", kind: "Pod", metadata: { name: "p" }, spec: { containers: [{ name: "a", image: "x" }] } },
      ],
    }),
    "patch.yaml": "{apiVersion: v1, kind: Pod, metadata: {name: p}, spec: {containers: [{name: first}]}}",
  });
  expect(moved.field(0, ["spec", "containers", 1, "image"])[0].position).toEqual({
    document: 0,
    path: ["items", 0, "spec", "containers", 0, "image"],
  });
  expect(trace.field(DEPLOYMENT, ["spec", "replicas"]).at(-1).position).toEqual({
    document: 1,
    path: ["spec", "replicas"],
  });
});

test("every field has an origin, and one that is not there has none", () => {
  const fields = trace.fields(DEPLOYMENT);
  expect(fields).toHaveLength(12);
  expect(fields.filter(({ origins }) => origins.length === 0)).toEqual([]);
  expect(trace.field(DEPLOYMENT, ["spec", "absent"])).toBeUndefined();
});

test("a chart's output is not followed", async () => {
  const chart = { "kustomization.yaml": "helmCharts:\n- name: a", "charts/a/values.yaml": "" };
  const result = await build(chart, ".", { renderChart: async () => Buffer.from(deployment("web")) });
  expect(brief(result.trace.field(0, ["spec", "replicas"]))).toEqual(["helm kustomization.yaml:2"]);
});
