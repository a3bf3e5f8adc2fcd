import { isUtf8 } from "node:buffer";
import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { BkError } from "../../src/base/diagnostic.ts";
import type { ActionIO } from "../../src/exec/runner.ts";
import { imageVariables } from "../../src/manifest/images.ts";
import type { KubeObject } from "../../src/manifest/object.ts";
import { KUBECTL_YAML } from "../../src/manifest/read.ts";
import { fillScalars } from "../../src/manifest/substitute.ts";
import { joinManifests } from "../../src/manifest/write.ts";
import { goStyle } from "../../src/yaml/go-style.ts";
import { Mapping, toData } from "../../src/yaml/nodes.ts";
import { readYaml } from "../../src/yaml/read.ts";
import { writeYaml } from "../../src/yaml/write.ts";
import { concernsImageStep, pinImages, readImages } from "../k8s/image-step.ts";
import { KUSTOMIZATION_NAMES, type KustomizeArgs, type Templating } from "./action.ts";
import { locateInInputs, Placeholders } from "./placeholder-step.ts";

/** Files to lay over an action's inputs, by path. */
export type Overrides = ReadonlyMap<string, Uint8Array>;

/** Runs kustomize, and gives what it prints. */
export type Engine = (overrides: Overrides) => Promise<string>;

/** For a path that a kustomization names, which may be a file or a base. */
export function missingPath(io: ActionIO, missing: string): BkError {
  const asBase = path.posix.extname(missing) ? [] : KUSTOMIZATION_NAMES;
  const candidates = [missing, ...asBase.map((name) => path.posix.join(missing, name))];
  return io.missing({ candidates, fileAttribute: "srcs", targetAttribute: "deps" });
}

/** Fills in the files of generated ConfigMaps, and gives the strings that must not be filled in after kustomize. */
function settleFiles(
  templating: Templating,
  placeholders: Placeholders,
  overrides: Map<string, Uint8Array>,
  io: ActionIO,
): Set<string> {
  const { dataFiles, verbatimFiles } = templating;
  const settled = new Set<string>();
  const keep = (text: string) => {
    settled.add(text);
    return text;
  };
  for (const file of dataFiles) {
    const content = io.inputs.read(file);
    if (!isUtf8(content)) continue;
    const text = verbatimFiles.includes(file) ? content.toString() : placeholders.fill(content.toString());
    overrides.set(file, Buffer.from(keep(text)));
  }
  for (const file of verbatimFiles.filter((each) => !dataFiles.includes(each))) {
    for (const document of readYaml(io.inputs.text(file), file)) fillScalars(document, keep);
  }
  return settled;
}

/** Substitutes placeholders, then images. A document that neither changes keeps kustomize's bytes. */
function finish(
  yaml: string,
  args: KustomizeArgs,
  io: ActionIO,
  placeholders?: Placeholders,
  settled?: ReadonlySet<string>,
): string {
  const documents = yaml
    .split(/^---\n/m)
    .filter(Boolean)
    .map((text) => {
      const written = readYaml(text, args.output)[0]!;
      const node = placeholders
        ? fillScalars(written, (part) => (settled?.has(part) ? part : placeholders.fill(part)))
        : written;
      // Its lines are in no file yet, so errors get no node to point at.
      return { text, written, node: new Mapping(), object: toData(node, KUBECTL_YAML) as KubeObject };
    });
  if (!args.allowsLabels) placeholders?.refuseUndeclaredImages();
  placeholders?.warnOfNearMisses("If it is right as it is, add the file to verbatim");
  pinImages(documents, args.imageStep, io, {
    locate: (text) => locateInInputs(io, text),
    allowsLabels: args.allowsLabels,
    skipsPlaceholders: placeholders !== undefined,
    usedElsewhere: placeholders?.usedImages(),
  });
  return joinManifests(
    documents.map(({ text, written, object }) =>
      isDeepStrictEqual(toData(written, KUBECTL_YAML), object) ? text : writeYaml([object], goStyle),
    ),
  );
}

/** The step before kustomize. */
export function prepare({ extraFiles = {}, templating, imageStep }: KustomizeArgs, io: ActionIO) {
  const overrides = new Map(Object.entries(extraFiles).map(([file, text]) => [file, Buffer.from(text) as Uint8Array]));
  const placeholders = templating && new Placeholders(templating, io, imageVariables(readImages(imageStep, io)));
  return { overrides, placeholders, settled: placeholders && settleFiles(templating, placeholders, overrides, io) };
}

export async function buildWith(engine: Engine, args: KustomizeArgs, io: ActionIO): Promise<void> {
  const { overrides, placeholders, settled } = prepare(args, io);
  const yaml = await engine(overrides);
  const isFinal = !placeholders && !concernsImageStep(args.imageStep, yaml);
  io.write(args.output, isFinal ? yaml : finish(yaml, args, io, placeholders, settled));
}
