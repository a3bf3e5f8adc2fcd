import fs from "node:fs";
import { expect, test } from "vitest";
import { workspace } from "../support/workspace.ts";

const lines = (text) => text.trim().split("\n");

test("glob stops at packages and ignored folders, and follows links", async () => {
  const ws = workspace({
    "WORKSPACE.json": '{"ignore": ["**/build"]}',
    ".bazelignore": "p/old\n",
    "p/BUILD": 'filegroup(name = "g", srcs = glob(["**/*.txt"], exclude = ["d/skip*"]))',
    ...Object.fromEntries(
      ["a", ".hidden", "d/b", "d/skip", "sub/c", "old/e", "d/build/f"].map((name) => [`p/${name}.txt`, ""]),
    ),
    "p/sub/BUILD": "",
    "elsewhere/linked.txt": "",
  });
  fs.symlinkSync("../elsewhere", ws.path("p/link"));
  expect(lines(await ws.ok(["query", "labels(srcs, //p:g)"]))).toEqual([
    "//p:a.txt",
    "//p:d/b.txt",
    "//p:link/linked.txt",
  ]);
  fs.symlinkSync("..", ws.path("p/d/loop"));
  expect(await ws.fails("query //p:g")).toContain("p/d/loop is a link to a folder that contains it");
});

test("macros, upstream loads, other repositories and the workspace's own name", async () => {
  const ws = workspace({
    "WORKSPACE.json": '{"name": "mine", "repositories": {"lib": {"path": "third"}}}',
    "third/BUILD": 'exports_files(["x.txt"])',
    "third/x.txt": "x",
    "third/m.bzl": `
def copy(name, **kwargs):
    print("copying in", native.package_name())
    native.genrule(name = name, srcs = [Label("//:x.txt")], outs = [name + ".txt"], cmd = "cat $< > $@; echo $< >> $@", **kwargs)`,
    "p/BUILD": `load("@lib//:m.bzl", "copy")
load("@rules_shell//shell:sh_library.bzl", library = "sh_library")
copy(name = "c", tags = None)
library(name = "l", srcs = ["@mine//p:c"])`,
  });
  for (const _ of ["planned", "from the saved plan"])
    expect((await ws.bk("build //...")).stderr).toContain("m.bzl:3:5: copying in p");
  expect(ws.read("bk-bin/p/c.txt")).toBe("xexternal/lib/x.txt\n");
  expect(lines(await ws.ok("query //..."))).toEqual(["//p:c", "//p:l"]);
});

test("wildcards pass over manual targets, and a pattern can take others away", async () => {
  const rule = (name, tags = "") =>
    `genrule(name = "${name}", outs = ["${name}.o"], cmd = "touch $@", tags = [${tags}])\n`;
  const ws = workspace({ "a/BUILD": rule("x") + rule("m", '"manual"') + rule("s", '"slow"'), "a/b/BUILD": rule("y") });
  const built = async (args) => JSON.parse(await ws.ok(`build --json ${args}`)).targets.map(({ label }) => label);
  expect(await built("//... -//a/b/... --build_tag_filters=-slow")).toEqual(["//a:x"]);
  expect(await built("//a:m a/b:y")).toEqual(["//a:m", "//a/b:y"]);
});

test("building a target loads only its packages", async () => {
  const ws = workspace({ "good/BUILD": 'filegroup(name = "good")', "bad/BUILD": "(" });
  await ws.ok("build //good");
  expect(await ws.fails("build //...")).toContain("bad/BUILD:1:1: syntax error");
});

test("visibility by package, subtree and group", async () => {
  const user = 'filegroup(name = "u", srcs = ["//lib"])';
  const ws = workspace({
    "lib/BUILD": `package_group(name = "friends", packages = ["//team/...", "-//team/out"])
filegroup(name = "lib", visibility = [":friends", "//one:__pkg__"], deprecation = "use another")`,
    ...Object.fromEntries(["team/in", "team/out", "one", "one/below"].map((pkg) => [`${pkg}/BUILD`, user])),
  });
  const stderr = await ws.fails("build //... -k");
  expect(Array.from(stderr.matchAll(/not visible from (\S+)/g), ([, label]) => label)).toEqual([
    "//one/below:u",
    "//team/out:u",
  ]);
  expect(stderr).toContain('add "//team/out:__pkg__" to the visibility of //lib:lib (lib/BUILD:2)');
  expect(stderr).toContain("warning: one/BUILD:1:23: //lib:lib is deprecated: use another");
});

