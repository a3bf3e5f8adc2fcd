import { expect, test } from "vitest";
import { workspace } from "../../support/workspace.ts";

// Nothing here may start Bazel: the pin leads nowhere, so a try would fail.
const NO_BAZEL = { "WORKSPACE.json": '{"tools": {"bazel": {"path": "absent"}}}' };

test("beside Bazel, BUILD files with its rules load, and wildcards skip and count those targets", async () => {
  const ws = workspace({
    ...NO_BAZEL,
    "MODULE.bazel": "",
    "app/defs.bzl": `load("@rules_odd//:defs.bzl", "OddInfo", "odd")
MERGED = dict({"a": 1}, **odd.ATTRS)
walk = aspect(implementation = lambda target, ctx: [])
compiled = rule(lambda ctx: [], toolchains = ["@rules_odd//:type"])
walking = rule(lambda ctx: [], attrs = {"deps": attr.label_list(aspects = [walk], providers = [OddInfo])})
def wrapped(name):
    odd.library(name = name, copts = odd.COPTS + ["-x"], **odd.common(name))
def asking(name, **kwargs):
    if odd.is_new():
        pass`,
    "app/BUILD": `load("@io_bazel_rules_docker//go:image.bzl", "go_image")
load("@pip//:requirements.bzl", "requirement")
load(":defs.bzl", "asking", "compiled", "walking", "wrapped")
package(features = ["-layering_check"])
go_image(name = "image", srcs = select({"@platforms//os:linux": ["absent.go"]}))
java_test(name = "unit", deps = ["@maven//:junit"])
py_binary(name = "by_hand", tags = ["manual"])
compiled(name = "c")
walking(name = "w")
wrapped("lib")
asking(name = "macro", tags = ["bazel-only"])
sh_binary(name = "opaque", srcs = ["x.sh"], data = [requirement("flask")])
filegroup(name = "platform", srcs = select({"@platforms//os:linux": []}))
genrule(name = "attribute", outs = ["a"], cmd = "", target_compatible_with = ["@platforms//os:linux"])
genrule(name = "tagged", outs = ["t"], cmd = "$(CC)", tags = ["bazel-only"])
genrule(name = "ours", outs = ["ours.txt"], cmd = "echo ours > $@")
sh_test(name = "check", srcs = ["x.sh"])
test_suite(name = "tests", tests = [":check", ":unit"])
filegroup(name = "uses", srcs = [":image.tar", ":t", "@maven//:junit"], tags = ["manual"])`,
    "app/x.sh": "#!/bin/sh",
  });
  const { exitCode, stdout, stderr } = await ws.bk("test //... -//app:unit");
  expect(stderr).toContain(
    "Skipped 9 targets that only Bazel can build (asking, compiled, filegroup, genrule, go_image, odd.library, sh_binary, walking)",
  );
  expect([exitCode, ws.read("bk-bin/app/ours.txt")]).toEqual([0, "ours\n"]);
  expect(stdout).toContain("1 test: 1 passed");
  expect(await ws.ok(["query", "kind(go_image, //...) + labels(srcs, //app:uses)", "--output=label_kind"])).toBe(
    "go_image rule //app:image\nBazel target rule //app:image.tar\nBazel target rule //app:t\nBazel target rule @maven//:junit\n",
  );
  const errors = await ws.fails("build //app:uses //app:c -k");
  expect(errors).toContain("bazel is pinned to absent");
  expect(errors).toMatch(/it is left to Bazel because .* bk does not have Bazel's rule\(toolchains = ...\)/);
});

test("bk never guesses at a value that only Bazel knows, nor skips a deployment that uses one", async () => {
  const load = 'load("@settings//:values.bzl", "VALUE")\n';
  const ws = workspace({
    ...NO_BAZEL,
    WORKSPACE: 'workspace(\n    name = "shop",\n)',
    "e/BUILD": 'load("@shop//e:defs.bzl", "deploy")',
    "f/BUILD": 'load("@k8s_deploy//:defaults.bzl", "k8s_deploy")',
    "a/BUILD": `${load}k8s_object(name = "k", template = "t.yaml", namespace = "x-" + VALUE)`,
    "b/BUILD": `${load}x = 1 if VALUE == "prod" else 2`,
    "c/BUILD": `${load}x = "{}".format(VALUE)`,
    "d/BUILD": 'filegroup(name = "d", srcs = ["typo.txt"])\ncc_binary(name = "main")',
  });
  const errors = await ws.fails("build //... -k");
  for (const name of "abc")
    expect(errors).toMatch(new RegExp(`${name}/BUILD:2:\\d+: bk does not have VALUE, from @settings//:values.bzl`));
  expect(errors).toContain("cannot load //e:defs.bzl");
  expect(errors).toContain('add "k8s_deploy" to "k8s_defaults"');
  expect(errors).toContain("//d:typo.txt is neither a target nor a file");
});

test("with no Bazel around, only compilers' rules are passed over, and misspellings are errors", async () => {
  const ws = workspace({
    "WORKSPACE.json": '{"repositories": {"shared": {"path": "lib"}}}',
    "lib/BUILD": "",
    "a/BUILD": 'load("@sharde//:defs.bzl", "x")',
    "b/BUILD": 'filegroup(name = "b", srcs = ["@sharde//:x"])',
    "c/BUILD": 'load("@io_bazel_rules_k8s//k8s:object.bzl", "k8s_objcet")',
    "d/BUILD":
      'load("@io_bazel_rules_go//go:def.bzl", "go_binary")\ngo_binary(name = "server")\nfilegroup(name = "d", srcs = [":server"])',
    "e/BUILD": 'bazel_output(name = "e", target = "//x", workspace = "lib")\nbazel_output(name = "f", target = ":f")',
  });
  const errors = await ws.fails("build //... -k");
  expect(errors).toMatch(/a\/BUILD:1:1: there is no repository @sharde[\s\S]*did you mean "shared"/);
  expect(errors).toMatch(/b\/BUILD:1:\d+: there is no repository @sharde/);
  expect(errors).toContain('did you mean "k8s_object"?');
  expect(errors).toContain("Skipped 1 target that only Bazel can build (go_binary)");
  expect(errors).toContain("d/BUILD:2:1: only Bazel can build //d:server, but this is not a Bazel workspace");
  expect(errors).toContain("only Bazel can build //x:x, but lib is not a Bazel workspace");
  expect(errors).toContain("//e:f is this bazel_output itself");
});

test("no Bazel is downloaded unless something names its version", async () => {
  const ws = workspace({ "MODULE.bazel": "", BUILD: 'bazel_output(name = "e", target = "//x")' });
  expect(await ws.fails("build //:e")).toContain("only Bazel can build //x:x, but nothing says which version");
});
