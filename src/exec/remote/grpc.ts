import { randomUUID } from "node:crypto";
import { setMaxListeners } from "node:events";
import { isIP } from "node:net";
import { checkServerIdentity } from "node:tls";
import { Client, credentials, Metadata, type ServiceError, status } from "@grpc/grpc-js";
import { isLoopback, pause } from "../../base/http.ts";
import { limit } from "../../base/limits.ts";
import type { Endpoint } from "./config.ts";
import { AUTHORITY_FIX, CREDENTIALS_FIX, RemoteError, type Trouble } from "./errors.ts";
import { decode, encode, type Messages, type Status } from "./messages.ts";

const API = "/build.bazel.remote.execution.v2";
const BYTES = "/google.bytestream.ByteStream";

/** Each method's path, with the messages that it takes and gives. */
export const METHODS = {
  GetCapabilities: [`${API}.Capabilities/GetCapabilities`, "GetCapabilitiesRequest", "ServerCapabilities"],
  GetActionResult: [`${API}.ActionCache/GetActionResult`, "GetActionResultRequest", "ActionResult"],
  UpdateActionResult: [`${API}.ActionCache/UpdateActionResult`, "UpdateActionResultRequest", "ActionResult"],
  FindMissingBlobs: [
    `${API}.ContentAddressableStorage/FindMissingBlobs`,
    "FindMissingBlobsRequest",
    "FindMissingBlobsResponse",
  ],
  BatchUpdateBlobs: [
    `${API}.ContentAddressableStorage/BatchUpdateBlobs`,
    "BatchUpdateBlobsRequest",
    "BatchUpdateBlobsResponse",
  ],
  BatchReadBlobs: [
    `${API}.ContentAddressableStorage/BatchReadBlobs`,
    "BatchReadBlobsRequest",
    "BatchReadBlobsResponse",
  ],
  Read: [`${BYTES}/Read`, "ReadRequest", "ReadResponse"],
  Write: [`${BYTES}/Write`, "WriteRequest", "WriteResponse"],
  Execute: [`${API}.Execution/Execute`, "ExecuteRequest", "Operation"],
  WaitExecution: [`${API}.Execution/WaitExecution`, "WaitExecutionRequest", "Operation"],
} as const satisfies Record<string, readonly [string, keyof Messages, keyof Messages]>;

type Method = keyof typeof METHODS;
type Sent<M extends Method> = Partial<Messages[(typeof METHODS)[M][1]]>;
type Received<M extends Method> = Messages[(typeof METHODS)[M][2]];

const { UNAVAILABLE, DEADLINE_EXCEEDED, UNAUTHENTICATED, PERMISSION_DENIED, UNIMPLEMENTED, NOT_FOUND } = status;
const { UNKNOWN, INTERNAL, ABORTED, RESOURCE_EXHAUSTED, CANCELLED } = status;
const PASSING = [UNAVAILABLE, DEADLINE_EXCEEDED, UNKNOWN, INTERNAL, ABORTED, RESOURCE_EXHAUSTED];
const DOWN = [UNAVAILABLE, DEADLINE_EXCEEDED, UNAUTHENTICATED, PERMISSION_DENIED, UNIMPLEMENTED, CANCELLED];

/** A status other than OK, of a call or of one item in a reply. */
export class StatusError extends RemoteError {
  readonly code: status;
  /** Whether a later try might fare better. */
  readonly isPassing: boolean;

  constructor({ code, message }: Status, trouble?: Trouble) {
    const isUntrusted = code === UNAVAILABLE && /certificate/i.test(message);
    const isDenied = code === UNAUTHENTICATED || code === PERMISSION_DENIED;
    // The library wraps the cause of a failed connection in words of its own.
    const cause = message
      .replace(/^.*Last error: (Error: )?|\.? Resolution note:.*$| \([\d-]+T[\d:.]+Z\)/gs, "")
      .trim();
    const reason = /wrong version number/.test(cause) ? "it does not speak TLS" : cause;
    super(
      trouble ?? (code === NOT_FOUND ? "missing" : DOWN.includes(code) ? "down" : "refused"),
      [status[code] ?? `status ${code}`, reason].filter(Boolean).join(": "),
      { fix: isUntrusted ? AUTHORITY_FIX : isDenied ? CREDENTIALS_FIX : undefined },
    );
    this.code = code;
    this.isPassing = PASSING.includes(code) && !isUntrusted;
  }
}

const failureOf = ({ code, details }: ServiceError) => new StatusError({ code, message: details });
const silence = () => new StatusError({ code: DEADLINE_EXCEEDED, message: "it stopped answering" });
const asIs = (bytes: Buffer) => bytes;
const invocationId = randomUUID();

/** One gRPC server. Each of its three ways to call makes one try; `retrying` makes more. */
export class GrpcConnection {
  private readonly client: Client;
  private readonly metadata = new Metadata();
  private readonly closing = new AbortController();

