import { randomUUID } from "node:crypto";
import pLimit from "p-limit";
import { type Blob, bytesOf, type Cache, type Receiver, streamOf, worthSending } from "./blobs.ts";
import type { Endpoint } from "./config.ts";
import { isTrouble, RemoteError } from "./errors.ts";
import { GrpcConnection, StatusError } from "./grpc.ts";
import type { Digest, ResultMessage, Status } from "./messages.ts";

const SHA256 = 1;
/** Well under the 4 MiB that gRPC servers usually take in one message, and soon sent on a slow line. */
const LARGEST_BATCH = 1 << 20;
/** More than a digest and its framing take. */
const BYTES_PER_ITEM = 128;
const TRANSFERS = 16;

/** Groups items so that no group weighs more than `most`. */
function batches<T>(items: readonly T[], most: number, weigh: (item: T) => number): T[][] {
  const groups: T[][] = [];
  let room = 0;
  for (const item of items) {
    if (weigh(item) > room) {
      groups.push([]);
      room = most;
    }
    groups.at(-1)!.push(item);
    room -= weigh(item);
  }
  return groups;
}

const weight = ({ sizeBytes }: Digest) => sizeBytes + BYTES_PER_ITEM;

/** The answer about each digest, in their order. Throws for one that failed, or was passed over. */
function answersFor<Answer extends { digest: Digest | null; status: Status | null }>(
  digests: readonly Digest[],
  answers: readonly Answer[],
): Answer[] {
  const byHash = new Map(answers.map((answer) => [answer.digest?.hash, answer]));
  return digests.map(({ hash }) => {
    const answer = byHash.get(hash);
    if (!answer) throw new RemoteError("wrong", `it says nothing about the blob ${hash}`);
    if (answer.status?.code) throw new StatusError(answer.status);
    return answer;
  });
}

/** The API's action cache and content store. Small blobs travel in batches, large ones by ByteStream. */
export class GrpcCache implements Cache {
  private readonly server: GrpcConnection;
  private readonly instanceName: string;
  private readonly transfers = pLimit(TRANSFERS);
  /** By hash, so that an input of many actions is asked about and sent once. */
  private readonly uploads = new Map<string, Promise<void>>();
  private batchBytes: Promise<number> | undefined;

  constructor(endpoint: Endpoint) {
    this.server = new GrpcConnection(endpoint);
    this.instanceName = endpoint.instanceName;
  }

  async findResult(actionDigest: Digest): Promise<ResultMessage> {
    await this.largestBatch();
    return this.call("GetActionResult", { instanceName: this.instanceName, actionDigest });
  }

  async saveResult(actionDigest: Digest, actionResult: Partial<ResultMessage>, description: readonly Blob[]) {
    await this.upload(description);
    await this.call("UpdateActionResult", { instanceName: this.instanceName, actionDigest, actionResult });
  }

  async upload(blobs: readonly Blob[], { overwrite = false } = {}): Promise<void> {
    const wanted = worthSending(blobs);
    if (overwrite) return this.transmit(wanted);
    const fresh = wanted.filter(({ digest }) => !this.uploads.has(digest.hash));
    const own = this.lacking(fresh).then((lacking) => this.transmit(lacking));
    for (const { digest } of fresh) this.uploads.set(digest.hash, own);
    const others = new Set(wanted.map(({ digest }) => this.uploads.get(digest.hash)!));
    others.delete(own);
    // Another's failure may be due to a blob that is none of these.
    const outcomes = Promise.allSettled(others);
    await own.catch((error) => {
      for (const { digest } of fresh) this.uploads.delete(digest.hash);
      throw error;
    });
    if ((await outcomes).some(({ status }) => status === "rejected")) await this.upload(wanted);
  }

  /** For when the server turns out to have dropped something since it was sent. */
  forgetUploads(): void {
    this.uploads.clear();
  }

  download(digests: readonly Digest[], receive: Receiver): Promise<void> {
    const inBatch = async (batch: Digest[]) => {
      const { responses } = await this.server.call("BatchReadBlobs", {
        instanceName: this.instanceName,
        digests: batch,
      });
      for (const [i, { data }] of answersFor(batch, responses).entries()) await receive(batch[i]!, [data]);
    };
    return this.transfer(
      digests,
      (digest) => digest,
      inBatch,
      (digest) => receive(digest, this.read(digest)),
    );
  }

