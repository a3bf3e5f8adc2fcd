import { BkError } from "../../src/base/diagnostic.ts";
import type { ActionIO } from "../../src/exec/runner.ts";
import { isSame } from "../../src/manifest/diff-fields.ts";
import { withoutDuplicates } from "../../src/manifest/duplicates.ts";
import { findObjects, placeOfField } from "../../src/manifest/read.ts";
import { defaultNamespace } from "../../src/manifest/scope.ts";
import { readTemplate, type Substitution } from "../../src/manifest/substitute.ts";
import { leavesOf } from "../../src/why/explain.ts";
import { valueAt } from "../../src/why/fields.ts";
import type { Lead, Position, Question } from "../../src/why/tracer.ts";
import type { Node } from "../../src/yaml/nodes.ts";
import type { RenderArgs } from "./render-runner.ts";

/** Takes the steps of rendering again, and compares a field's value from one to the next. */
export default function trace(args: RenderArgs, io: ActionIO, { documents, positions, placeOf }: Question): Lead[][] {
  const files = args.sources.flatMap((source) => io.inputs.pathsOf(source));
  const read = (substitutions: readonly Substitution[]) =>
    files.map((file) => readTemplate(io.inputs.text(file), file, substitutions, () => {}));
  const templates = read(args.substitutions);
  const found = findObjects(templates.flat());
  const asWritten = found.map(({ object }) => structuredClone(object));
  if (args.namespace)
    defaultNamespace(
      found.map(({ object }) => object),
      args.namespace,
      args.clusterScopedKinds,
    );
  const kept = withoutDuplicates(found).map((each) => found.indexOf(each));

  const positionOf = new Map<Node, Position>();
  for (const roots of templates) {
    for (const [document, root] of roots.entries())
      for (const { node, path } of leavesOf(root)) positionOf.set(node, { document, path });
  }
  // A substitution had a hand in the fields that change when its value does.
  const variations = args.substitutions.flatMap(([key, value]) => {
    try {
      return {
        key,
        objects: findObjects(
          read(args.substitutions.map((each) => (each[0] === key ? [key, `${value}x`] : each))).flat(),
        ),
      };
    } catch (error) {
      if (error instanceof BkError) return [];
      throw error;
    }
  });

  return positions.map(({ document, path }) => {
    const index = kept[document]!;
    const [written, placed] = [valueAt(asWritten[index], path), valueAt(found[index]!.object, path)];
    const leads: Lead[] = [];
    if (!isSame(placed, valueAt(documents[document], path)))
      leads.push({ place: placeOf("images"), how: "image pinned to its digest" });
    if (!isSame(written, placed)) return [...leads, { place: placeOf("namespace"), how: "the target's namespace" }];
    for (const { key, objects } of variations) {
      if (!isSame(written, valueAt(objects[index]?.object, path)))
        leads.push({ place: placeOf("substitutions"), how: `substitution of ${key}` });
    }
    const leaf = leavesOf(found[index]!.node).find((each) => String(each.path) === String(path));
    const place = placeOfField(found[index]!, path);
    return place ? [...leads, { place, how: "template", position: leaf && positionOf.get(leaf.node) }] : leads;
  });
}
