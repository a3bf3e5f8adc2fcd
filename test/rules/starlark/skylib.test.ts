import { expect, test } from "vitest";
import { workspace } from "../../support/workspace.ts";

const loads = (folder, ...names) =>
  names.map((name) => `load("@bazel_skylib//${folder}:${name}.bzl", "${name}")\n`).join("");

test("the library's functions", async () => {
  const cases = {
    '[paths.basename(p) for p in ["a/b.c", "a/", "a"]]': '["b.c", "", "a"]',
    '[paths.dirname(p) for p in ["a//b", "/a", "a"]]': '["a", "/", ""]',
    '[paths.join("a/", "b", "c"), paths.join("a", "/b"), paths.join("", "a")]': '["a/b/c", "/b", "a"]',
    '[paths.normalize(p) for p in ["", "a/./b/../c/", "../../a", "/../a", "//a", "///a"]]':
      '[".", "a/c", "../../a", "/a", "//a", "/a"]',
    '[paths.relativize("a/b/c", "a"), paths.relativize("a", "."), paths.relativize("/a", "/")]': '["b/c", "a", "a"]',
    '[paths.split_extension(p) for p in ["a.b/c", "d/.rc", "a.tar.gz"]]':
      '[("a.b/c", ""), ("d/.rc", ""), ("a.tar", ".gz")]',
    'paths.replace_extension("a.jsonnet", ".json")': '"a.json"',
    '[paths.starts_with("a/b", "a"), paths.starts_with("ab", "a"), paths.is_normalized("a/../b")]':
      "[True, False, False]",
    'dicts.add({"a": 1}, {"a": 2, "b": 2}, b = 3)': '{"a": 2, "b": 3}',
    '[dicts.pick({"a": 1, "b": 2}, ["b", "c"]), dicts.omit({"a": 1, "b": 2}, ["b"])]': '[{"b": 2}, {"a": 1}]',
    'shell.array_literal([1, "it\'s"])': `"('1' 'it'\\\\''s')"`,
    '[collections.uniq([2, 1, 2]), collections.before_each("-", [1]), collections.after_each("-", [1])]':
      '[[2, 1], ["-", 1], [1, "-"]]',
    "sets.to_list(sets.difference(sets.union(sets.make([3, 1]), sets.make([2])), sets.make([1])))": "[3, 2]",
    "[sets.is_equal(sets.make([1, 2]), sets.make([2, 1])), sets.disjoint(sets.make([1]), sets.make([1]))]":
      "[True, False]",
    'partial.call(partial.make(dict, [("a", 1)], b = 1), b = 2)': '{"a": 1, "b": 2}',
    "[structs.to_dict(struct(a = 1)), types.is_set(sets.make()), types.is_list(())]": '[{"a": 1}, True, False]',
  };
  const prints = Object.keys(cases).map((expression) => `print(repr(${expression}))`);
  const header = loads("lib", "paths", "dicts", "shell", "collections", "sets", "partial", "structs", "types");
  const { stderr } = await workspace({ BUILD: header + prints.join("\n") }).bk("query //:all");
  expect(
    stderr
      .trim()
      .split("\n")
      .map((line) => line.replace(/^BUILD:\d+:1: /, "")),
  ).toEqual(Object.values(cases));
});

test("its rules", async () => {
  const ws = workspace({
    BUILD: `${loads("rules", "write_file", "copy_file", "expand_template", "select_file", "run_binary", "diff_test", "build_test", "native_binary")}${loads("", "bzl_library")}
write_file(name = "script", out = "script.sh", content = ["#!/bin/sh", 'echo "$1 $X" > $2'], is_executable = True)
native_binary(name = "tool", src = ":script")
run_binary(name = "run", tool = ":tool", outs = ["ran.txt", ], args = ["hi", "$(location ran.txt)"], env = {"X": "you"})
expand_template(name = "filled", template = ":run", out = "filled.txt", substitutions = {"you": "all"})
filegroup(name = "both", srcs = [":run", ":filled"])
select_file(name = "one", srcs = ":both", subpath = "filled.txt")
copy_file(name = "copy", src = ":one", out = "d/copy.txt")
diff_test(name = "same", file1 = ":copy", file2 = "expected.txt")
diff_test(name = "differs", file1 = ":run", file2 = "expected.txt", failure_message = "it's stale")
build_test(name = "builds", targets = [":copy"])
bzl_library(name = "docs", srcs = ["expected.txt"], deps = ["@bazel_skylib//lib:paths"])`,
    "expected.txt": "hi all\n",
  });
  const { stdout, stderr } = await ws.bk("test //...");
  expect(stdout).toMatch(/builds +PASSED.*\n.*differs +FAILED.*\n.*same +PASSED/);
  expect(stderr).toMatch(/-hi you\n +\+hi all\n +it's stale/);
});

test("a file that bk lacks is named, and the workspace's own skylib comes first", async () => {
  const ws = workspace({
    BUILD: `${loads("lib", "unittest")}print(unittest)`,
    "sky/lib/BUILD": "",
    "sky/lib/unittest.bzl": 'unittest = "real"',
  });
  expect(await ws.fails("query //:all")).toContain(
    "bk's own @bazel_skylib does not have @bazel_skylib//lib:unittest.bzl",
  );
  ws.write({ "WORKSPACE.json": '{"repositories": {"bazel_skylib": {"path": "sky"}}}' });
  expect((await ws.bk("query //:all")).stderr).toContain(": real\n");
});
