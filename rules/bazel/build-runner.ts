import fs from "node:fs";
import path from "node:path";
import { BkError } from "../../src/base/diagnostic.ts";
import { statIfPresent } from "../../src/base/stat-cache.ts";
import type { ActionIO } from "../../src/exec/runner.ts";
import { buildWithBazel, type Invocation } from "./client.ts";

export interface BazelArgs {
  readonly invocation: Invocation;
  readonly copies: readonly { readonly from: string; readonly to: string }[];
}

/** Follows links, of which Bazel's folders are made, and drops the read-only modes that it gives everything. */
function copy(from: string, to: string): void {
  if (!fs.statSync(from).isDirectory()) {
    fs.copyFileSync(from, to, fs.constants.COPYFILE_FICLONE);
    return fs.chmodSync(to, fs.statSync(from).mode & 0o100 ? 0o755 : 0o644);
  }
  fs.mkdirSync(to);
  // The manifest of a runfiles folder lists this machine's paths.
  const names = fs.readdirSync(from).filter((name) => name !== "MANIFEST" || !from.endsWith(".runfiles"));
  for (const name of names) copy(path.join(from, name), path.join(to, name));
}

export default async function build({ invocation, copies }: BazelArgs, io: ActionIO): Promise<void> {
  await buildWithBazel(invocation);
  for (const { from, to } of copies) {
    if (!statIfPresent(from)) {
      throw new BkError(`Bazel built ${invocation.target}, but ${from} is not there`, {
        fix: "if it builds remotely, have it download outputs with --remote_download_toplevel",
      });
    }
    const made = path.join(io.scratch(), "output");
    copy(from, made);
    io.adopt(to, made);
  }
}
