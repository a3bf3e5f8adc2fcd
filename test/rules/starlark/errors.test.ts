import { expect, test } from "vitest";
import { workspace } from "../../support/workspace.ts";

/** Builds one package for each case at once, and checks each one's error. */
async function expectErrors(cases) {
  const files = cases.flatMap(({ body = "pass", rule = "", call = "" }, i) => [
    [`p${i}/r.bzl`, `P = provider(fields = ["x"])\ndef _impl(ctx):\n    ${body}\nr = rule(_impl, ${rule})`],
    [`p${i}/BUILD`, `load(":r.bzl", "r")\nr(name = "t", ${call})\nfilegroup(name = "g", srcs = ["a.txt", "b.txt"])`],
    [`p${i}/a.txt`, ""],
    [`p${i}/b.txt`, ""],
  ]);
  const errors = (await workspace(Object.fromEntries(files)).fails("build //... --keep_going")).split(/^error: /m);
  for (const [i, { error }] of cases.entries()) expect(errors.find((text) => text.startsWith(`p${i}/`))).toMatch(error);
}

const file = 'f = ctx.actions.declare_file("f")';
const dependency = (options) => `attrs = {"d": attr.label(${options})}`;

test("what bk lacks of Bazel's API is refused by name, at its line", () =>
  expectErrors([
    {
      body: 'ctx.toolchains["x"]',
      error: /r.bzl:3:9: bk does not have Bazel's ctx.toolchains\n[\s\S]*while analysing \/\/p0:t \(p0\/BUILD:2:1\)/,
    },
    { body: 'ctx.actions.declare_symlink("x")', error: "Bazel's ctx.actions.declare_symlink" },
    { body: "cc_common.compile()", error: "Bazel's cc_common.compile" },
    { body: 'ctx.runfiles(symlinks = {"a": 1})', error: "Bazel's ctx.runfiles(symlinks = ...)" },
    { body: "return struct(a = 1)", error: "Bazel's struct as a rule's result" },
    { rule: 'toolchains = ["//x"]', error: /r.bzl:4:5: bk does not have Bazel's rule\(toolchains = ...\)/ },
    { rule: dependency("aspects = [aspect(_impl)]"), error: "Bazel's aspect\n" },
    { rule: dependency("providers = [CcInfo]"), error: "Bazel's CcInfo" },
    { rule: dependency("cfg = _impl"), error: "Bazel's transitions" },
    { rule: dependency("default = _impl"), error: "Bazel's computed defaults" },
    { body: "ctx.action", error: 'did you mean "actions"?' },
  ]));

test("attributes are checked against their definitions", () =>
  expectErrors([
    { rule: dependency("mandatory = True"), error: 'r needs the attribute "d"' },
    {
      rule: dependency(""),
      call: 'd = "a.txt"',
      error: /BUILD:2:15: "d" of \/\/p1:t takes rules, but \/\/p1:a.txt is a file/,
    },
    { rule: dependency('allow_files = [".json"]'), call: 'd = ":g"', error: "takes files that end in .json" },
    { rule: dependency("allow_single_file = True"), call: 'd = ":g"', error: "needs one file, but //p3:g has 2" },
    { rule: dependency("providers = [P]"), call: 'd = ":g"', error: "needs P, which the filegroup //p4:g does not" },
    { rule: dependency("executable = True"), call: 'd = ":g"', error: "needs a program" },
    { rule: 'attrs = {"s": attr.string(values = ["a", "b"])}', call: 's = "c"', error: 'expects "a" or "b"' },
    { rule: 'attrs = {"s": attr.int_list(allow_empty = False)}', call: "s = []", error: "cannot be empty" },
    { rule: 'attrs = {"_s": attr.string()}', call: '_s = "x"', error: "is private to the rule" },
    { rule: 'attrs = {"_d": attr.label()}', error: 'the private attribute "_d" needs a default' },
    { rule: 'attrs = {"tags": attr.string()}', error: 'has the attribute "tags" already' },
    { rule: 'attrs = {"s": attr.string(default = 1)}', error: '"default": expects a string' },
    { rule: dependency(""), call: 'd = ":g"', body: "ctx.attr.d[P]", error: "//p12:g does not provide P" },
  ]));

test("an implementation cannot leave the graph unsound", () =>
  expectErrors([
    { body: file, error: "no action of //p0:t makes its output f" },
    { body: 'ctx.actions.declare_file("../x")', error: '"../x" cannot be an output' },
    { body: `${file}; ctx.actions.write(f, ""); ctx.actions.write(f, "")`, error: "two actions of //p2:t make p2/f" },
    {
      body: `${file}; ctx.actions.run_shell(inputs = [f], outputs = [f], command = "")`,
      error: "need their own outputs: p3/f",
    },
    { body: `${file}; ctx.actions.declare_directory("f")`, error: "both as a file and as a directory" },
    {
      rule: dependency(""),
      call: 'd = ":g"',
      body: 'ctx.actions.write(ctx.files.d[0], "")',
      error: "p5/a.txt is not an output of //p5:t",
    },
    { body: 'ctx.actions.run_shell(outputs = [], command = "")', error: "at least one output" },
    { body: "return [DefaultInfo(files = [])]", error: '"files" of DefaultInfo must be a depset, not a list' },
    { body: "return [P(), P()]", error: "returns P twice" },
    { body: "P(y = 1)", error: 'P has no field "y"' },
    { rule: "provides = [P]", error: "provides P, but does not return it" },
    { rule: "executable = True", error: "makes no program" },
    { body: 'depset([1, "a"])', error: "cannot hold both" },
    { body: 'native.filegroup(name = "x")', error: "only while a BUILD file is loaded" },
    { body: "ctx.attr.tags.append(1)", error: "frozen" },
    {
      body: `${file}; ctx.actions.run_shell(outputs = [f], command = "cat p15/a.txt", mnemonic = "Cat", progress_message = "for %{output}"); return DefaultInfo(files = depset([f]))`,
      error: /\/\/p15:t \(Cat: for p15\/f\) exited with 1[\s\S]*No such file/,
    },
    {
      body: `${file}; ctx.actions.write(f, "")`,
      call: ')\nr(name = "u"',
      error: "//p16:u and //p16:t (p16/BUILD:2:1) both make p16/f",
    },
  ]));
