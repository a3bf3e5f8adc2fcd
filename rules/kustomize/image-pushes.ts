import type { Artifact } from "../../src/exec/action.ts";
import { attr } from "../../src/graph/attributes.ts";
import { checked } from "../../src/graph/checked.ts";
import { defineRule, type RuleContext, type Target } from "../../src/graph/rule.ts";
import { checkTag, formatReference, parseReference } from "../../src/oci/reference.ts";
import { joinPath } from "../../src/workspace/label.ts";
import type { WriteArgs } from "../core/write-runner.ts";
import { BoundImage, bindPush, fill, spellingsOf } from "../k8s/images.ts";
import { digestOutput } from "../oci/image-action.ts";
import { Image, type ImagePush } from "../oci/providers.ts";
import { pushRunnable } from "../oci/push.ts";
import type { DigestTagArgs } from "./digest-tag-runner.ts";

export interface Naming {
  readonly registry: string;
  readonly repository?: string;
  readonly prefix?: string;
}

/** rules_gitops names a repository after the image's label, unless told otherwise. */
export function repositoryOf({ label }: Target, { registry, repository, prefix }: Naming): string {
  const path = repository || joinPath(label.pkg.path, label.name);
  return joinPath(registry, !prefix || path.startsWith(`${prefix}/`) ? "" : prefix, path);
}

/** A file that holds the start of the image's digest, to tag it with. */
export function digestTag(ctx: RuleContext, { digest }: Image, name: string): Artifact {
  const output = ctx.declareFile(name);
  const args: DigestTagArgs = { digest: digest.path, output: output.path };
  ctx.addAction({ kind: "digest-tag", args, inputs: [digest], outputs: [output] });
  return output;
}

function writeDigest(ctx: RuleContext, from: Artifact | string): Artifact {
  const output = ctx.declareFile(digestOutput(ctx.label.name)[0]!);
  const args: WriteArgs = {
    output: output.path,
    ...(typeof from === "string" ? { text: from } : { copyOf: from.path }),
  };
  ctx.addAction({ kind: "write", args, inputs: typeof from === "string" ? [] : [from], outputs: [output] });
  return output;
}

const attrs = {
  image: attr.label("The image. One that has a repository already keeps it.", { mandatory: true }),
  registry: attr.string("Takes stamps and make variables, as the next three do.", { fallback: "docker.io" }),
  repository: attr.string("By default, the image's package and name."),
  repository_prefix: attr.string("Goes before the repository."),
  tag: attr.string("The tag to give it.", { fallback: "latest" }),
  tag_file: attr.label("A file that holds the tag."),
  image_digest_tag: attr.bool("Tag it with the first seven digits of its digest instead."),
  legacy_image_name: attr.string("A name by which manifests may ask for it, besides the image's label."),
  skip_unchanged_digest: attr.bool("What the registry has is never sent again, so both values have one result."),
  format: attr.unsupported("remove it, or convert the image first with oci_push's format"),
  stamp: attr.unsupported("remove it: stamps always apply"),
};

function pushOf(ctx: RuleContext<typeof attrs>): ImagePush {
  const { image: target, tag_file, image_digest_tag } = ctx.attrs;
  const image = ctx.require(target, Image, "image");
  if (image.repository) return { image, repository: image.repository, tags: image.tags ?? [] };
  const text = (name: "registry" | "repository" | "repository_prefix" | "tag") =>
    fill(ctx, ctx.attrs[name] ?? "", name);
  const naming = { registry: text("registry"), repository: text("repository"), prefix: text("repository_prefix") };
  const tag = image_digest_tag
    ? digestTag(ctx, image, `${ctx.label.name}.tag`)
    : tag_file
      ? ctx.singleFile(tag_file, "tag_file")
      : checked(ctx, "tag", () => checkTag(text("tag")));
  return { image, repository: repositoryOf(target, naming), tags: [tag] };
}

export const k8sContainerPush = defineRule({
  name: "k8s_container_push",
  doc: "Says where an image goes, for the images of a manifest target. `bk run` pushes it.",
  attrs,
  implicitOutputs: digestOutput,

  analyze(ctx) {
    const { image: target, legacy_image_name: nickname } = ctx.attrs;
    const settled = target.get(BoundImage);
    const names = [...(nickname ? [nickname] : []), ...(settled?.names ?? spellingsOf(target.label, ctx.label))];
    const bound = settled ? { ...settled, names } : checked(ctx, "repository", () => bindPush(names, pushOf(ctx)));
    const { push } = bound;
    const image = push && { ...push.image, repository: push.repository, tags: push.tags };
    return {
      files: [writeDigest(ctx, bound.digest)],
      providers: [BoundImage.of(bound), ...(image ? [Image.of(image)] : [])],
      runnable: image && pushRunnable(image),
    };
  },
});

export const externalImage = defineRule({
  name: "external_image",
  doc: "An image that is in a registry already, for the images of a manifest target. Nothing is pulled or pushed.",
  attrs: {
    image: attr.string("Its reference, such as ghcr.io/acme/agent:1.2.", { mandatory: true }),
    digest: attr.string("Its digest, unless the reference has it."),
    image_name: attr.string("A name by which manifests may ask for it, besides this target's label."),
  },
  implicitOutputs: digestOutput,

  analyze(ctx) {
    const { image, image_name: nickname } = ctx.attrs;
    const { repository, tag, digest: inline } = checked(ctx, "image", () => parseReference(image));
    const digest = ctx.attrs.digest ?? inline;
    if (!digest || (inline && inline !== digest)) {
      throw ctx.error(`${ctx.label} needs one digest`, { fix: 'give it in "digest", or in "image" after an @' });
    }
    checked(ctx, "digest", () => parseReference(formatReference({ repository, digest })));
    const file = writeDigest(ctx, digest);
    const names = [...(nickname ? [nickname] : []), ...spellingsOf(ctx.label, ctx.label)];
    return { files: [file], providers: [BoundImage.of({ names, repository, tag, digest: file })] };
  },
});