  close(): void {
    this.server.close();
  }

  private readonly call: GrpcConnection["call"] = (method, request) =>
    this.server.retrying(() => this.server.call(method, request));

  private largestBatch(): Promise<number> {
    this.batchBytes ??= this.call("GetCapabilities", { instanceName: this.instanceName }).then(
      ({ cacheCapabilities }) => {
        const { digestFunctions = [], maxBatchTotalSizeBytes: most = 0 } = cacheCapabilities ?? {};
        if (digestFunctions.length > 0 && !digestFunctions.includes(SHA256)) {
          throw new RemoteError("down", "it does not take SHA-256 digests");
        }
        return most > 0 ? Math.min(most, LARGEST_BATCH) : LARGEST_BATCH;
      },
      (error) => {
        if (!(error instanceof RemoteError) || isTrouble(error, "down")) throw error;
        throw new RemoteError("down", error.message, { fix: "check --remote_instance_name" });
      },
    );
    return this.batchBytes;
  }

  private async lacking(blobs: readonly Blob[]): Promise<Blob[]> {
    const lacking: Blob[] = [];
    for (const batch of batches(blobs, LARGEST_BATCH, () => BYTES_PER_ITEM)) {
      const request = { instanceName: this.instanceName, blobDigests: batch.map(({ digest }) => digest) };
      const missing = new Set((await this.call("FindMissingBlobs", request)).missingBlobDigests.map((d) => d.hash));
      lacking.push(...batch.filter(({ digest }) => missing.has(digest.hash)));
    }
    return lacking;
  }

  private transmit(blobs: readonly Blob[]): Promise<void> {
    const inBatch = async (batch: Blob[]) => {
      const requests = batch.map((blob) => ({ digest: blob.digest, data: bytesOf(blob) }));
      const { responses } = await this.server.call("BatchUpdateBlobs", { instanceName: this.instanceName, requests });
      answersFor(
        batch.map(({ digest }) => digest),
        responses,
      );
    };
    return this.transfer(
      blobs,
      ({ digest }) => digest,
      inBatch,
      (blob) => this.write(blob),
    );
  }

  /** Moves items in batches, and alone those that fit in none. */
  private async transfer<T>(
    items: readonly T[],
    digestOf: (item: T) => Digest,
    inBatch: (batch: T[]) => Promise<void>,
    alone: (item: T) => Promise<void>,
  ): Promise<void> {
    const most = await this.largestBatch();
    const weigh = (item: T) => weight(digestOf(item));
    const small = items.filter((item) => weigh(item) <= most);
    const moves = [
      ...batches(small, most, weigh).map((batch) => () => inBatch(batch)),
      ...items.filter((item) => weigh(item) > most).map((item) => () => alone(item)),
    ];
    await Promise.all(moves.map((move) => this.transfers(() => this.server.retrying(move))));
  }

  private resource(...steps: (string | number)[]): string {
    return [...(this.instanceName ? [this.instanceName] : []), ...steps].join("/");
  }

  private async *read({ hash, sizeBytes }: Digest): AsyncIterable<Uint8Array> {
    const resourceName = this.resource("blobs", hash, sizeBytes);
    for await (const { data } of this.server.receive("Read", { resourceName })) yield data;
  }

  private async write(blob: Blob): Promise<void> {
    const { hash, sizeBytes } = blob.digest;
    const resourceName = this.resource("uploads", randomUUID(), "blobs", hash, sizeBytes);
    async function* requests() {
      let writeOffset = 0;
      for await (const data of streamOf(blob) as AsyncIterable<Uint8Array>) {
        yield { resourceName, writeOffset, data, finishWrite: writeOffset + data.length >= sizeBytes };
        writeOffset += data.length;
      }
    }
    const { committedSize } = await this.server.send("Write", requests());
    if (committedSize !== sizeBytes) {
      throw new RemoteError("refused", `it kept ${committedSize} of the ${sizeBytes} bytes of ${hash}`);
    }
  }
}
