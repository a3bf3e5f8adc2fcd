// One kustomization: gathers the objects of its files and bases, then generates and transforms.
import { posix } from "node:path";
import { BkError, formatPlace } from "../base/diagnostic.ts";
import { type DataMap, dig } from "../yaml/data.ts";
import { Mapping, type Node, Scalar } from "../yaml/nodes.ts";
import {
  hasOrigin,
  noteTransformer,
  type OriginNote,
  pluginOrigin,
  setFileOrigin,
  setOrigin,
} from "./build-metadata.ts";
import { fieldsAfter, joinConfigs } from "./config/custom-fields.ts";
import { type FieldConfig, NO_FIELDS } from "./config/field-specs.ts";
import { type Kustomization, kustomization, type Variable } from "./config/fields.ts";
import type { Folder } from "./folder.ts";
import { absorb } from "./generators/absorb.ts";
import { errorAt, isEmpty, placeOf, textOf } from "./objects/edit.ts";
import { dataOf, goJson } from "./objects/json-form.ts";
import { readDocuments, resourcesIn } from "./objects/read.ts";
import type { Resource } from "./objects/resource.ts";
import { ResourceSet } from "./objects/resource-set.ts";
import { isInline } from "./patches/patches.ts";
import { generatorFor, transformerFor } from "./plugins.ts";
import { generatorSteps, type Step, type TransformerStep, transformerSteps } from "./steps.ts";
import { bindVar, declareVar } from "./transformers/vars.ts";

/** What a kustomization hands to the one that includes it. */
export class Gathered {
  readonly resources = new ResourceSet();
  readonly vars = new Map<string, Variable>();
  config: FieldConfig = NO_FIELDS;
}

const API_VERSIONS = {
  Kustomization: "kustomize.config.k8s.io/v1beta1",
  Component: "kustomize.config.k8s.io/v1alpha1",
};

/** Adds to an error the line that led to it, unless that is the error's own. */
function explained(error: unknown, node: Node, relation: string): unknown {
  const place = placeOf(node);
  if (!(error instanceof BkError) || !place) return error;
  const own = error.diagnostic.place ?? place;
  const isSameLine = own.file === place.file && own.line === place.line;
  return error.within({
    place,
    notes: isSameLine ? [] : [`${relation} ${formatPlace({ ...place, column: undefined })}`],
  });
}

/** An empty list counts as content, except under the old names of fields. */
function isContent([key, value]: [string, Node]): boolean {
  if (/^(?:apiVersion|kind)$/i.test(key)) return false;
  if (value instanceof Scalar) return textOf(value) !== "";
  return !isEmpty(value) || !/^(?:bases|imageTags|helmChartInflationGenerator)$/i.test(key);
}

export class Overlay {
  readonly settings: Kustomization;
  /** The way to the kustomization file from the top one. */
  private readonly route: string;

  constructor(private readonly folder: Folder) {
    const name = folder.kustomizationName();
    this.route = posix.join(folder.route, name.text);
    const document = folder.settings(name);
    this.settings = kustomization(document, "a kustomization", folder.build);
    if (!(document instanceof Mapping && [...document.entries].some(isContent))) {
      const place = { file: folder.describe(folder.resolve(name.text)) };
      throw new BkError("this kustomization is empty", { place, fix: "list its files under resources" });
    }
    const { apiVersion, kind = "Kustomization", openapi } = this.settings;
    if (apiVersion && apiVersion.text !== API_VERSIONS[kind])
      throw errorAt(apiVersion, `the apiVersion of a ${kind} is ${API_VERSIONS[kind]}`);
    const schema = openapi.get("path");
    folder.build.schemas.choose(openapi.get("version"), schema && (folder.settings(schema) ?? new Mapping()));
  }

