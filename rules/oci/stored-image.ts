import fs from "node:fs";
import path from "node:path";
import type { FileTree } from "../../src/exec/file-tree.ts";
import type { ActionIO } from "../../src/exec/runner.ts";
import type { OciImage } from "../../src/oci/image.ts";
import { type Folder, LARGEST_IN_MEMORY, type LocalBlob, layoutFiles, openLayout } from "../../src/oci/layout.ts";

// How images pass from one action to the next: as an OCI layout, with the digest in a file beside it.

export interface ImageOutputs {
  readonly layout: string;
  readonly digest: string;
}

/** The two files of a layer's folder: its content, and its `Layer` as JSON. */
export const LAYER_BLOB = "layer.tar.gz";
export const LAYER_FACTS = "layer.json";

export function localBlob(files: FileTree, file: string): LocalBlob {
  return files.entry(file).size > LARGEST_IN_MEMORY ? { file: files.locate(file) } : files.read(file);
}

export function folderAt(files: FileTree, root: string): Folder {
  return (name) => {
    const file = path.posix.join(root, name);
    return files.has(file) ? localBlob(files, file) : undefined;
  };
}

export function loadImage(files: FileTree, layout: string): OciImage {
  return openLayout(folderAt(files, layout));
}

function writeBlob(io: ActionIO, output: string, blob: LocalBlob): void {
  if (Buffer.isBuffer(blob)) return io.write(output, blob);
  const copy = path.join(io.scratch(), "blob");
  fs.copyFileSync(blob.file, copy, fs.constants.COPYFILE_FICLONE);
  fs.chmodSync(copy, 0o644);
  io.adopt(output, copy);
}

export function storeImage(io: ActionIO, { layout, digest }: ImageOutputs, image: OciImage): void {
  // umoci finds an image in a layout only by name.
  const files = layoutFiles(image, [{ "org.opencontainers.image.ref.name": "latest" }]);
  for (const [name, blob] of files) writeBlob(io, `${layout}/${name}`, blob);
  io.write(digest, image.root.digest);
}
