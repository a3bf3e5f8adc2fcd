import { BkError } from "../../src/base/diagnostic.ts";
import { attr } from "../../src/graph/attributes.ts";
import { checked } from "../../src/graph/checked.ts";
import { defineRule } from "../../src/graph/rule.ts";
import { LOCK_FILE, readLock } from "../../src/oci/lock-file.ts";
import { parsePlatform } from "../../src/oci/platform.ts";
import { formatReference, lockKey, parseReference, type Reference } from "../../src/oci/reference.ts";
import { addImageAction, digestOutput, provideImage } from "./image-action.ts";
import type { PullArgs } from "./pull-runner.ts";

export const pullAttributes = {
  image: attr.string('Its repository, with or without the tag and the digest: "gcr.io/distroless/static@sha256:...".'),
  registry: attr.string("With repository, another way to give image."),
  repository: attr.string("The path inside registry."),
  digest: attr.string(`The sha256:... of the image or index. Without one, "bk lock" pins the tag in ${LOCK_FILE}.`),
  tag: attr.string("The tag to lock. Beside a digest it is only a reminder."),
  platforms: attr.stringList('Those to take from an index, such as "linux/arm64". By default, the whole index.'),
  reproducible: attr.unsupported('remove it, and pin the tag with "bk lock"'),
  config: attr.unsupported("point DOCKER_CONFIG at the folder of that config.json"),
  www_authenticate_challenges: attr.unsupported("remove it: bk asks the registry"),
};

type Spelling = Partial<Record<"image" | "registry" | "repository" | "tag" | "digest", string>>;

/** The reference that an oci_pull's attributes spell, in whichever way they do. */
export function pulledReference(attrs: Spelling): Reference {
  const { image, registry, repository } = attrs;
  if (image === undefined ? repository === undefined : (registry ?? repository) !== undefined) {
    throw new BkError('an oci_pull needs either "image", or "registry" and "repository"');
  }
  const given = parseReference(image ?? [registry, repository].filter(Boolean).join("/"));
  const twice = (["tag", "digest"] as const).find((part) => given[part] && attrs[part] && given[part] !== attrs[part]);
  if (twice) throw new BkError(`the image has two ${twice}s: ${given[twice]} and ${attrs[twice]}`, { fix: "keep one" });
  return parseReference(
    formatReference({ ...given, tag: attrs.tag ?? given.tag, digest: attrs.digest ?? given.digest }),
  );
}

export const ociPull = defineRule({
  name: "oci_pull",
  doc: "An image from a registry, pinned by digest. Its layers are downloaded only if a push cannot mount them.",
  attrs: pullAttributes,
  implicitOutputs: digestOutput,

  analyze(ctx) {
    const reference = pulledReference(ctx.attrs);
    const digest = reference.digest ?? readLock(ctx.readSource(LOCK_FILE)).get(lockKey(reference));
    if (digest === undefined) {
      throw ctx.error(`${lockKey(reference)} is not pinned`, { fix: 'run "bk lock", or add digest = "sha256:..."' });
    }
    const args = {
      repository: reference.repository,
      digest,
      platforms: checked(ctx, "platforms", () => ctx.attrs.platforms.map(parsePlatform)),
      insecure: ctx.settings.insecure_registries,
    };
    return provideImage(addImageAction<PullArgs>(ctx, { kind: "oci_pull", args, inputs: [], sharing: "local" }));
  },
});