test("each mistake has its place, its cause and a way out", async () => {
  const cases = {
    rule: ['filegruop(name = "x")', /1:1: "filegruop" is not defined.*did you mean "filegroup"/s],
    attribute: ['filegroup(name = "x", scrs = [])', /1:23: filegroup has no attribute "scrs".*did you mean "srcs"/s],
    type: ['filegroup(name = "x", srcs = "a")', /1:23: attribute "srcs" of filegroup expects a list.*write \["a"\]/s],
    mandatory: ['alias(name = "x")', /1:1: alias needs the attribute "actual"/],
    label: [
      'filegroup(name = "x", srcs = ["//lib:lob"])',
      /1:23: there is no target \/\/lib:lob.*did you mean "\/\/lib:lib"/s,
    ],
    package: [
      'filegroup(name = "x", srcs = ["//lob:lib"])',
      /1:23: there is no package \/\/lob.*did you mean "\/\/lib"/s,
    ],
    unexported: [
      'filegroup(name = "x", srcs = ["//lib:f.txt"])',
      /1:23: .*add exports_files\(\["f.txt"\]\) to lib\/BUILD/s,
    ],
    file: ['filegroup(name = "x", srcs = ["BIULD"])', /1:23: .*file\/BIULD does not exist.*did you mean "BUILD"/s],
    escape: ['genrule(name = "x", outs = ["../o"], cmd = "")', /1:21: .*cannot have the output "..\/o"/],
    cycle: [
      'alias(name = "a", actual = ":b")\nalias(name = "b", actual = ":a")',
      /2:19: dependency cycle: \/\/cycle:a -> \/\/cycle:b -> \/\/cycle:a/,
    ],
    twice: [
      '[genrule(name = n, outs = ["o"], cmd = "") for n in ["a", "b"]]',
      /1:2: "o" names both an output of \/\/twice:b and an output of \/\/twice:a/,
    ],
    inside: [
      '[genrule(name = o[-1] + "1", outs = [o], cmd = "touch $@") for o in ["o", "o/p"]]',
      /1:2: .*one lies inside the other/,
    ],
    variable: [
      'genrule(name = "x", outs = ["o"], cmd = "echo $HOME")',
      /1:35: .*\$HOME is not a make variable.*write \$\$HOME/s,
    ],
    location: [
      'genrule(name = "x", outs = ["o"], cmd = "$(location //lib)")',
      /1:35: .*\/\/lib:lib is not one of its dependencies/,
    ],
    testonly: [
      'filegroup(name = "t", testonly = 1)\nfilegroup(name = "x", srcs = [":t"])',
      /2:23: .*which is testonly/,
    ],
    verb: ['filegroup(name = "t")\nalias(name = "x", actual = ":t.show")', /1:1: .*a filegroup has no \.show/],
    symbol: ['load("//lib:m.bzl", "MACOR")', /1:21: .*has no symbol "MACOR".*did you mean "MACRO"/s],
  };
  const ws = workspace({
    "lib/BUILD": 'filegroup(name = "lib")',
    "lib/f.txt": "",
    "lib/m.bzl": "MACRO = 1",
    ...Object.fromEntries(Object.entries(cases).map(([pkg, [text]]) => [`${pkg}/BUILD`, text])),
  });
  const errors = (await ws.fails("build //...")).split(/^error: /m).slice(1);
  expect(errors).toHaveLength(Object.keys(cases).length);
  for (const [pkg, [, expected]] of Object.entries(cases))
    expect(errors.find((error) => error.startsWith(`${pkg}/BUILD:`))).toMatch(expected);
  expect(ws.exists("bk-bin")).toBe(false);
});

test("a chain of dependencies may be very long", async () => {
  const ws = workspace({
    BUILD: '[alias(name = "a%d" % i, actual = "a%d" % (i + 1)) for i in range(20000)]\nfilegroup(name = "a20000")',
  });
  expect(JSON.parse(await ws.ok("build :a0 --json")).success).toBe(true);
});
