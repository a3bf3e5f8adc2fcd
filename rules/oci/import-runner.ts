import type { ActionIO } from "../../src/exec/runner.ts";
import { importImage, unpack } from "../../src/oci/import.ts";
import { folderAt, type ImageOutputs, localBlob, storeImage } from "./stored-image.ts";

export interface ImportArgs {
  readonly outputs: ImageOutputs;
  readonly source: string;
  readonly isFolder: boolean;
  readonly tag?: string;
}

export default async function adoptImage({ outputs, source, isFolder, tag }: ImportArgs, io: ActionIO): Promise<void> {
  const request = { name: source, tag, scratch: io.scratch() };
  const folder = isFolder ? folderAt(io.inputs, source) : await unpack(localBlob(io.inputs, source), request);
  storeImage(io, outputs, await importImage(folder, request));
}
