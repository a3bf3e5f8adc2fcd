import { setMaxListeners } from "node:events";
import pLimit from "p-limit";
import { BkError } from "../../base/diagnostic.ts";
import { CertificateError, type Reply, type Request, send } from "../../base/http.ts";
import { type Blob, type Cache, type Receiver, streamOf, worthSending } from "./blobs.ts";
import type { Endpoint } from "./config.ts";
import { AUTHORITY_FIX, CREDENTIALS_FIX, RemoteError } from "./errors.ts";
import { type Digest, decode, encode, type ResultMessage } from "./messages.ts";

const TRANSFERS = 16;
/** A smaller blob is sent sooner than asked about. */
const WORTH_ASKING_BYTES = 64 << 10;

function refusal(method: string, { status }: Reply): RemoteError {
  const message = `it answers ${method} with ${status}`;
  if (status === 404) return new RemoteError("missing", message);
  if (status === 413) return new RemoteError("refused", `${message}: an output is larger than it takes`);
  return new RemoteError("down", message, { fix: status === 401 || status === 403 ? CREDENTIALS_FIX : undefined });
}

/** Bazel's HTTP protocol: results under /ac/ and contents under /cas/, each by its hash. */
export class HttpCache implements Cache {
  private readonly closing = new AbortController();
  private readonly transfers = pLimit(TRANSFERS);
  private readonly base: string;

  constructor(private readonly endpoint: Endpoint) {
    const { url, instanceName } = endpoint;
    const instance = instanceName.split("/").filter(Boolean).map(encodeURIComponent);
    this.base = [url.href.replace(/\/+$/, ""), ...instance].join("/");
    setMaxListeners(0, this.closing.signal);
  }

  async findResult(action: Digest): Promise<ResultMessage> {
    return decode("ActionResult", (await this.request("GET", `ac/${action.hash}`)).body);
  }

  async saveResult(action: Digest, result: Partial<ResultMessage>): Promise<void> {
    const body = encode("ActionResult", result);
    await this.put(`ac/${action.hash}`, body.length, body);
  }

  async upload(blobs: readonly Blob[], { overwrite = false } = {}): Promise<void> {
    await this.transfers.map(worthSending(blobs), async (blob) => {
      const { hash, sizeBytes } = blob.digest;
      if (!overwrite && sizeBytes > WORTH_ASKING_BYTES && (await this.has(blob.digest))) return;
      await this.put(`cas/${hash}`, sizeBytes, () => streamOf(blob));
    });
  }

  async download(digests: readonly Digest[], receive: Receiver): Promise<void> {
    await this.transfers.map(digests, (digest) =>
      this.request("GET", `cas/${digest.hash}`, { receive: (body) => receive(digest, body) }),
    );
  }

  close(): void {
    this.closing.abort();
  }

  private has({ hash }: Digest): Promise<boolean> {
    // Whatever is amiss, the upload that follows will say so.
    return this.request("HEAD", `cas/${hash}`).then(
      () => true,
      () => false,
    );
  }

  private async put(name: string, size: number, body: Request["body"]): Promise<void> {
    const headers = { "content-length": String(size), "content-type": "application/octet-stream" };
    await this.request("PUT", name, { headers, body });
  }

  private async request(method: string, name: string, extras: Partial<Request> = {}): Promise<Reply> {
    const { headers, tls, attempts, timeoutMs: silenceMs } = this.endpoint;
    const { signal } = this.closing;
    const request = { ...extras, url: `${this.base}/${name}`, headers: { ...headers, ...extras.headers } };
    const reply = await send({ ...request, method, tls, attempts, silenceMs, signal }).catch((error) => {
      if (signal.aborted) throw new RemoteError("down", "it was given up");
      if (!(error instanceof BkError) || error instanceof RemoteError) throw error;
      const fix = error instanceof CertificateError ? AUTHORITY_FIX : error.diagnostic.fix;
      throw new RemoteError("down", error.message.replace(`cannot reach ${request.url}: `, ""), { fix });
    });
    // Some servers say "no content" for an entry that they lack.
    if (method === "GET" && reply.status === 204) throw new RemoteError("missing", "it has no such entry");
    if (!reply.ok) throw refusal(method, reply);
    return reply;
  }
}
