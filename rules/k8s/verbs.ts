import { UsageError } from "../../src/base/diagnostic.ts";
import { type Flags, type FlagValues, parseFlags } from "../../src/base/flags.ts";
import type { FileTree } from "../../src/exec/file-tree.ts";
import { type DeliveryContext, type RunContext, type Runnable, uniqueFiles, type Verb } from "../../src/graph/rule.ts";
import { joinManifests } from "../../src/manifest/write.ts";
import { type ImagePush, pushFlags, pushInputs } from "../oci/providers.ts";
import { Manifests, type Unit } from "./provider.ts";

export function flagsOf<F extends Flags>({ args }: RunContext, known: F): FlagValues<F> {
  const parsed = parseFlags(args, known);
  const [stray] = [...parsed.args, ...parsed.rest];
  if (stray === undefined) return parsed.flags;
  throw new UsageError(`unexpected argument "${stray}" after --`, { fix: "name every target before the --" });
}

function print(units: readonly Unit[], { files, terminal }: RunContext): number {
  terminal.out(joinManifests(units.map(({ file }) => files.text(file.path))));
  return 0;
}

/**
 * The built files as they are to be delivered, which differ where a unit has `resolve_tags`. It throws for a tag that
 * cannot be resolved, so call it before anything changes.
 */
export async function withResolvedTags(
  units: readonly Pick<Unit, "file" | "relocatable" | "tags">[],
  context: Pick<DeliveryContext, "files" | "workspace">,
): Promise<FileTree> {
  const late = units.filter(({ tags }) => tags.resolvesWhenRun);
  return late.length > 0 ? (await import("./resolve-tags.ts")).resolveUnits(late, context) : context.files;
}

export function showing(units: readonly Unit[]): Runnable {
  return {
    inputs: units.map(({ file }) => file),
    async run(context) {
      flagsOf(context, {});
      return print(units, context);
    },
  };
}

/** Loads the registry client only if there is something to push. */
export async function pushImages(
  pushes: readonly ImagePush[],
  context: DeliveryContext,
  parallelism?: number,
): Promise<void> {
  if (pushes.length > 0) await (await import("../oci/publish.ts")).publishImages(pushes, context, parallelism);
}

export function pushing(pushes: readonly ImagePush[]): Runnable {
  return {
    inputs: pushInputs(pushes),
    async run(context) {
      const { push_parallelism } = flagsOf(context, pushFlags);
      await pushImages(pushes, context, push_parallelism);
      return 0;
    },
  };
}

export const show: Verb = {
  name: "show",
  doc: "Prints the objects. Nothing is pushed.",
  of(target) {
    const units = target.get(Manifests);
    return units && showing(units);
  },
};

export const resolve: Verb = {
  name: "resolve",
  doc: "Pushes the images, then prints the objects.",
  isDefault: true,
  of(target) {
    const units = target.get(Manifests);
    if (!units) return undefined;
    const push = pushing(units.flatMap(({ pushes }) => pushes));
    return {
      inputs: uniqueFiles(showing(units).inputs, push.inputs),
      async run(context) {
        const files = await withResolvedTags(units, context);
        await push.run(context);
        return print(units, { ...context, files });
      },
    };
  },
};
