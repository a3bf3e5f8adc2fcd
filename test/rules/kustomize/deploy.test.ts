import { expect, test } from "vitest";
import { configMap, containerOf, deployment, namesIn, objectsIn } from "../../support/manifests.ts";
import { startRegistry } from "../../support/registry.ts";
import { workspace } from "../../support/workspace.ts";

const service = "{apiVersion: v1, kind: Service, metadata: {name: web}, spec: {selector: {app: web}}}";
const byKind = (yaml) => Object.fromEntries(objectsIn(yaml).map((object) => [object.kind, object]));
const AGENT = `sha256:${"a".repeat(64)}`;

test("patches, names, labels and generates, the same with either engine", async () => {
  const ws = workspace({
    "p/web.yaml": deployment(
      "web",
      "busybox",
      "envFrom: [{configMapRef: {name: settings}}, {secretRef: {name: keys}}]",
    ),
    "p/service.yaml.tpl": service,
    "p/prod/patch.yaml": "{apiVersion: apps/v1, kind: Deployment, metadata: {name: web}, spec: {replicas: 3}}",
    "p/prod/maps/settings/a.txt": "a",
    "p/prod/maps/settings/.keep": "",
    "p/prod/secrets/keys/key": "{{CLUSTER}}",
    "p/BUILD": `load("@com_adobe_rules_gitops//gitops:defs.bzl", "k8s_deploy")
[k8s_deploy(
    name = engine,
    engine = engine,
    namespace = "shop",
    patches = ["prod/patch.yaml"],
    configmaps_srcs = glob(["prod/maps/**"]),
    secrets_srcs = glob(["prod/secrets/**"]),
    configmaps_renaming = "hash",
    name_prefix = "{BUILD_USER}-",
    name_suffix = "-b",
    prefix_suffix_app_labels = True,
    common_labels = {"flavor": "on"},
    labels = {"team": "it's"},
    common_annotations = {"cluster": "{{CLUSTER}}"},
    image_name_patches = {"busybox": "alpine"},
    image_tag_patches = {"busybox": "3.10"},
) for engine in ["embedded", "external"]]`,
  });
  await ws.ok("build //p:all");
  expect(ws.read("bk-bin/p/embedded.yaml")).toBe(ws.read("bk-bin/p/external.yaml"));
  const { Deployment, Service, ConfigMap, Secret } = byKind(ws.read("bk-bin/p/embedded.yaml"));
  const selector = { app: "tester-web-b", flavor: "on" };
  expect(Deployment).toMatchObject({
    metadata: { name: "tester-web-b", namespace: "shop", annotations: { cluster: "dev" } },
    spec: { replicas: 3, template: { metadata: { labels: { ...selector, team: "it's" } } } },
  });
  expect([Deployment.spec.selector.matchLabels, Service.spec.selector]).toEqual([selector, selector]);
  expect(ConfigMap.metadata.name).toMatch(/^tester-settings-b-\w{10}$/);
  expect([ConfigMap.data, Secret.data]).toEqual([{ "a.txt": "a" }, { key: btoa("{{CLUSTER}}") }]);
  expect(containerOf(Deployment)).toMatchObject({
    image: "alpine:3.10",
    envFrom: [{ configMapRef: { name: ConfigMap.metadata.name } }, { secretRef: { name: Secret.metadata.name } }],
  });
});

