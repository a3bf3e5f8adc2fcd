import type { ActionIO } from "../../src/exec/runner.ts";
import type { KustomizeResult, Origin } from "../../src/kustomize/index.ts";
import { isSame } from "../../src/manifest/diff-fields.ts";
import { KUBECTL_YAML } from "../../src/manifest/read.ts";
import { valueAt } from "../../src/why/fields.ts";
import type { Lead, Question } from "../../src/why/tracer.ts";
import { toData } from "../../src/yaml/nodes.ts";
import { readYaml } from "../../src/yaml/read.ts";
import type { KustomizeArgs } from "./action.ts";
import { runEngine } from "./embedded-runner.ts";
import { buildWith } from "./steps.ts";

export default async function trace(
  args: KustomizeArgs,
  io: ActionIO,
  { documents, positions, placeOf }: Question,
): Promise<Lead[][]> {
  let result!: KustomizeResult;
  await buildWith(
    async (overrides) => {
      result = await runEngine(args, io, overrides);
      return result.text;
    },
    args,
    io,
  );
  const built = readYaml(result.text, args.output).map((node) => toData(node, KUBECTL_YAML));

  function toLeads({ how, place, position, copiedFrom = [] }: Origin): Lead[] {
    // Nobody can open a kustomization that the rule made up.
    const isMadeUp = Object.hasOwn(args.extraFiles ?? {}, place.file);
    const lead: Lead = isMadeUp
      ? { how: `${how}, from the target's attributes`, place: placeOf() }
      : { how: how === "helm" ? "rendered by helm, which is opaque: the trace stops here" : how, place, position };
    return [
      lead,
      ...copiedFrom.flatMap(toLeads).map((copied) => ({ ...copied, how: `copied from: ${copied.how}`, isMinor: true })),
    ];
  }

  return positions.map(({ document, path }) => {
    const leads = (result.trace.field(document, path) ?? []).flatMap(toLeads);
    const final = valueAt(documents[document], path);
    if (isSame(valueAt(built[document], path), final)) return leads;
    const isImage = /^\S+@sha256:\w{64}$/.test(String(final));
    const last = isImage
      ? { place: placeOf("images"), how: "image pinned to its digest" }
      : { place: placeOf("substitutions", "deps"), how: "placeholder filled in" };
    return [last, ...leads];
  });
}
