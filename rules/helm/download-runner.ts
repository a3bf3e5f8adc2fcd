import path from "node:path";
import type { ActionIO } from "../../src/exec/runner.ts";
import { download } from "../../src/workspace/fetch.ts";

export interface DownloadArgs {
  readonly url: string;
  readonly sha256: string;
  readonly output: string;
}

export default async function downloadChart({ output, ...pin }: DownloadArgs, io: ActionIO): Promise<void> {
  const file = path.join(io.scratch(), "chart");
  await download(pin, file);
  io.adopt(output, file);
}
