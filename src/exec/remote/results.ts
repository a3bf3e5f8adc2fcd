import { limit, limitExceeded } from "../../base/limits.ts";
import { compareText } from "../../base/text.ts";
import type { ActionResult, Artifact, FileEntry } from "../action.ts";
import { filesIn } from "../output-tree.ts";
import type { Content, Store } from "../store.ts";
import { type Blob, blobOf, bytesOf, type Cache, checkDigest, digestOf, fetchBlobs } from "./blobs.ts";
import { encodeTree, filesOfTree } from "./directories.ts";
import { RemoteError } from "./errors.ts";
import type { Digest, ResultMessage } from "./messages.ts";
import { type Report, readReport, remoteOutput, writeReport } from "./parcel.ts";

/** `contents` runs parallel to the result's files. */
export interface WholeResult {
  readonly result: ActionResult;
  readonly contents: readonly Content[];
}

/** A result of this machine's, as a worker would have given it, with the blobs that it refers to. */
export function encodeResult(
  outputs: readonly Artifact[],
  { result, contents }: WholeResult,
): { message: Partial<ResultMessage>; blobs: Blob[] } {
  const report = blobOf(writeReport(result));
  const trees = outputs
    .filter(({ directory }) => directory)
    .map((output) => {
      const inside = filesIn(output, result.files).map((f) => ({ ...f, path: f.path.slice(output.path.length + 1) }));
      return { path: remoteOutput(output.path), ...encodeTree(inside) };
    });
  const message = {
    outputFiles: outputs
      .flatMap((output) => (output.directory ? [] : filesIn(output, result.files)))
      .map((file) => ({ path: remoteOutput(file.path), digest: digestOf(file), isExecutable: file.executable })),
    outputDirectories: trees.map(({ path, tree }) => ({ path, treeDigest: tree.digest })),
    stdoutDigest: report.digest,
  };
  const files = result.files.map((file, i) => ({ digest: digestOf(file), content: contents[i]! }));
  // BuildBox counts a result as lost unless it has each directory by itself too.
  const listings = trees.flatMap(({ tree, directories }) => [tree, ...directories]);
  return { message, blobs: [...files, ...listings, report] };
}

/** Turns what a server says into a result, believing none of it. */
export class ResultReader {
  constructor(
    private readonly cache: Cache,
    private readonly store: Store,
  ) {}

  /** Throws unless the message has exactly the declared outputs, and every blob matches its digest. */
  async read(outputs: readonly Artifact[], message: ResultMessage): Promise<WholeResult> {
    // Some executors file failures too. Like any failure, it is to be tried afresh.
    if (message.exitCode !== 0) throw new RemoteError("missing", "it gives a failure as a result");
    const files = await this.listFiles(outputs, message);
    if (files.reduce((sum, { size }) => sum + size, 0) > limit("REMOTE_BYTES")) throw limitExceeded("REMOTE_BYTES");
    const [{ warnings, log }, contents] = await Promise.all([
      this.report(message),
      fetchBlobs(this.cache, this.store, files.map(digestOf)),
    ]);
    return { result: { files, warnings, log }, contents };
  }

  async report({ stdoutRaw, stdoutDigest }: ResultMessage): Promise<Report> {
    return readReport(await this.printed(stdoutRaw, stdoutDigest));
  }

  async stderr({ stderrRaw, stderrDigest }: ResultMessage): Promise<string> {
    return Buffer.from(await this.printed(stderrRaw, stderrDigest)).toString();
  }

  private async listFiles(outputs: readonly Artifact[], message: ResultMessage): Promise<FileEntry[]> {
    const given = [...message.outputFiles, ...message.outputDirectories];
    const declared = new Set(outputs.map(({ path }) => remoteOutput(path)));
    const stranger = given.find(({ path }) => !declared.delete(path));
    if (stranger) {
      throw new RemoteError("wrong", `its result has ${JSON.stringify(stranger.path)}, which the action does not make`);
    }
    const byPath = new Map(given.map((entry) => [entry.path, entry]));
    const groups = outputs.map(async ({ path, directory = false }): Promise<FileEntry[]> => {
      const entry = byPath.get(remoteOutput(path));
      if (!entry || "treeDigest" in entry !== directory) throw new RemoteError("wrong", `its result lacks ${path}`);
      if ("treeDigest" in entry) return filesOfTree(await this.small(checkDigest(entry.treeDigest, path)), path);
      const { hash, sizeBytes } = checkDigest(entry.digest, path);
      return [{ path, digest: hash, size: sizeBytes, executable: entry.isExecutable }];
    });
    return (await Promise.all(groups)).flat().sort((a, b) => compareText(a.path, b.path));
  }

  /** A server may give what was printed in the result, by digest, or both. */
  private async printed(raw: Uint8Array, digest: Digest | null): Promise<Uint8Array> {
    if (!digest?.sizeBytes || blobOf(raw).digest.hash === digest.hash) return raw;
    return this.small(checkDigest(digest, "the log"));
  }

  private async small(digest: Digest): Promise<Uint8Array> {
    if (digest.sizeBytes > limit("REPLY_BYTES")) throw limitExceeded("REPLY_BYTES");
    const [content] = await fetchBlobs(this.cache, this.store, [digest]);
    return bytesOf({ digest, content: content! });
  }
}
