import fs from "node:fs";
import { expect, test } from "vitest";
import { executed } from "../../support/build.ts";
import { REPORT_FILES } from "../../support/user-rule.ts";
import { workspace } from "../../support/workspace.ts";

test("a rule sees its attributes, files, providers and depsets as in Bazel", async () => {
  const ws = workspace(REPORT_FILES);
  await ws.ok("build //report");
  expect(ws.read("bk-bin/report/report.txt").split("\n")).toEqual([
    "default a1 a2 b1 b2 c1 c2 report1 report2",
    "postorder a1 a2 b1 b2 c1 c2 report1 report2",
    "preorder report1 report2 b1 b2 a1 a2 c1 c2",
    "topological report1 report2 b1 b2 c1 c2 a1 a2",
    'files [("report/a.txt", "a.txt", "report", "txt", True, "//report:a.txt"), ("report/data.tar.gz", "data.tar.gz", "report", "gz", True, "//report:data.tar.gz")]',
    'attrs ["report", 0, "d", False, None, ["t"], "//report:report.txt"]',
    'keyed [("a.txt", "k")]',
    'types ["ctx", "File", "depset", "Target", "runfiles", "Args", "Label"]',
    "providers [True, False, True]",
    "structs 2",
    "expand report/a.txt report/data.tar.gz $$X $(Y)",
    "make 1 $B",
    "'it'\\''s'",
    "plain",
    "--one <1> report/a.txt --all b -x b -X end --joined [p,q]",
    "",
  ]);
  expect(await ws.ok(["query", "kind(leaf, deps(//report))"])).toBe("//report:a\n//report:b\n//report:c\n");
});

test("actions run tools with their runfiles, fill folders and templates, and are cached", async () => {
  const ws = workspace({
    "tools/BUILD": 'sh_binary(name = "join", srcs = ["join.sh"], data = ["header.txt"])',
    "tools/join.sh":
      '#!/bin/sh\nout=$1; shift\n{ cat $0.runfiles/_main/tools/header.txt; echo "$@ $A ${B-unset}"; } > $out',
    "tools/header.txt": "header\n",
    "tools/defs.bzl": `
def _site(ctx):
    pages = ctx.actions.declare_directory("pages")
    index = ctx.actions.declare_file("index.txt", sibling = pages)
    ctx.actions.run(
        executable = ctx.executable._join,
        inputs = [pages],
        outputs = [index],
        arguments = [index.path, ctx.actions.args().add_all([pages], before_each = "-f", format_each = "<%s>")],
        env = {"A": ctx.var["who"] + ctx.attr.constructor},
    )
    ctx.actions.run_shell(outputs = [pages], command = "touch $1/b $1/a", arguments = [pages.path])
    ctx.actions.expand_template(template = ctx.file.src, output = ctx.outputs.text, substitutions = {"{é}": "$&{b}", "{b}": "ü"})
    ctx.actions.run(executable = "cp", inputs = [ctx.info_file], outputs = [ctx.outputs.stamps], arguments = [ctx.info_file.path, ctx.outputs.stamps.path])
    print("analysing", ctx.label)
    return DefaultInfo(files = depset([index, ctx.outputs.text, ctx.outputs.stamps]))

site = rule(
    implementation = _site,
    attrs = {
        "src": attr.label(allow_single_file = [".in"]),
        "constructor": attr.string(),
        "_join": attr.label(default = ":join", executable = True, cfg = "exec"),
    },
    outputs = {"text": "%{name}.txt", "stamps": "%{name}.%{constructor}.stamps"},
)`,
    "p/BUILD": 'load("//tools:defs.bzl", "site")\nsite(name = "s", src = "s.in", constructor = "x")',
    "p/s.in": Buffer.concat([Buffer.from([0xff]), Buffer.from("{é}\r\n")]),
  });
  const { stderr } = await ws.bk("build //p:s --define who=me --action_env B=1");
  expect(stderr).toContain("tools/defs.bzl:15:5: analysing //p:s");
  expect(ws.read("bk-bin/p/index.txt")).toBe("header\n-f <p/pages/a> -f <p/pages/b> mex unset\n");
  expect(fs.readFileSync(ws.path("bk-bin/p/s.txt"))).toEqual(
    Buffer.concat([Buffer.from([0xff]), Buffer.from("$&ü\r\n")]),
  );
  expect(ws.read("bk-bin/p/s.x.stamps")).toContain("BUILD_USER tester\n");
  ws.write({ "tools/header.txt": "changed\n" });
  expect(await executed(ws, "//p:s //p:s.txt --define who=me")).toBe(1);
  expect(ws.read("bk-bin/p/index.txt")).toMatch(/^changed\n/);
});

test("executable rules run, and test rules pass or fail, among their runfiles", async () => {
  const ws = workspace({
    "defs.bzl": `
def _greet(ctx):
    program = ctx.actions.declare_file(ctx.label.name + ".sh")
    ctx.actions.run_shell(outputs = [program], command = "echo 'echo $WORD \\"$@\\" $(cat a.txt)' > " + program.path)
    return [DefaultInfo(files = depset(), executable = program, runfiles = ctx.runfiles(collect_data = True)), RunEnvironmentInfo({"WORD": "hello"})]

greet = rule(_greet, executable = True, attrs = {"data": attr.label_list(allow_files = True)})

def _says(ctx):
    ctx.actions.write(ctx.outputs.executable, './%s | grep "$1"' % ctx.executable.program.short_path)
    runfiles = ctx.runfiles().merge_all([ctx.attr.program[DefaultInfo].default_runfiles])
    return [DefaultInfo(runfiles = runfiles), testing.TestEnvironment({}, ["WORD"])]

says_test = rule(_says, test = True, attrs = {"program": attr.label(executable = True, cfg = "target")})`,
    BUILD: `load(":defs.bzl", "greet", "says_test")
greet(name = "greet", data = ["a.txt"], args = ["$(location a.txt)"])
says_test(name = "good", program = ":greet", args = ["'hi there'"], size = "small")
genrule(name = "used", tools = [":greet"], outs = ["used.txt"], cmd = "$(location :greet) > $@")
says_test(name = "bad", program = ":greet", args = ["goodbye"])`,
    "a.txt": "there",
  });
  expect(await ws.ok("run //:greet -- more")).toBe("hello a.txt more there\n");
  const { exitCode, stdout } = await ws.bk("test //...", { env: { WORD: "hi" } });
  expect([exitCode, ws.read("bk-bin/used.txt")]).toEqual([3, "there\n"]);
  expect(stdout).toMatch(/\/\/:bad +FAILED.*\n\/\/:good +PASSED/);
});

test("a depset handed up a long chain of targets neither overflows nor is copied", async () => {
  const ws = workspace({
    "defs.bzl": `
Seen, _raw = provider(init = lambda names: {"names": names})
def _link(ctx):
    names = depset([ctx.label.name], transitive = [dep[Seen].names for dep in ctx.attr.deps])
    if ctx.label.name == "n0":
        print(len(names.to_list()))
    return [Seen(names)]
link = rule(_link, attrs = {"deps": attr.label_list()})`,
    BUILD:
      'load(":defs.bzl", "link")\n[link(name = "n%d" % i, deps = [":n%d" % (i + 1)] if i < 7999 else []) for i in range(8000)]',
  });
  expect((await ws.bk("build //:n0")).stderr).toContain("defs.bzl:6:9: 8000\n");
});
