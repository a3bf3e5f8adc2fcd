import { attr } from "../../src/graph/attributes.ts";
import { defineRule, filesOf, type Target, uniqueFiles } from "../../src/graph/rule.ts";
import { minorVersion, SCHEMA_VERSION } from "../../src/validate/lifetimes.ts";
import { combine, importableOf, libraryAttributes, ownImportable } from "../jsonnet/library.ts";
import { Manifests } from "../k8s/provider.ts";
import type { Source, ValidateArgs } from "./validate-runner.ts";

/** A manifest target stands for all that it chains; any other, for its files. */
function sourcesOf(targets: readonly Target[]): Source[] {
  const sources = targets.flatMap(
    (target): Source[] =>
      target.get(Manifests)?.map(({ file, destination: { cluster, context, server } }) => ({
        file,
        cluster: cluster ?? context ?? server,
      })) ?? target.files.map((file) => ({ file })),
  );
  return [...new Map(sources.map((source) => [source.file.path, source])).values()];
}

export const k8sValidateTest = defineRule({
  name: "k8s_validate_test",
  doc: "Checks objects with no cluster: unknown fields, wrong types, duplicates, removed APIs, and your own policies.",
  isTest: true,
  attrs: {
    srcs: attr.labelList("Manifest targets, or YAML and JSON files.", { mandatory: true, aliases: ["objects"] }),
    crds: attr.labelList("Targets or files with the CRDs of custom objects, where those are not among srcs."),
    kubernetes_version: attr.string("An API that this version does not serve is a finding. Takes make variables.", {
      fallback: SCHEMA_VERSION,
    }),
    require_schemas: attr.bool("A custom kind with no CRD is a finding, and not just a warning."),
    skip_kinds: attr.stringList("Kinds, as Kind or Kind.group, not to check against a schema."),
    policies: attr.labelList("Jsonnet files, each a function from the array of objects to an array of complaints."),
    ...libraryAttributes,
  },

  analyze(ctx) {
    const { attrs } = ctx;
    const version = ctx.expand(attrs.kubernetes_version, { attribute: "kubernetes_version" });
    const minor = minorVersion(version);
    if (minor === undefined) {
      throw ctx.error(`"${version}" is not a version of Kubernetes`, {
        attribute: "kubernetes_version",
        fix: 'write it as "1.30"',
      });
    }
    const policies = filesOf(attrs.policies);
    const importable = combine([ownImportable(ctx, policies), ...[...attrs.policies, ...attrs.deps].map(importableOf)]);
    const args: ValidateArgs = {
      sources: sourcesOf(attrs.srcs),
      definitions: sourcesOf(attrs.crds),
      minorVersion: minor,
      requiresSchemas: attrs.require_schemas,
      skippedKinds: attrs.skip_kinds,
      policies: policies.map(({ path }) => path),
      searchPaths: importable.searchPaths,
    };
    const inputs = uniqueFiles(
      [...args.sources, ...args.definitions].map(({ file }) => file),
      importable.files,
    );
    // The schemas are an installed package, which a remote worker lacks.
    return { files: [], test: { kind: "k8s_validate", args, inputs, sharing: "local" } };
  },
});
