import fs from "node:fs";
import { expect, test } from "vitest";
import { workspace } from "../../support/workspace.ts";

const json = (ws, name) => JSON.parse(ws.read(`bk-bin/${name}`));

test("imports find libraries, generated files, other repositories and linked vendor folders", async () => {
  const ws = workspace({
    "WORKSPACE.json": '{"repositories": {"r": {"path": "r"}}}',
    "r/BUILD": 'jsonnet_library(name = "r", srcs = ["far.libsonnet"], visibility = ["//visibility:public"])',
    "r/far.libsonnet": "'far'",
    "p/vendor/example.com/x/main.libsonnet": "{ used: 'vendored', docs: import 'never/evaluated' }",
    "p/main.jsonnet":
      "[import 'far.libsonnet', (import 'x/main.libsonnet').used, import 'gen.json', importstr 'p/d.txt']",
    "p/d.txt": "\ufeffa\r\n",
    "p/BUILD": `load("@io_bazel_rules_jsonnet//jsonnet:jsonnet.bzl", "jsonnet_library", "jsonnet_to_json")
genrule(name = "gen", outs = ["gen.json"], cmd = "echo 7 > $@")
jsonnet_library(name = "lib", srcs = glob(["vendor/**"]) + [":gen"], imports = ["vendor"], data = ["d.txt"], deps = ["@r"])
jsonnet_to_json(name = "main", src = "main.jsonnet", outs = ["main.json"], deps = [":lib"])`,
  });
  fs.symlinkSync("example.com/x", ws.path("p/vendor/x"));
  await ws.ok("build //p:main");
  expect(json(ws, "p/main.json")).toEqual(["far", "vendored", 7, "\ufeffa\r\n"]);
});

test("an import that is not an input names what to add", async () => {
  const ws = workspace({
    "lib/BUILD": 'jsonnet_library(name = "lib", srcs = ["app.libsonnet"])',
    "lib/app.libsonnet": "{}",
    "shop/near.libsonnet": "{}",
    "shop/BUILD": 'jsonnet_to_json(name = "web", src = "web.jsonnet", outs = ["web.json"])',
  });
  const importing = (path) =>
    ws.write({ "shop/web.jsonnet": `local app = import '${path}';\napp` }) ?? ws.fails("build //shop:web");
  expect(await importing("lib/app.libsonnet")).toMatch(
    /^error: shop\/web.jsonnet:1:13: lib\/app.libsonnet is not an input of \/\/shop:web\n.*fix: add "\/\/lib" to deps of \/\/shop:web \(shop\/BUILD:1\)/s,
  );
  expect(await importing("near.libsonnet")).toContain('add "near.libsonnet" to data of //shop:web');
  expect(await importing("naer.libsonnet")).toMatch(
    /does not exist.*looked for shop\/naer.libsonnet, naer.libsonnet.*did you mean "near.libsonnet"/s,
  );
  expect(await importing(ws.path("lib/app.libsonnet"))).toContain("is outside the workspace");
});

test("every form of variable and argument", async () => {
  const ws = workspace({
    "text.txt": "text",
    "code.jsonnet": "1 + 1",
    "lib.libsonnet": "import 'code.jsonnet'",
    "main.jsonnet":
      "function(a, b, c, d, e, f, g) [a, b, c, d, e, f, g] + [std.extVar(v) for v in std.stringChars('abcdefgh')]",
    BUILD: `jsonnet_library(name = "lib", srcs = ["lib.libsonnet", "code.jsonnet"])
jsonnet_to_json(name = "m", src = "main.jsonnet", outs = ["m.json"], stamp_keys = ["a"], extra_args = ["-V 'h=x y'"],
  ext_strs = {"a": "{BUILD_USER}"}, ext_code = {"b": "{k: '{BUILD_USER}'}"}, ext_str_envs = ["c"], ext_code_envs = ["d"],
  ext_str_files = ["text.txt"], ext_str_file_vars = ["e"], ext_code_files = ["code.jsonnet"], ext_code_file_vars = ["f"], ext_code_libraries = {":lib": "g"},
  tla_strs = {"a": "$(who)"}, tla_code = {"b": "[]"}, tla_str_envs = ["c"], tla_code_envs = ["d"],
  tla_str_files = {"text.txt": "e"}, tla_code_files = {"code.jsonnet": "f"}, tla_code_libraries = {":lib": "g"})`,
  });
  await ws.ok("build :m --define who=me --action_env d=2*2", { env: { c: "env" } });
  const shared = ["env", 4, "text", 2, 2];
  expect(json(ws, "m.json")).toEqual(["me", [], ...shared, "tester", { k: "{BUILD_USER}" }, ...shared, "x y"]);
  expect(await ws.fails("build :m --define who=me")).toContain("the environment variable d is not set");
});