test("substitutes declared keys once, as text, in all but verbatim files, and warns of near misses", async () => {
  const data = {
    all: "{{CLUSTER}} {{ NAMESPACE }} {{variables.WHO}} {{TRAP}} {{ $labels.pod }}",
    imported: "{{imports.motd}}",
    typo: "{{NAMESPCE}}",
  };
  const ws = workspace({
    "map.json": configMap("map", data),
    "dashboard.json": configMap("dashboard", { legend: "{{namespace}} {{CLUSTER}}" }),
    "motd.txt": "it's: {{WHO}}\n  two\n",
    "maps/files/a": "{{TRAP}}",
    "maps/files/b": "{{WHO}}!",
    "web.in": deployment("web", "web", "ports:\n- containerPort: <PORT>\nargs: [<PORT>]"),
    BUILD: `[k8s_deploy(name = name, cluster = "east", namespace = "shop", manifests = ["map.json", "dashboard.json"],
    configmaps_srcs = glob(["maps/**"]), configmaps_renaming = "hash", verbatim = ["dashboard.json", "maps/files/b"],
    substitutions = {"WHO": "{BUILD_USER}", "TRAP": trap}, deps = ["motd.txt"], deps_aliases = {"motd": ":motd.txt"},
) for name, trap in [("one", "{{CLUSTER}}"), ("two", "other")]]
k8s_deploy(name = "angles", namespace = "shop", manifests = ["web.in"], start_tag = "<", end_tag = ">", substitutions = {"PORT": "80"})`,
  });
  const { stderr } = await ws.bk("build //:all");
  const [dashboard, files, map] = objectsIn(ws.read("bk-bin/one.yaml"));
  expect(map.data).toEqual({
    all: "east shop tester {{CLUSTER}} {{ $labels.pod }}",
    imported: "it's: tester\n  two\n",
    typo: "{{NAMESPCE}}",
  });
  expect(dashboard.data.legend).toBe("{{namespace}} {{CLUSTER}}");
  expect(files.data).toEqual({ a: "{{CLUSTER}}", b: "{{WHO}}!" });
  expect(namesIn(ws.read("bk-bin/two.yaml"))[1]).not.toBe(files.metadata.name);
  expect(stderr).toMatch(/warning: map.json:1:\d+: \{\{NAMESPCE\}\} is not.*did you mean \{\{NAMESPACE\}\}/s);
  expect(stderr).not.toContain("{{namespace}} is not");
  const [web] = objectsIn(ws.read("bk-bin/angles.yaml"));
  expect(containerOf(web)).toMatchObject({ ports: [{ containerPort: 80 }], args: ["80"] });
});

test("names, pins and pushes images, under the user's own prefix in a personal namespace", async () => {
  const registry = await startRegistry();
  const args = 'args: ["{{//p:image.digest}}", "v{{//p:image.short-digest}}", "--x={{//p:image}}", agent, //p:agent]';
  const ws = workspace({
    "p/web.yaml": deployment("web", "web", args),
    "p/BUILD": `oci_image(name = "image")
external_image(name = "agent", image = "r.io:443/agent:1", digest = "${AGENT}", image_name = "agent")
ARGS = dict(images = {"web": ":image"}, image_pushes = [":agent"], image_registry = "${registry.host}", deployment_branch = "b")
k8s_deploy(name = "mine", namespace = "{BUILD_USER}", image_repository_prefix = "team", **ARGS)
k8s_deploy(name = "prod", namespace = "shop", image_repository_prefix = "team", image_digest_tag = True, **ARGS)
k8s_deploy(name = "flat", namespace = "shop", image_repository = "flat", **ARGS)
push_all(name = "push", srcs = [":flat"])`,
  });
  const [mine, prod] = objectsIn(
    (await ws.ok("run //p:mine //p:prod //p:push")).replace(/(?<=.\n)apiVersion/, "---\n$&"),
  );
  const digest = ws.read("bk-bin/p/image.digest");
  const [hex, pinned, agent] = [digest.slice(7), `${registry.host}/team/p/image@${digest}`, `r.io:443/agent@${AGENT}`];
  expect(containerOf(prod)).toEqual({
    name: "web",
    image: pinned,
    args: [hex, `v${hex.slice(0, 10)}`, `--x=${pinned}`, agent, agent],
  });
  expect([mine.metadata.namespace, containerOf(mine).image]).toEqual(["tester", pinned.replace("team", "tester")]);
  expect(registry.digestAt("tester/p/image", "latest")).toBe(digest);
  expect(registry.digestAt("team/p/image", hex.slice(0, 7))).toBe(digest);
  expect(registry.digestAt("flat", "latest")).toBe(digest);
});

