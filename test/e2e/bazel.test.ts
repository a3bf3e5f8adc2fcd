import fs from "node:fs";
import path from "node:path";
import { execa } from "execa";
import { expect, onTestFinished, test } from "vitest";
import { executed } from "../support/build.ts";
import { tarOf } from "../support/images.ts";
import { containerOf, deployment, objectsIn } from "../support/manifests.ts";
import { digestOf } from "../support/registry.ts";
import { REPORT_FILES } from "../support/user-rule.ts";
import { workspace } from "../support/workspace.ts";

const BAZEL = process.env.BK_E2E_BAZEL ?? "/usr/bin/bazel-4";

/** A rule set that only Bazel's WORKSPACE declares. Its image rule has the outputs of rules_docker's. */
const FOREIGN_RULES = `
def _text(ctx):
    out = ctx.actions.declare_file(ctx.label.name + ".txt")
    ctx.actions.run_shell(inputs = [ctx.file.src], outputs = [out], command = "echo $(cat %s) %s > %s" % (ctx.file.src.path, ctx.var["who"], out.path))
    ctx.actions.write(ctx.outputs.extra, "extra\\n")
    return [DefaultInfo(files = depset([out]))]

text = rule(_text, attrs = {"src": attr.label(allow_single_file = True)}, outputs = {"extra": "%{name}_extra.txt"})

def _tool(ctx):
    ctx.actions.write(ctx.outputs.executable, "#!/bin/sh\\ncat $0.runfiles/*/%s\\n" % ctx.file.src.short_path, True)
    return [DefaultInfo(runfiles = ctx.runfiles([ctx.file.src]))]

tool = rule(_tool, attrs = {"src": attr.label(allow_single_file = True)}, executable = True)

def _image(ctx):
    ctx.actions.run_shell(inputs = [ctx.file.src], outputs = [ctx.outputs.tar], command = "cp %s %s" % (ctx.file.src.path, ctx.outputs.tar.path))
    return [DefaultInfo(files = depset())]

go_image = rule(_image, attrs = {"src": attr.label(allow_single_file = True)}, outputs = {"tar": "%{name}.tar"})`;

function dockerArchive() {
  const layer = tarOf({ server: "binary" });
  const config = { os: "linux", architecture: "amd64", rootfs: { type: "layers", diff_ids: [digestOf(layer)] } };
  const manifest = [{ Config: "config.json", RepoTags: ["bazel/app:image"], Layers: ["0/layer.tar"] }];
  return tarOf({
    "0/layer.tar": layer,
    "config.json": JSON.stringify(config),
    "manifest.json": JSON.stringify(manifest),
  });
}

// One test, since each workspace costs a start of Bazel's server.
test("Bazel builds what bk's targets need of it, and agrees with bk on a user's rule", {
  timeout: 900_000,
}, async () => {
  if (!fs.existsSync(BAZEL)) throw new Error("install Debian's bazel-bootstrap, or set BK_E2E_BAZEL to a Bazel");
  const ws = workspace({
    ...REPORT_FILES,
    WORKSPACE: 'local_repository(name = "foreign", path = "foreign")',
    ".bazelignore": "foreign",
    "foreign/WORKSPACE": "",
    "foreign/BUILD": 'exports_files(["data.txt"])',
    "foreign/data.txt": "data\n",
    "foreign/defs.bzl": FOREIGN_RULES,
    "app/BUILD": `load("@foreign//:defs.bzl", "go_image", "text", "tool")
package(default_visibility = ["//visibility:public"])
text(name = "hello", src = "word.txt")
tool(name = "tool", src = ":hello")
go_image(name = "image", src = "saved.tar")
genrule(name = "broken", outs = ["never"], cmd = "echo no compiler; exit 1", tags = ["bazel-only"])
genrule(name = "use", srcs = [":hello_extra.txt", "@foreign//:data.txt"], tools = [":tool"], outs = ["use.txt"], cmd = "(cat $(SRCS); $(location :tool)) > $@")`,
    "app/word.txt": "hello",
    "app/saved.tar": dockerArchive(),
    "deploy/BUILD": `bazel_output(name = "archive", target = "//app:image.tar", outs = ["app.tar"])
bazel_output(name = "report", target = "//report")
bazel_output(name = "absent", target = "//app:absent", tags = ["manual"])
bazel_output(name = "two", target = "//app:hello", outs = ["hello.txt", "bye.txt"], tags = ["manual"])
k8s_object(name = "named", template = "web.yaml", images = {"registry.example/web:dev": ":archive"})
k8s_object(name = "direct", template = "web.yaml", images = {"registry.example/web:dev": "//app:image"})`,
    "deploy/web.yaml": deployment("web", "registry.example/web:dev"),
  });
  ws.write({
    ".bazelrc": `startup --output_user_root=${path.join(ws.home, "bazel")} --max_idle_secs=300\nbuild --define who=you`,
  });
  const env = { USE_BAZEL_VERSION: BAZEL };
  onTestFinished(async () => {
    await execa(BAZEL, ["clean", "--expunge"], { cwd: ws.root, env: ws.env, extendEnv: false });
    await execa("chmod", ["-R", "u+w", ws.home]);
  });

  const { exitCode, stderr } = await ws.bk("build //...", { env });
  expect(exitCode, stderr).toBe(0);
  expect(stderr).toContain("Skipped 4 targets that only Bazel can build (genrule, go_image, text, tool)");
  expect(ws.read("bk-bin/app/use.txt")).toBe("extra\ndata\nhello you\n");
  expect(ws.read("bk-bin/deploy/report/report.txt")).toBe(ws.read("bk-bin/report/report.txt"));
  expect(containerOf(objectsIn(ws.read("bk-bin/deploy/named.yaml"))[0]).image).toMatch(
    /^registry.example\/web@sha256:/,
  );
  expect(ws.read("bk-bin/deploy/direct.yaml")).toBe(ws.read("bk-bin/deploy/named.yaml"));
  expect(ws.exists("bazel-bin")).toBe(false);

  // Only Bazel is asked again: its archive is the same, so the image and the manifest are cached.
  expect(await executed(ws, "//deploy:named", { env })).toBe(1);
  ws.write({ "app/word.txt": "goodbye" });
  expect(await ws.ok("run //app:tool --define who=all", { env })).toBe("goodbye all\n");

  const errors = await ws.fails("build //app:broken //deploy:absent //deploy:two -k", { env });
  expect(errors).toMatch(/has no files that end in bye.txt[\s\S]*it has app\/hello.txt/);
  expect(errors).toMatch(/deploy\/BUILD:3:1: bazel cquery failed for \/\/app:absent[\s\S]*no such target/);
  expect(errors).toMatch(/app\/BUILD:6:1: bazel build failed for \/\/app:broken[\s\S]*no compiler/);
});
