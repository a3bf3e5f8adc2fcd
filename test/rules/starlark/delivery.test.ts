import { expect, test } from "vitest";
import { containerOf, deployment, objectsIn } from "../../support/manifests.ts";
import { workspace } from "../../support/workspace.ts";

const DEFS = `
def _service(ctx):
    raw = ctx.actions.declare_file(ctx.label.name + ctx.attr.ending)
    ctx.actions.expand_template(template = ctx.file.src, output = raw, substitutions = {"NAME": ctx.attr.namespace})
    return [ManifestInfo(srcs = [raw])]

service = rule(
    _service,
    attrs = {"src": attr.label(allow_single_file = True), "ending": attr.string(default = ".raw.yaml")},
    provides = [ManifestInfo],
)

def _copy_image(ctx):
    base = ctx.attr.base[ImageInfo].layout
    layout = ctx.actions.declare_directory(ctx.label.name)
    ctx.actions.run_shell(inputs = [base], outputs = [layout], command = "cp -R %s/. %s" % (base.path, layout.path))
    return [ImageInfo(src = layout, repository = "registry.example/copy", tags = ["v1"])]

copy_image = rule(_copy_image, attrs = {"base": attr.label(providers = [ImageInfo])})

def _notes(ctx):
    image, (unit,) = ctx.attr.image[ImageInfo], ctx.attr.of[ManifestInfo].units
    facts = [unit.label, unit.cluster, unit.namespace, unit.deploy_branch, image.repository, image.tags[0]]
    ctx.actions.run_shell(
        inputs = [unit.file, image.digest],
        outputs = [ctx.outputs.out],
        command = 'echo "$@" $(grep -c $(cat %s) %s) > %s' % (image.digest.path, unit.file.path, ctx.outputs.out.path),
        arguments = [str(fact) for fact in facts],
    )

notes = rule(_notes, attrs = {"of": attr.label(providers = [ManifestInfo]), "image": attr.label(), "out": attr.output()})`;

test("users' rules make and consume manifests and images", async () => {
  const ws = workspace({
    "defs.bzl": DEFS,
    "web.in": deployment("NAME", "//:copy"),
    BUILD: `load(":defs.bzl", "copy_image", "notes", "service")
pkg_tar(name = "layer", srcs = ["web.in"])
oci_image(name = "base", tars = [":layer"], os = "linux", architecture = "amd64")
copy_image(name = "copy", base = ":base")
service(name = "web", src = "web.in", images = [":copy"], cluster = "dev", namespace = "shop", deploy_branch = "b")
k8s_objects(name = "all", objects = [":web"])
notes(name = "notes", of = ":all", image = ":copy", out = "notes.txt")
service(name = "clash", src = "web.in", ending = ".yaml", namespace = "x")`,
  });
  const [object] = objectsIn(await ws.ok("run //:web.show"));
  expect(object.metadata).toEqual({ name: "shop", namespace: "shop" });
  expect(containerOf(object).image).toBe(`registry.example/copy@${ws.read("bk-bin/base.digest")}`);
  expect(await ws.fails("build //:notes //:clash -k")).toContain("clash.yaml is where bk renders the target's objects");
  expect(ws.read("bk-bin/notes.txt")).toBe("//:web dev shop b registry.example/copy v1 1\n");
});