  constructor(readonly endpoint: Endpoint) {
    const { url, headers, tls } = endpoint;
    const isSecure = url.protocol === "grpcs:";
    const address = url.protocol === "unix:" ? url.href : `${url.hostname}:${url.port || (isSecure ? 443 : 80)}`;
    const host = url.hostname.replace(/^\[|\]$/g, "");
    const security = isSecure
      ? credentials.createSsl(tls.ca, tls.key, tls.cert, {
          checkServerIdentity: (_, certificate) => checkServerIdentity(host, certificate),
        })
      : credentials.createInsecure();
    this.client = new Client(address, security, {
      // The library always names the server in the handshake, and TLS allows no IP address there.
      ...(isSecure && isIP(host) && { "grpc.ssl_target_name_override": "ip-address.invalid" }),
      "grpc.max_receive_message_length": limit("REPLY_BYTES"),
      "grpc.primary_user_agent": `bk/${BK_VERSION}`,
      "grpc.enable_http_proxy": Number(!isLoopback(url.hostname)),
      // Until the channel connects again, a call fails without trying.
      "grpc.initial_reconnect_backoff_ms": 100,
      "grpc.enable_channelz": 0,
      "grpc.service_config_disable_resolution": 1,
    });
    for (const [name, value] of Object.entries(headers)) this.metadata.set(name, value);
    const toolDetails = { toolName: "bk", toolVersion: BK_VERSION };
    const about = encode("RequestMetadata", { toolDetails, toolInvocationId: invocationId });
    this.metadata.set(`${API.slice(1)}.requestmetadata-bin`, about);
    setMaxListeners(0, this.closing.signal);
  }

  async retrying<T>(work: () => Promise<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await work();
      } catch (error) {
        if (!(error instanceof StatusError && error.isPassing) || attempt >= this.endpoint.attempts) throw error;
        await pause(attempt, undefined, this.closing.signal).catch(() => Promise.reject(error));
      }
    }
  }

  async call<M extends Method>(method: M, request: Sent<M>): Promise<Received<M>> {
    const [path, sent, received] = this.open(method);
    const options = { deadline: Date.now() + this.endpoint.timeoutMs };
    const reply = await new Promise<Buffer>((resolve, reject) => {
      const done = (error: ServiceError | null, bytes?: Buffer) => (error ? reject(failureOf(error)) : resolve(bytes!));
      this.track(this.client.makeUnaryRequest(path, asIs, asIs, encode(sent, request), this.metadata, options, done));
    });
    return decode(received, reply) as Received<M>;
  }

  /** The replies to one request. A stream may take any time, as long as it is never silent for `silenceMs`. */
  async *receive<M extends Method>(
    method: M,
    request: Sent<M>,
    silenceMs = this.endpoint.timeoutMs,
  ): AsyncIterable<Received<M>> {
    const [path, sent, received] = this.open(method);
    const stream = this.track(
      this.client.makeServerStreamRequest(path, asIs, asIs, encode(sent, request), this.metadata),
    );
    // Leaving early cancels the call, which the library reports as an error.
    stream.on("error", () => {});
    const timer = setTimeout(() => stream.destroy(silence()), silenceMs);
    try {
      for await (const reply of stream) {
        timer.refresh();
        yield decode(received, reply) as Received<M>;
      }
    } catch (error) {
      throw error instanceof RemoteError ? error : failureOf(error as ServiceError);
    } finally {
      clearTimeout(timer);
      stream.cancel();
    }
  }

  /** The one reply to many requests. A server may give it before it has heard them all. */
  async send<M extends Method>(method: M, requests: AsyncIterable<Sent<M>>): Promise<Received<M>> {
    const [path, sent, received] = this.open(method);
    let timer: NodeJS.Timeout | undefined;
    let cancel: (() => void) | undefined;
    const reply = new Promise<Buffer>((resolve, reject) => {
      const done = (error: ServiceError | null, bytes?: Buffer) => (error ? reject(failureOf(error)) : resolve(bytes!));
      const stream = this.track(this.client.makeClientStreamRequest(path, asIs, asIs, this.metadata, done));
      timer = setTimeout(() => reject(silence()), this.endpoint.timeoutMs);
      cancel = () => stream.cancel();
      const written = (request: Sent<M>) => new Promise((next) => stream.write(encode(sent, request), next));
      const feed = async () => {
        for await (const request of requests) {
          if (await Promise.race([written(request).then(() => false), ended])) return;
          timer!.refresh();
        }
        stream.end();
      };
      const ended = new Promise<true>((end) => stream.once("status", () => end(true)));
      feed().catch(reject);
    });
    try {
      return decode(received, await reply) as Received<M>;
    } finally {
      clearTimeout(timer);
      cancel?.();
    }
  }

  close(): void {
    this.closing.abort();
    this.client.close();
  }

  private open(method: Method): readonly [string, keyof Messages, keyof Messages] {
    if (this.closing.signal.aborted) throw new StatusError({ code: CANCELLED, message: "it was given up" });
    return METHODS[method];
  }

  private track<Call extends NodeJS.EventEmitter & { cancel(): void }>(call: Call): Call {
    const cancel = () => call.cancel();
    this.closing.signal.addEventListener("abort", cancel);
    call.once("status", () => this.closing.signal.removeEventListener("abort", cancel));
    return call;
  }
}
