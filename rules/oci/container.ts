import { attr, type Declared, type Given, OutputName, read } from "../../src/graph/attributes.ts";
import { defineMacro, type MacroContext } from "../../src/graph/rule.ts";
import { formatPlatform } from "../../src/oci/platform.ts";
import type { Label } from "../../src/workspace/label.ts";
import { imageAttributes, ociImage } from "./image.ts";
import { ociLoad } from "./load.ts";
import { pkgTar, tarAttributes } from "./pkg-tar.ts";
import { ociPull, pullAttributes } from "./pull.ts";
import { ociPush } from "./push.ts";

// rules_docker's rules, as macros over the oci rules.

const layerAttributes = {
  files: attr.labelList("Files to add. Each goes in under its base name, unless data_path is set."),
  data_path: tarAttributes.strip_prefix,
  directory: attr.string("The folder that files and tars go in."),
  tars: attr.labelList("Archives whose entries are added."),
  mode: tarAttributes.mode,
  symlinks: tarAttributes.symlinks,
  empty_files: tarAttributes.empty_files,
  empty_dirs: tarAttributes.empty_dirs,
  mtime: tarAttributes.mtime,
  portable_mtime: attr.bool("Without mtime, make the time 2000-01-01 in place of 0."),
  debs: attr.unsupported("unpack each package's data.tar in a genrule, and list that in tars"),
};

function declareLayer(
  ctx: Pick<MacroContext, "declare">,
  name: string,
  { files, data_path, directory, tars, mode, mtime, portable_mtime, ...rest }: Declared<typeof layerAttributes>,
): Label {
  const common = { mode, mtime, portable_mtime };
  const content = { ...common, srcs: files, strip_prefix: data_path, package_dir: directory, deps: tars };
  const { symlinks, empty_files, empty_dirs } = rest;
  if (symlinks.size + empty_files.length + empty_dirs.length === 0) return ctx.declare(pkgTar, name, content);
  // These start at the root, where pkg_tar would put them under the directory.
  const deps = [ctx.declare(pkgTar, `${name}.files`, content, ["manual"])];
  return ctx.declare(pkgTar, name, { ...common, deps, symlinks, empty_files, empty_dirs });
}

export const containerLayer = defineMacro({
  name: "container_layer",
  doc: "rules_docker's layer, as a pkg_tar.",
  attrs: { ...layerAttributes, env: attr.unsupported("set env on the image") },
  expand: (ctx) => void declareLayer(ctx, ctx.label.name, ctx.attrs),
});

const command = (doc: string) =>
  attr.custom("list of strings, or a shell command", doc, (given: Given, label) =>
    typeof given === "string" ? ["/bin/sh", "-c", given] : read.list(read.string)(given, label),
  );

