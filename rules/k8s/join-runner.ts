import type { ActionIO } from "../../src/exec/runner.ts";
import { joinManifests } from "../../src/manifest/write.ts";

export interface JoinArgs {
  readonly files: readonly string[];
  readonly output: string;
}

export default function join({ files, output }: JoinArgs, io: ActionIO): void {
  io.write(output, joinManifests(files.map((file) => io.inputs.text(file))));
}
