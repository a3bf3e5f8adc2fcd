import { UsageError } from "../../src/base/diagnostic.ts";
import { flag, parseFlags } from "../../src/base/flags.ts";
import type { Artifact } from "../../src/exec/action.ts";
import { attr } from "../../src/graph/attributes.ts";
import { checked } from "../../src/graph/checked.ts";
import { defineRule, type RuleContext, type Runnable, uniqueFiles } from "../../src/graph/rule.ts";
import { checkTag, parseRepository } from "../../src/oci/reference.ts";
import type { WriteArgs } from "../core/write-runner.ts";
import { addImageAction, digestOutput, provideImage } from "./image-action.ts";
import type { ImageArgs } from "./image-runner.ts";
import { listOrFile } from "./inline-or-file.ts";
import { Image, pushFlags, pushInputs, readDigest } from "./providers.ts";
import { tagSources } from "./tags.ts";

const runFlags = {
  repository: flag.string("REPOSITORY", "Push here in place of the target's own repository", { short: "r" }),
  tag: flag.list("TAG", "A tag to add to the target's own", { short: "t" }),
  ...pushFlags,
};

/** What `bk run` does with an image that has somewhere to go: push it, and print `repository@digest`. */
export function pushRunnable(image: Image, repositoryFile?: Artifact): Runnable {
  const { tags = [] } = image;
  return {
    inputs: uniqueFiles(pushInputs([{ image, tags }]), [image.digest], repositoryFile && [repositoryFile]),
    async run(context) {
      const { flags, args, rest } = parseFlags(context.args, runFlags);
      const [stray] = [...args, ...rest];
      if (stray !== undefined) throw new UsageError(`unexpected argument "${stray}"`, { fix: `write --tag ${stray}` });
      const { files, terminal } = context;
      const repository =
        flags.repository ?? image.repository ?? (repositoryFile && files.text(repositoryFile.path).trim());
      if (repository === undefined) {
        throw new UsageError("there is no repository to push to", {
          fix: 'set "repository" on the target, or add: -- --repository REPOSITORY',
        });
      }
      const { publishImages } = await import("./publish.ts");
      await publishImages([{ image, repository, tags: [...tags, ...flags.tag] }], context, flags.push_parallelism);
      terminal.out(`${repository}@${readDigest(files, image.digest.path)}\n`);
      return 0;
    },
  };
}

const attrs = {
  image: attr.label("The image or index.", { mandatory: true }),
  repository: attr.string('Where it goes, with no tag: "ghcr.io/shop/web". It takes stamps.'),
  repository_file: attr.label("A file that holds the repository. It is read when the target is run."),
  remote_tags: listOrFile("Tags to give it, which take stamps; a file has one a line."),
  format: attr.choice(["oci", "docker"], "Converts its media types first, for a registry that knows only one family."),
};

function inFormat(ctx: RuleContext<typeof attrs>, image: Image): Image {
  const { format: family } = ctx.attrs;
  const { layout } = image;
  if (family) {
    const args = { from: { layout: layout.path, family } };
    return addImageAction<ImageArgs>(ctx, { kind: "oci_image", args, inputs: [layout] });
  }
  const digest = ctx.declareFile(digestOutput(ctx.label.name)[0]!);
  const args: WriteArgs = { output: digest.path, copyOf: image.digest.path };
  ctx.addAction({ kind: "write", args, inputs: [image.digest], outputs: [digest] });
  return { layout, digest };
}

export const ociPush = defineRule({
  name: "oci_push",
  doc: "Says where an image goes. `bk run` pushes it and prints its reference; after --, it takes --repository, --tag and --push_parallelism.",
  attrs,
  implicitOutputs: digestOutput,

  analyze(ctx) {
    const { repository_file: file } = ctx.attrs;
    const repository = ctx.attrs.repository && ctx.stamp(ctx.attrs.repository, "repository");
    if (repository !== undefined) checked(ctx, "repository", () => parseRepository(repository));
    if (repository && file) {
      throw ctx.error('give "repository" or "repository_file", not both', { attribute: "repository_file" });
    }
    const tags = tagSources(ctx, "remote_tags", ctx.attrs.remote_tags, checkTag);
    const image = { ...inFormat(ctx, ctx.require(ctx.attrs.image, Image, "image")), repository, tags };
    return { ...provideImage(image), runnable: pushRunnable(image, file && ctx.singleFile(file, "repository_file")) };
  },
});
