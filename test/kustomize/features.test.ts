// Each feature, held against the real kubectl. The snippets show that the case exercises what it is named after.
import { expect, test } from "vitest";
import { embedded, reference } from "./differential/compare.ts";
import { deployment } from "./support.ts";

const K = "kustomization.yaml";
const web = (settings, files = {}) => ({
  [K]: `resources: [web.yaml]\n${settings}`,
  "web.yaml": deployment("web"),
  ...files,
});
const widget = (spec) => `apiVersion: example.com/v1\nkind: Widget\nmetadata: {name: w}\nspec: ${spec}\n`;
const builtin = (kind, body) =>
  `apiVersion: builtin\nkind: ${kind}\nmetadata: {name: config, namespace: shop}\n${body}\n---\n`;

const CASES = {
  "generators of every source": [
    web(
      "configMapGenerator:\n- {name: settings, envs: [a.env], files: [key=raw], literals: ['Q=\"x\"']}\nsecretGenerator:\n- {name: s, type: kubernetes.io/tls, files: [raw]}",
      {
        "a.env": '\ufeff# note\r\n  A="kept"\r\nEMPTY\r\n',
        raw: Buffer.alloc(60, 0xff),
      },
    ),
    ["A: '\"kept\"'", "Q: x", "binaryData:", "name: settings-"],
  ],
  "components, bases and field names in any case": [
    {
      [K]: "bases: [base]\ncomponents: [extra]\nNAMESUFFIX: -a\nimageTags: [{name: nginx, newTag: '2'}]",
      [`base/${K}`]: "resources: [web.yaml]",
      "base/web.yaml": deployment("web"),
      "extra/Kustomization": "kind: Component\nreplicas: [{name: web, count: 4}]",
    },
    ["name: web-a", "replicas: 4", "nginx:2"],
  ],
  "a patch may rename on request": [
    web(
      "patches:\n- target: {kind: Deployment}\n  options: {allowNameChange: true, allowKindChange: true}\n  patch: '{kind: StatefulSet, metadata: {name: db}}'",
    ),
    ["kind: StatefulSet", "name: db"],
  ],
  "a label is one value in all its places": [
    {
      [K]: "resources: [base]\nlabels: [{pairs: {app: new}}]",
      [`base/${K}`]: "resources: [web.yaml]\ncommonLabels: {app: old}",
      "base/web.yaml": deployment("web"),
    },
    ["matchLabels:\n      app: new"],
  ],
  "configurations teach name references": [
    {
      [K]: "resources: [w.yaml]\nconfigurations: [c.yaml]\nconfigMapGenerator: [{name: rules}]",
      "w.yaml": widget("{from: rules}"),
      "c.yaml": "nameReference: [{kind: ConfigMap, fieldSpecs: [{kind: Widget, path: spec/from}]}]",
    },
    ["from: rules-"],
  ],
  "crds teach them too": [
    {
      [K]: "resources: [w.yaml]\ncrds: [c.json]\nsecretGenerator: [{name: key}]",
      "w.yaml": widget("{name: key}"),
      "c.json": JSON.stringify({
        "example.com/v1.Widget": {
          Schema: {
            properties: {
              apiVersion: {},
              kind: {},
              metadata: {},
              spec: { "x-kubernetes-object-ref-api-version": "v1", "x-kubernetes-object-ref-kind": "Secret" },
            },
          },
        },
      }),
    },
    ["spec:\n  name: key-"],
  ],
  "openapi gives merge keys": [
    {
      [K]: "resources: [w.yaml]\nopenapi: {path: s.yaml}\npatches: [{path: p.yaml}]",
      "w.yaml": widget("[{id: a, n1: 1}, {id: b}]"),
      "p.yaml": widget("[{id: a, n2: 2}]"),
      "s.yaml": `definitions:
  Widget:
    x-kubernetes-group-version-kind: [{group: example.com, version: v1, kind: Widget}]
    properties:
      spec: {type: array, items: {type: object}, x-kubernetes-patch-strategy: merge, x-kubernetes-patch-merge-key: id}`,
    },
    ["n1: 1\n  n2: 2\n- id: b"],
  ],
  "replacements from a file, and local configs": [
    {
      [K]: "resources: [web.yaml, l.yaml]\nreplacements: [{path: r.yaml}]",
      "web.yaml": deployment("web"),
      "l.yaml":
        "kind: Values\nmetadata: {name: v, annotations: {config.kubernetes.io/local-config: 'true'}}\ntag: '7'\nmap: {a: b}",
      "r.yaml": `- source: {kind: Values, fieldPath: tag}
  targets: [{select: {name: web}, fieldPaths: ["spec.template.spec.containers.[name=ma].image"], options: {delimiter: ":", index: 1}}]
- source: {kind: Values, fieldPath: map}
  targets: [{select: {name: web}, fieldPaths: [spec.selector.matchLabels], options: {create: true}}]
- sourceValue: "5"
  targets: [{select: {name: web}, fieldPaths: [spec.replicas]}]`,
    },
    ["nginx:7", "matchLabels:\n      a: b", "replicas: 5"],
  ],
  vars: [
    web("namePrefix: p-\nvars:\n- {name: NAME, objref: {apiVersion: apps/v1, kind: Deployment, name: web}}", {
      "web.yaml": deployment("web", "        args: [$(NAME), $$(NAME), $(OTHER)]\n"),
    }),
    ["- p-web\n        - $(NAME)\n        - $(OTHER)"],
  ],
  sortOptions: [
    web(
      "configMapGenerator: [{name: c}]\nsortOptions: {order: legacy, legacySortOptions: {orderFirst: [Deployment], orderLast: []}}",
    ),
    ["---\napiVersion: v1\nkind: ConfigMap"],
  ],
  "built-in plugins, with their origins": [
    web("generators: [g.yaml]\ntransformers: [t.yaml]\nbuildMetadata: [originAnnotations, transformerAnnotations]", {
      "g.yaml":
        builtin("ConfigMapGenerator", "literals: [A=1]") +
        builtin(
          "IAMPolicyGenerator",
          "cloud: gke\nkubernetesService: {name: sa}\nserviceAccount: {name: a, projectId: p}",
        ),
      "t.yaml":
        builtin("NamespaceTransformer", "unsetOnly: true") +
        builtin("PrefixSuffixTransformer", "prefix: a-\nsuffix: -z\nfieldSpecs: [{path: metadata/name}]") +
        builtin("LabelTransformer", "labels: {version: 1.5}\nfieldSpecs: [{path: metadata/labels, create: true}]") +
        builtin(
          "ValueAddTransformer",
          "value: x\ntargets: [{selector: {kind: Deployment}, fieldPath: spec/path, filePathPosition: 1}]",
        ) +
        builtin(
          "PatchJson6902Transformer",
          `target: {name: web}\njsonOp: '[{"op": "test", "path": "/spec/replicas", "value": 1}]'`,
        ),
    }),
    ["name: a-web-z", "a@p.iam", 'version: "1.5"', "path: x", "configuredIn: t.yaml"],
  ],
  "a key given twice in a kustomization or in annotations": [
    {
      [K]: "namePrefix: a-\nresources: [w.yaml]\nnamePrefix: b-",
      "w.yaml": "kind: W\nmetadata: {name: w, annotations: {a: 1, a: 2}}",
    },
    ["name: b-w", 'a: "2"'],
  ],
  "a patch takes on its target's quotes but not its tag, and a hash tells -0 from 0": [
    {
      [K]: "resources: [w.yaml]\nconfigMapGenerator: [{name: c}]\npatches: [{path: p.yaml}]",
      "w.yaml": widget("{quoted: '1', tagged: !!str '1'}"),
      "p.yaml": `${widget("{quoted: 2, tagged: 2}")}---\n{apiVersion: v1, kind: ConfigMap, metadata: {name: c}, data: {a: -0.0}}`,
    },
    ['quoted: "2"\n  tagged: 2', "a: 0"],
  ],
  "UTF-16": [
    {
      [K]: Buffer.from("\ufeffresources: [w.yaml]\r\n", "utf16le"),
      "w.yaml": Buffer.from(`\ufeff${widget("é")}`, "utf16le"),
    },
    ["spec: é"],
  ],
};

test.for(Object.entries(CASES))("%s", async ([, [files, snippets]]) => {
  const ours = await embedded(files);
  expect(ours).toEqual(reference(files));
  for (const snippet of snippets) expect(ours.text).toContain(snippet);
});

test("objects that share a name find their own ConfigMap among many", async () => {
  const names = Array.from({ length: 60 }, (_, i) => `app${i}`);
  const files = {
    [K]: `resources: [${names}]\nnamePrefix: p-`,
    [`base/${K}`]: "resources: [web.yaml]\nconfigMapGenerator: [{name: settings}]",
    "base/web.yaml": deployment("web"),
    ...Object.fromEntries(
      names.map((name, i) => [
        `${name}/${K}`,
        `resources: [../base]\n${["namePrefix", "nameSuffix", "namespace"][i % 3]}: ${name}`,
      ]),
    ),
  };
  const ours = await embedded(files);
  expect(ours).toEqual(reference(files));
  expect(ours.text).toMatch(/configMapRef:\n +name: p-app18settings-/);
});