test("several outputs, a folder, a stream, and deep recursion", async () => {
  const ws = workspace({
    "files.jsonnet": "{ 'a.json': 1, 'd/b.json': 2 }",
    "deep.jsonnet": "local f(n) = if n == 0 then 0 else 1 + f(n - 1); [f(30000)]",
    "evil.jsonnet": "{ '../x': 1 }",
    BUILD: `jsonnet_to_json(name = "outs", src = "files.jsonnet", outs = ["o/a.json", "o/d/b.json"])
jsonnet_to_json(name = "one", src = "files.jsonnet", outs = ["a.json"], multiple_outputs = True)
jsonnet_to_json(name = "dir", src = "files.jsonnet", out_dir = "all")
jsonnet_to_json(name = "stream", src = "deep.jsonnet", outs = ["s.yaml"], yaml_stream = True)
jsonnet_to_json(name = "absent", src = "files.jsonnet", outs = ["b.json", "a.jsno"], tags = ["manual"])
jsonnet_to_json(name = "evil", src = "evil.jsonnet", out_dir = "e", tags = ["manual"])`,
  });
  expect((await ws.bk("build :all")).stderr).toContain('the field "d/b.json" is left out');
  expect(["o/d/b.json", "a.json", "all/d/b.json"].map((name) => json(ws, name))).toEqual([2, 1, 2]);
  expect(ws.read("bk-bin/s.yaml")).toBe("---\n30000\n...\n");
  expect(await ws.fails("build :absent :evil -k")).toMatch(/no field "b.json".*"..\/x" names a file outside e/s);
});

test("jsonnet_to_json_test passes and fails for the right reasons", async () => {
  const cases = {
    canonical: ['src = "ok.jsonnet", golden = "loose.json"', "passed"],
    literal: ['src = "ok.jsonnet", golden = "loose.json", canonicalize_golden = False', "failed"],
    error: ['src = "bad.jsonnet", error = 1, golden = "bad.out", regex = True', "passed"],
    other_error: ['src = "bad.jsonnet", error = 1, golden = "loose.json", regex = True', "failed"],
    no_error: ['src = "ok.jsonnet", error = 1, output_file_contents = False', "failed"],
    unexpected: ['src = "bad.jsonnet"', "failed"],
  };
  const ws = workspace({
    "ok.jsonnet": "{ secret: 1 }",
    "loose.json": '{"secret":1}',
    "bad.jsonnet": "\nerror 'Broken.'",
    "bad.out": "^runtime error: Broken.*bad\\.jsonnet:2:1-16\n",
    BUILD: Object.entries(cases)
      .map(([name, [attributes]]) => `jsonnet_to_json_test(name = "${name}", ${attributes})`)
      .join("\n"),
  });
  const results = new Map(
    JSON.parse((await ws.bk("test :all --json")).stdout).tests.map((each) => [each.label.slice(3), each]),
  );
  for (const [name, [, status]] of Object.entries(cases)) expect(results.get(name).status, name).toBe(status);
  expect(results.get("no_error").log).not.toContain("secret");
});
