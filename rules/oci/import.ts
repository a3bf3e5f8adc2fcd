import path from "node:path";
import type { Artifact } from "../../src/exec/action.ts";
import { attr } from "../../src/graph/attributes.ts";
import { defineRule, filesOf, type RuleContext } from "../../src/graph/rule.ts";
import { addImageAction, digestOutput, provideImage } from "./image-action.ts";
import type { ImportArgs } from "./import-runner.ts";
import type { Image } from "./providers.ts";

/** The image in an archive or a layout that the target has among its own files, imported under NAME.oci. */
export function importBeside(ctx: RuleContext, source: Artifact): Image {
  const args = { source: source.path, isFolder: Boolean(source.directory) };
  return addImageAction<ImportArgs>(ctx, { kind: "oci_import", args, inputs: [source] }, `${ctx.label.name}.oci`);
}

export const ociImport = defineRule({
  name: "oci_import",
  doc: "An image that another tool made. A layout keeps its digest; the layers of `docker save` are compressed.",
  attrs: {
    src: attr.label("An OCI layout, as a folder or an archive, or an archive from `docker save`.", { mandatory: true }),
    tag: attr.string("Which image to take, if it holds several."),
  },
  implicitOutputs: digestOutput,

  analyze(ctx) {
    const { src, tag } = ctx.attrs;
    const inputs = filesOf([src]);
    // A folder among the sources comes as its files.
    const index = inputs.find((file) => path.posix.basename(file.path) === "index.json");
    const source = index ? { path: path.posix.dirname(index.path), directory: true } : ctx.singleFile(src, "src");
    const args = { source: source.path, isFolder: Boolean(source.directory), tag };
    return provideImage(addImageAction<ImportArgs>(ctx, { kind: "oci_import", args, inputs }));
  },
});
