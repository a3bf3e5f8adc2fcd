import { attr } from "../../src/graph/attributes.ts";
import { defineMacro, defineRule, type RuleContext } from "../../src/graph/rule.ts";
import { destinationOf } from "../cluster/destination.ts";
import { releaseOf } from "../gitops/release.ts";
import { bindImages, bindTargets, fill, type ImagePlacer } from "../k8s/images.ts";
import { manifestOutputs } from "../k8s/manifest-target.ts";
import { analyzeGenerated, generatedAttributes } from "./generated.ts";
import { digestTag, repositoryOf } from "./image-pushes.ts";

const BUILD_USER = "{BUILD_USER}";

const attrs = {
  ...generatedAttributes,
  manifests: attr.labelList("The base manifests. By default, the package's *.yaml and *.yaml.tpl."),
  namespace: attr.string(`Every object is put in it. ${BUILD_USER} makes the target personal, as gitops = False does.`),
  gitops: attr.bool(`With False, it is never released, and its namespace and image prefix are ${BUILD_USER}.`, {
    fallback: true,
  }),
  configmaps_renaming: attr.choice(["hash"], "Adds a hash of their content to the names of generated objects."),
  images: {
    ...generatedAttributes.images,
    doc: "Images to push: a list of labels, or a dict that gives each a name too. Manifests ask for one by either.",
  },
  image_pushes: attr.labelList("More images, from targets that say where they go, such as k8s_container_push."),
  image_registry: attr.string("Where images go. Takes stamps, as the next two do.", { fallback: "docker.io" }),
  image_repository: attr.string("By default, each image's package and name."),
  image_repository_prefix: attr.string("Goes before the repository."),
  image_digest_tag: attr.bool("Tag each image with the first seven digits of its digest, in place of latest."),
  image_chroot: attr.unsupported("use image_registry and image_repository_prefix"),
};

type Context = RuleContext<typeof attrs>;

function isPersonalTarget({ gitops, namespace }: { gitops: boolean; namespace?: string }): boolean {
  return !gitops || namespace === BUILD_USER;
}

function placer(ctx: Context, isPersonal: boolean): ImagePlacer {
  const text = (name: "image_registry" | "image_repository" | "image_repository_prefix") =>
    fill(ctx, ctx.attrs[name] ?? "", name);
  let count = 0;
  return (image, target) => {
    if (image.repository) return { image, repository: image.repository, tags: image.tags ?? [] };
    const prefix = isPersonal ? ctx.stamp(BUILD_USER, "images") : text("image_repository_prefix");
    const naming = { registry: text("image_registry"), repository: text("image_repository"), prefix };
    const tag = ctx.attrs.image_digest_tag ? digestTag(ctx, image, `${ctx.label.name}.${++count}.tag`) : "latest";
    return { image, repository: repositoryOf(target, naming), tags: [tag] };
  };
}

/** The folders of the GitOps repository say the namespace and the cluster, so its file names need not. */
export function withoutPrefixes(name: string, prefixes: readonly string[]): string {
  return prefixes.reduce((rest, prefix) => (rest.startsWith(prefix) ? rest.slice(prefix.length) : rest), name);
}

const deployRule = defineRule({
  name: "k8s_deploy",
  doc: "rules_gitops' rule: manifests, patched and put in a namespace by kustomize, with substitutions and pinned images.",
  attrs,
  implicitOutputs: manifestOutputs,

  analyze(ctx) {
    const isPersonal = isPersonalTarget(ctx.attrs);
    const given = destinationOf(ctx);
    const namespace = given.namespace ?? (isPersonal ? ctx.stamp(BUILD_USER, "namespace") : undefined);
    if (!namespace) throw ctx.error(`${ctx.label} needs a namespace`, { fix: "set namespace, or gitops = False" });
    const cluster = given.cluster ?? (given.context || given.server ? undefined : "dev");
    const release = releaseOf(ctx, withoutPrefixes(`${ctx.label.name}.yaml`, [`${namespace}-`, `${cluster}-`]));
    const place = placer(ctx, isPersonal);
    return analyzeGenerated(ctx, {
      images: [...bindImages(ctx, place), ...bindTargets(ctx, "image_pushes", ctx.attrs.image_pushes, place)],
      hashesNames: ctx.attrs.configmaps_renaming === "hash",
      cluster: cluster ?? given.context,
      destination: { ...given, namespace, cluster, prefersOwnUser: true },
      release: { ...release, isPersonal },
    });
  },
});

export const k8sDeploy = defineMacro({
  name: deployRule.name,
  doc: deployRule.doc,
  attrs,
  positional: ["name"],

  expand({ label, attrs: all, given, declare, glob }) {
    const manifests = all.manifests.length > 0 ? all.manifests : glob(["*.yaml", "*.yaml.tpl"]);
    // One macro often declares both kinds of target, and gives them all a branch.
    const isPersonal = isPersonalTarget(all);
    declare(deployRule, label.name, { ...given, manifests, ...(isPersonal && { deploy_branch: undefined }) });
  },
});
