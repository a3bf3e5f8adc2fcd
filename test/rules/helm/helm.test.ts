import fs from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { sha256 } from "../../../src/base/hash.ts";
import { tarOf } from "../../support/images.ts";
import { configMap, containerOf, deployment, namesIn, objectsIn } from "../../support/manifests.ts";
import { serve } from "../../support/registry.ts";
import { workspace } from "../../support/workspace.ts";

const hook = (name, when) =>
  `{apiVersion: v1, kind: Pod, metadata: {name: ${name}, annotations: {helm.sh/hook: ${when}}}}`;

function chartAt(folder, more = {}) {
  const args = 'args: ["{{ .Values.a }}", "{{ .Values.b }}", "{{ .Values.c }}", "{{ .Release.Namespace }}"]';
  const files = {
    "Chart.yaml": "apiVersion: v2\nname: web\nversion: 1.0.0\n",
    "values.yaml": "{image: r.io/web:dev, a: chart, b: chart, c: chart}\n",
    "templates/web.yaml": deployment("{{ .Release.Name }}", "{{ .Values.image }}", args).replaceAll("}}}", "}} }"),
    ...more,
  };
  return Object.fromEntries(Object.entries(files).map(([name, text]) => [`${folder}/${name}`, text]));
}

test("renders a local chart with values from files, targets and the rule, and pins its images", async () => {
  const ws = workspace({
    ...chartAt("p/chart", {
      "crds/crd.yaml": "{apiVersion: apiextensions.k8s.io/v1, kind: CustomResourceDefinition, metadata: {name: crd}}",
      "templates/test.yaml": hook("test", "test"),
      "templates/hook.yaml": hook("hook", "pre-install"),
      "templates/caps.yaml": configMap(
        "{{ .Capabilities.KubeVersion.Minor }}-{{ .Capabilities.APIVersions.Has `a.io/v1` }}",
      ),
    }),
    "p/values.yaml": "a: file\nb: file\n",
    "p/values.jsonnet": "{ b: 'target', c: 'target' }",
    "p/BUILD": `
oci_image(name = "image")
jsonnet_to_json(name = "made", src = "values.jsonnet", outs = ["values.json"])
helm_template(name = "shop_web", chart = "chart", values = ["values.yaml", ":made"], set = {"c": "{BUILD_USER}"},
    namespace = "shop", images = {"r.io/web:dev": ":image"}, kube_version = "1.29.0", api_versions = ["a.io/v1"])
helm_template(name = "bare", chart = glob(["chart/**"]), release_name = "r", include_crds = False, skip_hooks = True)`,
  });
  await ws.ok("build //p:all");
  const objects = objectsIn(ws.read("bk-bin/p/shop_web.yaml"));
  expect(objects.map(({ metadata }) => `${metadata.namespace ?? ""}/${metadata.name}`)).toEqual([
    "/crd",
    "shop/29-true",
    "shop/shop-web",
    "shop/hook",
  ]);
  expect(containerOf(objects[2])).toMatchObject({
    image: `r.io/web@${ws.read("bk-bin/p/image.digest")}`,
    args: ["file", "target", "tester", "shop"],
  });
  expect(namesIn(ws.read("bk-bin/p/bare.yaml"))).toEqual([expect.stringMatching(/-false$/), "r"]);
});

test("downloads a pinned chart once, and refuses other bytes", async () => {
  const archive = gzipSync(tarOf(chartAt("web")));
  let requests = 0;
  const host = await serve((_, reply) => reply.end(archive, () => requests++));
  const rule = (name, pin) => `helm_template(name = "${name}", url = "http://${host}/web.tgz", sha256 = "${pin}")\n`;
  const ws = workspace({ BUILD: rule("web", sha256(archive)) + rule("wrong", sha256("other")) });
  expect(namesIn(await ws.ok("run //:web.show"))).toEqual(["web"]);
  fs.rmSync(ws.path("bk-bin"), { recursive: true });
  await ws.ok("build //:web");
  expect(requests).toBe(1);
  expect(await ws.fails("build //:wrong")).toContain(`has the sha256 ${sha256(archive)}, not`);
});

test("reports faults in the user's own paths, and warns of a chart that rolls dice", async () => {
  const ws = workspace({
    ...chartAt("broken", { "templates/bad.yaml": '\n{{ required "give x" .Values.x }}' }),
    ...chartAt("dice", { "templates/secret.yaml": configMap("a", { password: "{{ randAlphaNum 20 }}" }) }),
    "bad.yaml": "a: 1\na: 2\n",
    BUILD: `helm_template(name = "a", chart = glob(["broken/**"]))
helm_template(name = "b", chart = "dice")
helm_template(name = "c", chart = "dice", values = "bad.yaml")
helm_template(name = "d", chart = "dice", release_name = "--post-renderer=x")
helm_template(name = "e", chart = "dice/Chart.yaml")
helm_template(name = "f", url = "https://charts.invalid/a.tgz")
helm_template(name = "g", chart = "dice", set = {"image.tag": "1"})`,
  });
  const stderr = await ws.fails("build //:all --keep_going");
  for (const expected of [
    /broken\/templates\/bad.yaml:2: helm cannot render the chart broken\n.*give x/,
    /warning: .*web\/templates\/secret.yaml gives other output each time/,
    /bad.yaml:2:1: the key "a" is given twice/,
    /release name.*--post-renderer=x/,
    /BUILD:5:\d+: the chart is only dice\/Chart.yaml/,
    /BUILD:6:\d+: a downloaded chart must be pinned/,
    /write \{"image": \{"tag": ...\}\}/,
  ]) {
    expect(stderr).toMatch(expected);
  }
  expect(stderr).not.toContain("/tmp/");
});