test("the lower-level rules leave labels and {{NAMESPACE}} for the target that takes them in", async () => {
  const ws = workspace({
    "web.in": deployment("web", "//:image", 'args: ["db.{{NAMESPACE}}"]'),
    "script.in": "echo {{WHO}} {{other}}",
    BUILD: `load("@com_adobe_rules_gitops//skylib:templates.bzl", "expand_template")
oci_image(name = "image")
k8s_container_push(name = "push", image = ":image", registry = "r.io", repository_prefix = "team")
kustomize(name = "raw", manifests = ["web.in"])
kustomize(name = "pinned", manifests = [":raw"], images = [":push"])
show(name = "print", src = ":pinned", namespace = "test")
expand_template(name = "expanded", template = "script.in", out = "script", substitutions = {"WHO": "{BUILD_USER}"})`,
  });
  await ws.ok("build //:all");
  const container = (yaml) => containerOf(objectsIn(yaml)[0]);
  expect(container(ws.read("bk-bin/raw.yaml"))).toMatchObject({ image: "//:image", args: ["db.{{NAMESPACE}}"] });
  expect(container(await ws.ok("run //:print"))).toMatchObject({
    image: `r.io/team/image@${ws.read("bk-bin/push.digest")}`,
    args: ["db.test"],
  });
  expect(ws.read("bk-bin/script")).toBe("echo tester {{other}}");
});

test("refuses what it cannot render, and only warns of an unused image", async () => {
  const ws = workspace({
    "web.in": deployment("web", '"{{//:imgae}}"'),
    "map.json": configMap("a"),
    BUILD: `oci_image(name = "image")
k8s_deploy(name = "a", manifests = ["map.json"])
k8s_deploy(name = "b", namespace = "n", manifests = ["map.json"], substitutions = {"CLUSTER": "x"})
k8s_deploy(name = "c", namespace = "n", manifests = ["map.json"], deps_aliases = {"x": "map.json"})
k8s_deploy(name = "d", namespace = "n", manifests = ["web.in"], images = [":image"])
k8s_deploy(name = "e", namespace = "n", manifests = ["map.json"], images = [":image"])
k8s_deploy(name = "f", namespace = "n", manifests = ["map.json"], verbatim = ["web.in"])
external_image(name = "g", image = "r.io/a:1")
k8s_deploy(name = "h", namespace = "n")`,
  });
  const stderr = await ws.fails("build //:all --keep_going");
  for (const expected of [
    /BUILD:2:1.*: \/\/:a needs a namespace/,
    /BUILD:3:\d+: CLUSTER cannot be in substitutions/,
    /BUILD:4:\d+: map.json is not in deps/,
    /web.in:14:17: \/\/:imgae is not among the target's images.*did you mean "\/\/:image"/s,
    /warning: .*no object of \/\/:e uses the image "\/\/:image"/,
    /BUILD:7:\d+: web.in is not among manifests/,
    /BUILD:8:1.*: \/\/:g needs one digest/,
    /warning: BUILD:9:1: \/\/:h has no objects/,
  ]) {
    expect(stderr).toMatch(expected);
  }
  // The line that holds a text may belong to a Secret.
  expect(stderr).not.toContain('image: "{{//:imgae}}"');
});

test("GitOps files are named as rules_gitops names them, and a personal target has none", async () => {
  const ws = workspace({
    "map.json": configMap("a", { host: "db.{{NAMESPACE}}" }),
    BUILD: `[k8s_deploy(name = name, cluster = "east", namespace = namespace, manifests = ["map.json"], deployment_branch = "b")
    for name, namespace in [("shop-east-web", "shop"), ("mine", "{BUILD_USER}")]]
kustomize(name = "old-raw", manifests = ["map.json"])
gitops(name = "raw.gitops", srcs = [":old-raw"], cluster = "west", namespace = "bar", strip_prefixes = ["old-"],
    gitops_path = "live", deployment_branch = "c")`,
  });
  const plan = await ws.ok("gitops --dry_run --release_branch main");
  expect(plan).toContain("cloud/shop/east/web.yaml");
  expect(plan).toContain("live/bar/west/raw.yaml");
  expect(plan).not.toContain("tester");
  await ws.ok("run //:shop-east-web.gitops //:raw.gitops");
  const hostIn = (file) => objectsIn(ws.read(file))[0].data.host;
  expect(["cloud/shop/east/web.yaml", "live/bar/west/raw.yaml"].map(hostIn)).toEqual(["db.shop", "db.bar"]);
  expect(await ws.fails("run //:mine.gitops")).toContain("has no .gitops");
});
