import path from "node:path";
import type { ActionIO } from "../../src/exec/runner.ts";
import { makeLayer } from "../../src/oci/layer.ts";
import { LAYER_BLOB, LAYER_FACTS, localBlob } from "./stored-image.ts";

export interface LayerArgs {
  readonly archive: string;
  readonly output: string;
}

export default async function compress({ archive, output }: LayerArgs, io: ActionIO): Promise<void> {
  const file = path.join(io.scratch(), LAYER_BLOB);
  const layer = await makeLayer(localBlob(io.inputs, archive), archive, file);
  io.adopt(`${output}/${LAYER_BLOB}`, file);
  io.write(`${output}/${LAYER_FACTS}`, JSON.stringify(layer));
}
