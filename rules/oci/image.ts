import type { Artifact } from "../../src/exec/action.ts";
import { attr, read } from "../../src/graph/attributes.ts";
import { defineRule, filesOf, type RuleContext, type Target } from "../../src/graph/rule.ts";
import { ARCHITECTURES, OPERATING_SYSTEMS } from "../../src/oci/platform.ts";
import type { Label } from "../../src/workspace/label.ts";
import { addImageAction, digestOutput, provideImage } from "./image-action.ts";
import type { ImageArgs } from "./image-runner.ts";
import { dictOrFile, InlineValues, listOrFile } from "./inline-or-file.ts";
import type { LayerArgs } from "./layer-runner.ts";
import { Image } from "./providers.ts";

export const imageAttributes = {
  base: attr.label("The image to add to, such as an oci_pull. Without one, the image starts empty."),
  tars: attr.labelList("The layers, lowest first, each a .tar or a .tar.gz."),
  entrypoint: listOrFile("The program and its first arguments; a file has one a line. It clears the base's cmd."),
  cmd: listOrFile("The default arguments; a file has one a line."),
  keep_cmd: attr.bool("Keep the base's cmd although entrypoint is set."),
  env: dictOrFile("Variables, over the base's. $NAME and ${NAME} stand for one that is set already."),
  labels: dictOrFile("Labels of the configuration, over the base's."),
  annotations: dictOrFile("Annotations of the manifest, over the base's."),
  exposed_ports: listOrFile('Ports besides the base\'s, such as "8080" or "53/udp"; a file has commas between them.'),
  volumes: listOrFile("Volumes besides the base's; a file has commas between them."),
  user: attr.string("The user or uid to run as, with an optional :group."),
  workdir: attr.string("The folder to run in."),
  os: attr.choice(OPERATING_SYSTEMS, "By default that of a single base, else linux."),
  architecture: attr.choice(
    ARCHITECTURES,
    "By default that of a single base, else amd64. From an index, it picks the base.",
  ),
  variant: attr.string("Of the architecture, such as v7."),
  created: attr.custom(
    "string, or label",
    "When it was made: RFC 3339, seconds since 1970, a stamp, or a file with one of the first two. By default the base's time, else 1970.",
    (given, label): string | Label =>
      typeof given === "string" && /^(\d+$|\d{4}-\d\d-\d\d|\{)/.test(given) ? given : read.label(given, label),
  ),
};

/** Each layer is compressed by an action of its own, so that a change to one leaves the others alone. */
function addLayer(ctx: RuleContext<typeof imageAttributes>, archive: Artifact): Artifact {
  if (archive.directory) {
    throw ctx.error(`"tars" needs archives, but ${archive.path} is a folder`, {
      attribute: "tars",
      fix: "put it in the srcs of a pkg_tar; or, if it is an image, make it the base",
    });
  }
  const output = ctx.declareDirectory(`${ctx.label.name}.layers/${archive.path}`);
  const args: LayerArgs = { archive: archive.path, output: output.path };
  ctx.addAction({ kind: "oci_layer", args, inputs: [archive], outputs: [output] });
  return output;
}

function member(ctx: Pick<RuleContext, "require">, target: Target, attribute: string) {
  const { layout } = ctx.require(target, Image, attribute);
  return { layout, named: { layout: layout.path, name: String(target.label) } };
}

export const ociImage = defineRule({
  name: "oci_image",
  doc: "A container image, built with no Docker: the OCI layout NAME/, and its digest in NAME.digest.",
  attrs: imageAttributes,
  implicitOutputs: digestOutput,

  analyze(ctx) {
    const { attrs } = ctx;
    const base = attrs.base && member(ctx, attrs.base, "base");
    const layers = filesOf(attrs.tars).map((archive) => addLayer(ctx, archive));
    const values = new InlineValues(ctx);
    const recipe = {
      base: base?.named,
      layers: layers.map(({ path }) => path),
      platform: { os: attrs.os, architecture: attrs.architecture, variant: attrs.variant },
      entrypoint: values.list("entrypoint", attrs.entrypoint),
      cmd: values.list("cmd", attrs.cmd),
      keepCmd: attrs.keep_cmd,
      env: values.dict("env", attrs.env),
      labels: values.dict("labels", attrs.labels),
      annotations: values.dict("annotations", attrs.annotations),
      ports: values.list("exposed_ports", attrs.exposed_ports),
      volumes: values.list("volumes", attrs.volumes),
      user: attrs.user,
      workdir: attrs.workdir,
      created: values.text("created", attrs.created),
    };
    const inputs = [...(base ? [base.layout] : []), ...layers, ...values.files];
    return provideImage(addImageAction<ImageArgs>(ctx, { kind: "oci_image", args: { from: { recipe } }, inputs }));
  },
});

export const ociImageIndex = defineRule({
  name: "oci_image_index",
  doc: "One image for several platforms. It goes wherever an image does, and manifests get the index's digest.",
  attrs: {
    images: attr.labelList("An image for each platform.", { mandatory: true }),
    annotations: dictOrFile("Annotations of the index."),
    platforms: attr.unsupported("declare an oci_image for each platform, with its os and architecture"),
  },
  implicitOutputs: digestOutput,

  analyze(ctx) {
    const members = ctx.attrs.images.map((target) => member(ctx, target, "images"));
    if (members.length === 0) throw ctx.error("an index needs at least one image", { attribute: "images" });
    const values = new InlineValues(ctx);
    const from = {
      images: members.map(({ named }) => named),
      annotations: values.dict("annotations", ctx.attrs.annotations),
    };
    const inputs = [...members.map(({ layout }) => layout), ...values.files];
    return provideImage(addImageAction<ImageArgs>(ctx, { kind: "oci_image", args: { from }, inputs }));
  },
});