export const containerImage = defineMacro({
  name: "container_image",
  doc: "rules_docker's image, as a pkg_tar and an oci_image. NAME.tar is its archive for `docker load`.",
  attrs: {
    base: imageAttributes.base,
    layers: attr.labelList("Layers to put under its own."),
    ...layerAttributes,
    entrypoint: command("The program and its first arguments."),
    cmd: command("The default arguments."),
    null_entrypoint: attr.bool("Drop the base's entrypoint."),
    null_cmd: attr.bool("Drop the base's cmd."),
    env: attr.stringDict("Variables, over the base's. $NAME stands for one that is set already."),
    labels: attr.stringDict("Labels, over the base's."),
    ports: attr.stringList("Ports to expose."),
    volumes: attr.stringList("Volumes to declare."),
    user: imageAttributes.user,
    workdir: imageAttributes.workdir,
    operating_system: imageAttributes.os,
    architecture: imageAttributes.architecture,
    creation_time: attr.string("RFC 3339, seconds since 1970, or a stamp."),
    repository: attr.string("NAME.tar calls the image REPOSITORY/PACKAGE:NAME.", { fallback: "bazel" }),
    stamp: attr.unsupported('remove it: stamps always apply, as in creation_time = "{BUILD_TIMESTAMP}"'),
  },

  expand(ctx) {
    const { attrs, label } = ctx;
    if ([...attrs.labels.values()].some((value) => value.startsWith("@"))) {
      throw ctx.error("a label cannot come from an @file", {
        attribute: "labels",
        fix: "oci_image's labels take a file",
      });
    }
    if ([...attrs.env.values()].some((value) => /(?<!\$)\$\(/.test(value))) {
      throw ctx.error('"env" takes no make variables', { attribute: "env", fix: "use a stamp, or write $$( for $(" });
    }
    const hasContent = (["files", "tars", "symlinks", "empty_files", "empty_dirs"] as const).some(ctx.isSet);
    const image = ctx.declare(ociImage, label.name, {
      base: attrs.base,
      tars: [...attrs.layers, ...(hasContent ? [declareLayer(ctx, `${label.name}-layer`, attrs)] : [])],
      entrypoint: attrs.null_entrypoint ? [] : attrs.entrypoint,
      cmd: attrs.null_cmd ? [] : attrs.cmd,
      keep_cmd: true,
      env: new Map([...attrs.env].map(([name, value]) => [name, value.replace(/\$\$/g, "$")])),
      labels: attrs.labels,
      exposed_ports: attrs.ports,
      volumes: attrs.volumes,
      user: attrs.user,
      workdir: attrs.workdir,
      os: attrs.operating_system,
      architecture: attrs.architecture,
      created: attrs.creation_time,
    });
    const repository = [attrs.repository, label.pkg.path.toLowerCase()].filter(Boolean).join("/");
    const out = new OutputName(`${label.name}.tar`);
    ctx.declare(ociLoad, out.name, { image, out, repo_tags: [`${repository}:${label.name}`] }, ["manual"]);
  },
});

export const containerPull = defineMacro({
  name: "container_pull",
  doc: "rules_docker's pull, as an oci_pull of one platform. It goes in a BUILD file.",
  attrs: {
    registry: attr.string("The registry's host.", { mandatory: true }),
    repository: attr.string("The path inside it.", { mandatory: true }),
    digest: pullAttributes.digest,
    tag: pullAttributes.tag,
    os: attr.string("The operating system to take.", { fallback: "linux" }),
    architecture: attr.string("The architecture to take.", { fallback: "amd64" }),
    cpu_variant: attr.string("The variant to take."),
    docker_client_config: pullAttributes.config,
  },

  expand({ attrs, label, declare }) {
    const { registry, repository, digest, tag, os, architecture, cpu_variant: variant } = attrs;
    const platforms = [formatPlatform({ os, architecture, variant })];
    declare(ociPull, label.name, { registry, repository, digest, tag, platforms });
  },
});

export const containerPush = defineMacro({
  name: "container_push",
  doc: "rules_docker's push, as an oci_push.",
  attrs: {
    image: ociPush.attrs.image,
    registry: attr.string("The registry's host. It takes stamps.", { mandatory: true }),
    repository: attr.string("The path inside it. It takes stamps.", { mandatory: true }),
    tag: attr.string("It takes stamps.", { fallback: "latest" }),
    tag_file: attr.label("A file that holds the tag, in place of tag."),
    format: attr.choice(["OCI", "Docker"], "The family of media types to push it in."),
    skip_unchanged_digest: attr.bool("What the registry has is never sent again, so both values have one result."),
    repository_file: attr.unsupported("use oci_push, whose repository_file holds the registry too"),
    insecure_repository: attr.unsupported("list the registry in insecure_registries of WORKSPACE.json"),
    stamp: attr.unsupported("remove it: stamps always apply"),
  },

  expand({ attrs: { image, registry, repository, tag, tag_file, format }, label, declare }) {
    declare(ociPush, label.name, {
      image,
      repository: `${registry}/${repository}`,
      remote_tags: tag_file ?? [tag],
      format: format && (format === "OCI" ? "oci" : "docker"),
    });
  },
});
