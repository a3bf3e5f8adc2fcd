// An embedded kustomize 5.7.1. It gives the bytes that `kustomize build` gives, or refuses and says why.
import { posix } from "node:path";
import type { Diagnostic } from "../base/diagnostic.ts";
import { applyBuildMetadata } from "./build-metadata.ts";
import { Build, Folder } from "./folder.ts";
import { addHashes } from "./generators/hash.ts";
import type { KustomizeOptions } from "./host.ts";
import type { Id } from "./objects/identity.ts";
import { inOutputOrder, isLocalConfig, printObjects, tidyAnnotations } from "./output.ts";
import { Overlay } from "./overlay.ts";
import { Trace } from "./trace.ts";
import { resolveNameReferences } from "./transformers/name-references.ts";
import { resolveVars } from "./transformers/vars.ts";
import { warnOfNeedlessNamespaces, warnOfStaleReferences } from "./warnings.ts";

export { KUSTOMIZE_VERSION } from "./build-metadata.ts";
export type { ChartRenderer, ChartRequest, Files, KustomizeOptions } from "./host.ts";
export type { FieldPath, Origin, Trace, TracedField } from "./trace.ts";

export interface KustomizeResult {
  /** What `kustomize build` prints. */
  readonly text: string;
  /** The same, object by object. */
  readonly objects: readonly { readonly id: Id; readonly text: string }[];
  readonly warnings: readonly Diagnostic[];
  /** Where each field of the output came from. It costs nothing until it is asked. */
  readonly trace: Trace;
}

/** Builds the kustomization in a folder of `options.files`. */
export async function kustomize(folder: string, options: KustomizeOptions): Promise<KustomizeResult> {
  const build = new Build(options);
  const overlay = new Overlay(new Folder(build, posix.join(folder, ".").replace(/(?<=.)\/$/, "")));
  const { buildMetadata, sortOptions } = overlay.settings;
  build.annotatesOrigins = buildMetadata.length > 0;
  const { resources, config, vars } = await overlay.gather();

  addHashes(resources);
  resolveNameReferences(resources, config);
  if (vars.size > 0) resolveVars(resources, vars, config.varReference, build);
  for (const resource of resources.all) {
    resource.validate();
    resources.checkUnique(resource);
    if (isLocalConfig(resource)) resources.delete(resource);
  }
  warnOfStaleReferences(resources, build);

  const unwanted = applyBuildMetadata(resources, buildMetadata, build);
  const ordered = inOutputOrder(resources.all, sortOptions);
  for (const resource of ordered) tidyAnnotations(resource, unwanted);
  warnOfNeedlessNamespaces(ordered, build);
  const texts = printObjects(ordered);
  return {
    // Joined with + so that the texts are copied only if the whole is read.
    text: texts.reduce((all, text) => (all ? `${all}---\n${text}` : text), ""),
    objects: ordered.map(({ id }, i) => ({ id, text: texts[i]! })),
    warnings: build.warnings,
    trace: new Trace(ordered.map(({ root }) => root)),
  };
}
