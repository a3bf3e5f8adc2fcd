import { expect, test } from "vitest";
import { configMap, containerOf, deployment, namesIn, objectsIn } from "../../support/manifests.ts";
import { startRegistry } from "../../support/registry.ts";
import { workspace } from "../../support/workspace.ts";

test("renders a template with substitutions, stamps and a namespace, from defaults in WORKSPACE.json", async () => {
  const ws = workspace({
    "WORKSPACE.json": JSON.stringify({
      workspace_status_command: "echo STABLE_COMMIT 1234567",
      k8s_defaults: { k8s_dev: { namespace: "{BUILD_USER}", image_chroot: "r.io/{BUILD_USER}" } },
    }),
    "p/web.yaml":
      `\ufeff${deployment("web", "localhost:5000/web:{STABLE_COMMIT}", "args:\n- {commit}\n- {size}")}`.replaceAll(
        "\n",
        "\r\n",
      ),
    "p/BUILD": `
load("@k8s_dev//:defaults.bzl", "k8s_dev")
oci_image(name = "image")
k8s_dev(
    name = "web",
    template = "web.yaml",
    substitutions = {"commit": "{STABLE_COMMIT}", "size": "$(size)"},
    images = {"localhost:5000/web:{STABLE_COMMIT}": ":image"},
)`,
  });
  await ws.ok("build //p:all --define size=big");
  const [web] = objectsIn(ws.read("bk-bin/p/web.yaml"));
  expect(web.metadata.namespace).toBe("tester");
  expect(containerOf(web)).toEqual({
    name: "web",
    image: `r.io/tester/localhost-5000/web@${ws.read("bk-bin/p/image.digest")}`,
    args: ["1234567", "big"],
  });
});

test(".show pushes nothing; running the target pushes, with a lasting tag, and prints the same", async () => {
  const registry = await startRegistry();
  const ws = workspace({
    "web.in": deployment("web", `${registry.host}/web:dev`),
    "job.in": deployment("job", "//:image"),
    BUILD: `
oci_image(name = "image")
k8s_object(name = "inner", template = "web.in", images = {"${registry.host}/web:dev": ":image"}, keep_image_tags = True)
k8s_object(name = "web", template = ":inner")
k8s_container_push(name = "named", image = ":image", registry = "${registry.host}", repository = "job")
k8s_object(name = "job", template = "job.in", images = [":named"], objects = [":web"])`,
  });
  const shown = await ws.ok("run //:job.show");
  const digest = ws.read("bk-bin/image.digest");
  expect(objectsIn(shown).map((object) => containerOf(object).image)).toEqual([
    `${registry.host}/web:dev@${digest}`,
    `${registry.host}/job@${digest}`,
  ]);
  expect(registry.requests).toEqual([]);
  expect(await ws.ok("run //:job")).toBe(shown);
  expect(registry.digestAt("job", "latest")).toBe(digest);
  expect(registry.tags("web")).toEqual(["dev", expect.stringContaining(digest.slice(7, 19))]);
  expect((await ws.bk("run //:job.show -- --wait")).exitCode).toBe(2);
});

test("k8s_objects joins its targets in order, each once", async () => {
  const ws = workspace({
    "a.json": configMap("a"),
    "b.json": configMap("b"),
    "none.json": "[]",
    BUILD: `
load("@io_bazel_rules_k8s//k8s:objects.bzl", "k8s_objects")
[k8s_object(name = name, template = name + ".json") for name in ["a", "b", "none"]]
k8s_objects(name = "inner", objects = [":b", ":none", ":a"])
k8s_objects(name = "stack", objects = [":inner", ":a"])`,
  });
  await ws.ok("build //:stack");
  expect(namesIn(ws.read("bk-bin/stack.yaml"))).toEqual(["b", "a"]);
  expect(await ws.ok("run //:stack.resolve")).toBe(ws.read("bk-bin/stack.yaml"));
});

test("says what is wrong, where, and how to mend it", async () => {
  const ws = workspace({
    "web.in": deployment("web", "r.io/web:dev"),
    "label.in": deployment("web", "//:imgae"),
    "nameless.json": '{"app": {"apiVersion": "v1", "kind": "Pod", "metadata": {}}}',
    BUILD: `oci_image(name = "image")
k8s_object(name = "typo", template = "web.in", images = {"r.io/wbe:dev": ":image"})
k8s_object(name = "label", template = "label.in", images = {"r.io/web": ":image"})
k8s_object(name = "nameless", template = "nameless.json")
k8s_object(name = "key", template = "web.in", images = {"r.io/Web:dev": ":image"})
k8s_object(name = "listed", template = "web.in", images = [":image"])
k8s_object(name = "no_image", template = "web.in", images = {"r.io/web:dev": "web.in"})
k8s_object(name = "resolver", template = "web.in", resolver_args = ["--no_push"])
k8s_objects(name = "group", objects = [":image"])
k8s_object(name = "allowed", template = "web.in", images = {"r.io/x": ":image"}, allow_unused_images = True)
k8s_object(name = "flagged", template = "web.in", images = {"r.io/x": ":image"}, resolver_args = ["--allow_unused_images"])`,
  });
  const stderr = await ws.fails("build //:all --keep_going");
  for (const expected of [
    /BUILD:2:\d+: no object of \/\/:typo uses the image "r.io\/wbe:dev".*?make "r.io\/web:dev" and/s,
    /label.in:14:16: \/\/:imgae, in spec.template.spec.containers\[0\].image .*?did you mean "\/\/:image"/s,
    /nameless.json:1:\d+: the Pod at app has no metadata.name/,
    /BUILD:5:\d+: "r.io\/Web:dev" is not a valid image reference/,
    /BUILD:6:\d+: \/\/:image does not say which repository/,
    /BUILD:7:\d+: "images" needs an image/,
    /BUILD:8:\d+: bk has no resolver to give --no_push to/,
    /BUILD:9:\d+: "objects" needs manifests/,
  ]) {
    expect(stderr).toMatch(expected);
  }
  const built = ["typo", "label", "nameless", "allowed", "flagged"].filter((name) => ws.exists(`bk-bin/${name}.yaml`));
  expect(built).toEqual(["allowed", "flagged"]);
});
