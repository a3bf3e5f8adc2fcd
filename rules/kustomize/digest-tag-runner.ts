import type { ActionIO } from "../../src/exec/runner.ts";
import { readDigest } from "../oci/providers.ts";

export interface DigestTagArgs {
  readonly digest: string;
  readonly output: string;
}

const TAG_LENGTH = 7;

export default function writeTag({ digest, output }: DigestTagArgs, io: ActionIO): void {
  io.write(output, readDigest(io.inputs, digest).replace("sha256:", "").slice(0, TAG_LENGTH));
}
