import type { Artifact } from "../../src/exec/action.ts";
import type { ActionIO } from "../../src/exec/runner.ts";
import { withoutDuplicates } from "../../src/manifest/duplicates.ts";
import { findObjects } from "../../src/manifest/read.ts";
import { defaultNamespace } from "../../src/manifest/scope.ts";
import { readTemplate, type Substitution } from "../../src/manifest/substitute.ts";
import { writeObjects } from "../../src/manifest/write.ts";
import { type ImageStep, pinImages } from "./image-step.ts";

export interface RenderArgs {
  readonly sources: readonly Artifact[];
  readonly substitutions: readonly Substitution[];
  readonly namespace?: string;
  readonly clusterScopedKinds: readonly string[];
  readonly imageStep: ImageStep;
  readonly output: string;
}

export default function render(args: RenderArgs, io: ActionIO): void {
  const { sources, substitutions, namespace, clusterScopedKinds, imageStep, output } = args;
  const files = sources.flatMap((source) => io.inputs.pathsOf(source));
  const documents = files.flatMap((file) => readTemplate(io.inputs.text(file), file, substitutions, io.warn.bind(io)));
  const found = findObjects(documents);
  const all = found.map(({ object }) => object);
  if (namespace) defaultNamespace(all, namespace, clusterScopedKinds);
  const located = withoutDuplicates(found);
  pinImages(located, imageStep, io);
  io.write(output, writeObjects(located.map(({ object }) => object)));
}
