import fs from "node:fs";
import path from "node:path";
import type { FileEntry } from "../action.ts";
import type { Keyed } from "../executor.ts";
import { type Blob, blobOf, digestOf } from "./blobs.ts";
import type { RemoteConfig } from "./config.ts";
import { encodeDirectories } from "./directories.ts";
import { compareNames, type Digest, encode, sortedPairs } from "./messages.ts";
import { ALLOW_SECRETS, INPUT_FOLDER, ORDER_FILE, type Order, RUNNER_FOLDER, remoteOutput } from "./parcel.ts";

/** An action in the API's terms. It is the same for caching and for execution, so that each finds the other's results. */
export interface Description {
  readonly digest: Digest;
  /** The Action and Command messages. They hold paths and digests, but no arguments and no contents. */
  readonly messages: readonly Blob[];
  /** All else that a worker needs. */
  readonly inputs: readonly Blob[];
}

type ShippedFile = FileEntry & { readonly blob: Blob };

interface Runner {
  readonly folder: { readonly name: string; readonly digest: Digest };
  readonly blobs: readonly Blob[];
}

/** Where node is looked for: the API leaves it open whether a worker has a PATH of its own. */
const WORKER_PATH = "/usr/local/bin:/usr/bin:/bin";
/** The runner keeps a test's time itself, and needs a little longer to say so. */
const REPORTING_SECONDS = 30;

function shipped(file: string, content: Uint8Array): ShippedFile {
  const blob = blobOf(content);
  return { path: file, digest: blob.digest.hash, size: content.length, executable: false, blob };
}

/** The runner's script, with every file of the bundle that it names, near or far. */
function readRunner(script: string): Runner {
  const files = [shipped("package.json", Buffer.from('{"type":"module"}'))];
  const names = new Set([path.basename(script)]);
  for (const name of names) {
    const content = fs.readFileSync(path.join(path.dirname(script), name));
    files.push(shipped(name, content));
    for (const [, other] of content.toString().matchAll(/"\.\/([\w.-]+\.js)"/g)) {
      if (fs.existsSync(path.join(path.dirname(script), other!))) names.add(other!);
    }
  }
  const [folder] = encodeDirectories(files);
  return {
    folder: { name: RUNNER_FOLDER, digest: folder!.digest },
    blobs: [folder!, ...files.map(({ blob }) => blob)],
  };
}

export class Describer {
  private runner: Runner | undefined;
  /** A limit that the user has raised holds on the worker too. */
  private readonly environment = sortedPairs({
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => name.startsWith("BK_MAX_"))),
    PATH: WORKER_PATH,
  });

  constructor(
    private readonly runnerScript: string,
    private readonly config: Pick<RemoteConfig, "platform" | "node">,
  ) {}

  /** An action that `mayMakeSecrets` reaches a worker only by the user's leave, so the worker holds nothing back. */
  describe({ action, inputs, key }: Keyed, mayMakeSecrets: boolean): Description {
    const { kind, args, owner, outputs, timeoutSeconds } = action;
    const entries = inputs.map(({ path, digest, size, executable }) => ({ path, digest, size, executable }));
    const order: Order = {
      kind,
      args,
      owner,
      key,
      timeoutSeconds,
      inputs: entries,
      outputs: outputs.map(({ path, directory }) => ({ path, directory })),
    };
    this.runner ??= readRunner(this.runnerScript);
    const orderFile = shipped(ORDER_FILE, Buffer.from(JSON.stringify(order)));
    const placed = new Map(entries.map((file) => [file.path, { ...file, path: `${INPUT_FOLDER}/${file.path}` }]));
    const directories = encodeDirectories([orderFile, ...placed.values()], [this.runner.folder]);

    const properties = sortedPairs(this.config.platform);
    const platform = properties.length > 0 ? { properties } : null;
    const paths = (some: typeof outputs) => some.map((output) => remoteOutput(output.path)).sort(compareNames);
    const script = `${RUNNER_FOLDER}/${path.basename(this.runnerScript)}`;
    const command = encode("Command", {
      arguments: [this.config.node, script, ...(mayMakeSecrets ? [ALLOW_SECRETS] : [])],
      environmentVariables: this.environment,
      outputPaths: paths(outputs),
      // Where servers before version 2.2 look for the outputs and the platform.
      outputFiles: paths(outputs.filter(({ directory }) => !directory)),
      outputDirectories: paths(outputs.filter(({ directory }) => directory)),
      platform,
    });
    const commandBlob = blobOf(command);
    const actionBlob = blobOf(
      encode("Action", {
        commandDigest: commandBlob.digest,
        inputRootDigest: directories[0]!.digest,
        // Servers refuse a timeout above their own limit, so only one that the target has is asked for.
        timeout: timeoutSeconds === undefined ? null : { seconds: timeoutSeconds + REPORTING_SECONDS },
        platform,
      }),
    );
    return {
      digest: actionBlob.digest,
      messages: [actionBlob, commandBlob],
      inputs: [
        ...directories,
        ...this.runner.blobs,
        orderFile.blob,
        ...inputs.map((file) => ({ digest: digestOf(file), content: { file: file.location } })),
      ],
    };
  }
}
