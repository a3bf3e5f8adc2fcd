import type { ActionSpec } from "../../src/exec/action.ts";
import type { Analysis, RuleContext } from "../../src/graph/rule.ts";
import { Image } from "./providers.ts";
import type { ImageOutputs } from "./stored-image.ts";

// What the rules that make an image share.

export const digestOutput = (name: string) => [`${name}.digest`];

/** Adds the action that makes the target's image: the layout NAME/ and the file NAME.digest. */
export function addImageAction<Args extends { outputs: ImageOutputs }>(
  ctx: Pick<RuleContext, "label" | "declareFile" | "declareDirectory" | "addAction">,
  { args, ...spec }: Omit<ActionSpec, "args" | "outputs"> & { args: Omit<Args, "outputs"> },
  name = ctx.label.name,
): Image {
  const layout = ctx.declareDirectory(name);
  const digest = ctx.declareFile(`${name}.digest`);
  const outputs: ImageOutputs = { layout: layout.path, digest: digest.path };
  ctx.addAction({ ...spec, args: { ...args, outputs }, outputs: [layout, digest] });
  return { layout, digest };
}

export function provideImage(image: Image): Analysis {
  return { files: [image.layout], providers: [Image.of(image)] };
}
