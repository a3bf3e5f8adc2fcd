import { BkError } from "../../src/base/diagnostic.ts";
import { runProcess } from "../../src/base/process.ts";
import { findOnPath } from "../../src/base/programs.ts";
import { attr } from "../../src/graph/attributes.ts";
import { defineRule, type Runnable, runfilesOf } from "../../src/graph/rule.ts";
import { parseTagged } from "../../src/oci/reference.ts";
import { runAmongRunfiles } from "../core/command.ts";
import { listOrFile } from "./inline-or-file.ts";
import { Image, pushInputs } from "./providers.ts";
import { tagSources } from "./tags.ts";
import type { TarballArgs } from "./tarball-runner.ts";

const ENGINES = ["docker", "podman", "nerdctl"];

const installedEngine: Runnable = {
  inputs: [],
  async run({ args }) {
    const engine = ENGINES.map((name) => findOnPath(name)).find(Boolean);
    if (engine) return (await runProcess(engine, args, { inherit: true })).exitCode;
    throw new BkError(`none of ${ENGINES.join(", ")} is on PATH`, { fix: 'install one, or set "loader"' });
  },
};

export const ociLoad = defineRule({
  name: "oci_load",
  doc: "An image with all its layers in one archive, NAME.tar, for `docker load`. `bk run` loads it.",
  attrs: {
    image: attr.label("The image.", { mandatory: true }),
    repo_tags: listOrFile('What to call it once loaded, such as "web:dev". They take stamps; a file has one a line.'),
    format: attr.choice(["docker", "oci"], "Only oci can hold an index.", { fallback: "docker" }),
    loader: attr.label(`The program that loads it, in place of the first on PATH of ${ENGINES.join(", ")}.`),
    out: attr.output("The file to make, if not NAME.tar."),
  },
  implicitOutputs: (name, { out }) => (out ? [] : [`${name}.tar`]),

  analyze(ctx) {
    const { format, loader, out } = ctx.attrs;
    const image = ctx.require(ctx.attrs.image, Image, "image");
    const output = out ?? ctx.declareFile(`${ctx.label.name}.tar`);
    const tags = tagSources(ctx, "repo_tags", ctx.attrs.repo_tags, parseTagged);
    const insecure = ctx.settings.insecure_registries;
    ctx.addAction({
      kind: "oci_tarball",
      args: { layout: image.layout.path, output: output.path, tags, format, insecure } satisfies TarballArgs,
      inputs: pushInputs([{ image, tags }]),
      outputs: [output],
      sharing: "local",
    });
    const engine = loader
      ? (loader.runnable ?? runAmongRunfiles(ctx.singleFile(loader, "loader"), runfilesOf([loader])))
      : installedEngine;
    const runnable: Runnable = {
      inputs: [output, ...engine.inputs],
      run: ({ args, files, ...context }) =>
        engine.run({
          ...context,
          files: files.subset(engine.inputs),
          args: ["load", "--input", files.locate(output.path), ...args],
        }),
    };
    return { files: [output], runnable };
  },
});