  /** A component works on what its includer has gathered so far. A base starts from nothing. */
  async gather(into = new Gathered()): Promise<Gathered> {
    const { settings, folder } = this;
    const { resources } = into;
    await this.include([...settings.resources, ...settings.bases], into);
    into.config = fieldsAfter(into.config, settings, folder);
    const generators = generatorSteps(settings, folder);
    for (const config of await this.pluginConfigs(settings.generators)) generators.push(generatorFor(config, folder));
    for (const step of generators) {
      try {
        const origin = this.originOf(step);
        for (const resource of await step.run()) {
          if (origin && !hasOrigin(resource)) setOrigin(resource, origin);
          absorb(resources, resource);
        }
      } catch (error) {
        throw explained(error, step.at, "in the generator at");
      }
    }
    for (const path of settings.components)
      await this.descend(path, "Component", (component) => component.gather(into));
    const transformers = transformerSteps(settings, into.config, folder);
    for (const config of await this.pluginConfigs(settings.transformers))
      transformers.push(transformerFor(config, folder));
    for (const step of transformers) {
      transform(resources, step);
      const origin = this.originOf(step);
      if (origin) noteTransformer(resources, origin);
    }
    for (const config of await this.pluginConfigs(settings.validators))
      validate(resources, transformerFor(config, folder));
    for (const variable of settings.vars) {
      bindVar(resources, variable);
      declareVar(into.vars, variable);
    }
    return into;
  }

  private originOf({ origin, kind, at }: Step<unknown>): OriginNote | undefined {
    return this.folder.build.annotatesOrigins ? (origin ?? pluginOrigin(this.route, { kind }, at)) : undefined;
  }

  private async descend(
    path: Scalar,
    kind: keyof typeof API_VERSIONS,
    work: (overlay: Overlay) => Promise<unknown>,
  ): Promise<void> {
    try {
      const overlay = new Overlay(this.folder.enter(path));
      if ((overlay.settings.kind ?? "Kustomization") !== kind) {
        throw kind === "Component"
          ? errorAt(path, `${path.text} is not a Component`, "list it under resources, or give it kind: Component")
          : errorAt(path, `${path.text} is a Component`, "list it under components");
      }
      await work(overlay);
    } catch (error) {
      throw explained(error, path, "included from");
    }
  }

  private async include(paths: readonly Scalar[], into: Gathered): Promise<void> {
    for (const path of paths) {
      if (!this.folder.isKustomization(path)) {
        this.add(path, () => this.folder.documents(path), posix.join(this.folder.route, path.text), into);
        continue;
      }
      await this.descend(path, "Kustomization", async (base) => {
        const { resources, config, vars } = await base.gather();
        for (const resource of resources.all) into.resources.add(resource);
        into.config = joinConfigs(into.config, config);
        for (const variable of vars.values()) declareVar(into.vars, variable);
      });
    }
  }

  private add(entry: Scalar, read: () => Node[], route: string, { resources }: Gathered): void {
    const { schemas, annotatesOrigins } = this.folder.build;
    try {
      for (const resource of resourcesIn(read(), schemas)) {
        if (annotatesOrigins) setFileOrigin(resource, route, entry);
        resources.add(resource);
      }
    } catch (error) {
      throw explained(error, entry, "included from");
    }
  }

  /** Configs are objects too, and may come from kustomizations of their own. Those written inline come first. */
  private async pluginConfigs(entries: readonly Scalar[]): Promise<Resource[]> {
    if (entries.length === 0) return [];
    const configs = new Gathered();
    for (const entry of entries.filter(isInline))
      this.add(entry, () => readDocuments(entry.text, entry), this.route, configs);
    await this.include(
      entries.filter((entry) => !isInline(entry)),
      configs,
    );
    return configs.resources.all;
  }
}

function transform(resources: ResourceSet, { run, at }: TransformerStep): void {
  try {
    run(resources);
  } catch (error) {
    throw explained(error, at, "while applying");
  }
}

function validate(resources: ResourceSet, step: TransformerStep): void {
  const snapshot = () =>
    resources.all.map(({ root, notes }) => {
      const data = dataOf(root);
      const labels = dig(data, "metadata", "labels");
      // A validator may leave this label, and change nothing else.
      if (labels instanceof Map && labels.delete("validated-by") && labels.size === 0) {
        (dig(data, "metadata") as DataMap).delete("labels");
      }
      return goJson([data, notes.earlier.length]);
    });
  const before = String(snapshot());
  transform(resources, step);
  if (String(snapshot()) !== before)
    throw errorAt(step.at, "this validator changes objects", "list it under transformers");
}
