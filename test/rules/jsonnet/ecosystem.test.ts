import { load, loadAll } from "js-yaml";
import { expect, test } from "vitest";
import { sha256 } from "../../../src/base/hash.ts";
import { workspace } from "../../support/workspace.ts";

const object = (kind, name, metadata = "") =>
  `{ apiVersion: 'v1', kind: '${kind}', metadata: { name: ${name}, ${metadata} } }`;
const metadataOf = (ws, file) => loadAll(ws.read(`bk-bin/${file}`)).map(({ metadata }) => metadata);
const project = {
  "tk/jsonnetfile.json": "{}",
  "tk/lib/both.libsonnet": "'lib'",
  "tk/vendor/both.libsonnet": "'vendor'",
  "tk/vendor/only.libsonnet": "'vendor'",
};
const tanka = (attributes) =>
  `tanka_environment(name = "dev", main = "environments/dev/main.jsonnet", srcs = glob(["lib/**", "vendor/**"]), ${attributes})`;

test("a Tanka environment with a spec.json", async () => {
  const spec = {
    apiServer: "https://127.0.0.1:1",
    namespace: "shop",
    injectLabels: true,
    resourceDefaults: { annotations: { team: "a" } },
  };
  const ws = workspace({
    ...project,
    "tk/BUILD": tanka(""),
    "tk/environments/dev/spec.json": JSON.stringify({
      apiVersion: "tanka.dev/v1alpha1",
      kind: "Environment",
      metadata: {},
      spec,
    }),
    "tk/environments/dev/main.jsonnet": `{
      a: { nested: ${object("ConfigMap", "(import 'both.libsonnet') + '-' + (import 'only.libsonnet')", "annotations: { team: 'own' }")} },
      b: ${object("Widget", "(import 'tk').env.spec.namespace", "annotations: { 'tanka.dev/namespaced': 'false' }")},
    }`,
  });
  await ws.ok("build //tk:dev");
  const labels = { "tanka.dev/environment": sha256("environments/dev:environments/dev/main.jsonnet").slice(0, 48) };
  expect(metadataOf(ws, "tk/dev.yaml")).toEqual([
    { name: "lib-vendor", namespace: "shop", labels, annotations: { team: "own" } },
    { name: "shop", labels, annotations: { team: "a", "tanka.dev/namespaced": "false" } },
  ]);
  ws.write({ "tk/environments/dev/spec.json": '{"spec": {"apiserver": ""}}' });
  expect(await ws.fails("build //tk:dev")).toMatch(/spec.json: .*unknown field "apiserver".*did you mean "apiServer"/s);
});

test("inline Tanka environments are chosen by name", async () => {
  const ws = workspace({
    ...project,
    "tk/BUILD": tanka('environment = "b", tla_strs = {"suffix": "-x"}'),
    "tk/environments/dev/main.jsonnet": `function(suffix) [{
      apiVersion: 'tanka.dev/v1alpha1', kind: 'Environment', metadata: { name: name },
      spec: { namespace: name + suffix }, data: ${object("ConfigMap", "import 'both.libsonnet'")},
    } for name in ['a', 'b']]`,
  });
  await ws.ok("build //tk:dev");
  expect(metadataOf(ws, "tk/dev.yaml")).toEqual([{ name: "lib", namespace: "b-x" }]);
  ws.write({ "tk/BUILD": tanka('tla_strs = {"suffix": ""}') });
  expect(await ws.fails("build //tk:dev")).toContain('set "environment" to one of: a, b');
});

test("a mixin becomes objects or files, with or without a namespace level", async () => {
  const groups = (name) => `{ groups+: [{ name: ${name}, rules: [] }] }`;
  const ws = workspace({
    "mixin.libsonnet": `{
      _config+:: { job: 'default' },
      prometheusAlerts+:: ${groups("$._config.job")},
      prometheusRules+:: { team: ${groups("'recorded'")} },
      grafanaDashboardFolder:: 'Shop',
      grafanaDashboards+:: { 'Top_Level.json': { title: 'top' }, team: { 'inner.json': '{"title": "inner"}' } },
    }`,
    "empty.libsonnet": "{}",
    BUILD: `monitoring_mixin(name = "m", src = "mixin.libsonnet", config = {"job": "shop"}, namespace = "mon", labels = {"role": "rules"})
monitoring_mixin(name = "f", src = "mixin.libsonnet", format = "files")
monitoring_mixin(name = "empty", src = "empty.libsonnet")
monitoring_mixin(name = "mixed", src = "mixin.libsonnet", format = "files", cluster = "dev")`,
  });
  expect(await ws.fails("build :all -k")).toMatch(/"cluster" is for objects.*has no prometheusAlerts/s);
  const objects = loadAll(ws.read("bk-bin/m.yaml"));
  expect(objects.map(({ metadata }) => metadata.name)).toEqual([
    "m-alerts",
    "m-team-rules",
    "m-top-level",
    "m-team-inner",
  ]);
  expect(objects[0]).toMatchObject({
    kind: "PrometheusRule",
    metadata: { namespace: "mon", labels: { role: "rules" } },
    spec: { groups: [{ name: "shop" }] },
  });
  expect(objects[3]).toMatchObject({
    metadata: { annotations: { grafana_folder: "Shop" } },
    data: { "inner.json": '{"title": "inner"}' },
  });
  const files = ["alerts.yaml", "team/rules.yaml", "dashboards/Shop/Top_Level.json"].map((name) =>
    load(ws.read(`bk-bin/f/${name}`)),
  );
  expect(files).toMatchObject([
    { groups: [{ name: "default" }] },
    { groups: [{ name: "recorded" }] },
    { title: "top" },
  ]);
});
