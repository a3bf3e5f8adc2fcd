import http from "node:http";
import https from "node:https";
import type { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { BkError } from "./diagnostic.ts";
import { errorCode } from "./files.ts";
import { interrupted } from "./interrupt.ts";
import { limit, limitExceeded } from "./limits.ts";

export interface Request {
  readonly url: string | URL;
  readonly method?: string;
  /** Names in lower case. */
  readonly headers?: Readonly<Record<string, string>>;
  /** A stream comes from a function, so that it can be sent again. */
  readonly body?: string | Uint8Array | (() => Readable);
  /** Takes a successful reply's body as a stream, in place of `body`. It is called afresh after a dropped connection. */
  readonly receive?: (body: Readable) => Promise<void>;
  /** 1 for a request that must not be repeated blindly. */
  readonly attempts?: number;
  /** How long the server may say nothing. */
  readonly silenceMs?: number;
  /** Gives the request up. Defaults to Ctrl-C. */
  readonly signal?: AbortSignal;
  /** An authority to trust in place of the usual ones, and a certificate to show with its key. */
  readonly tls?: Pick<https.RequestOptions, "ca" | "cert" | "key">;
}

export interface Reply {
  readonly status: number;
  readonly ok: boolean;
  readonly headers: http.IncomingHttpHeaders;
  readonly body: Buffer;
  /** Who answered, after redirects. */
  readonly url: URL;
}

/** No reply came, though a later try might get one. */
export class ConnectionError extends BkError {}

/** The server speaks TLS, but is not to be trusted. */
export class CertificateError extends BkError {}

export class NotTlsError extends BkError {}

const ATTEMPTS = 6;
const MOST_REDIRECTS = 10;
const SILENCE_MS = 120_000;
const FIRST_PAUSE_MS = 200;
const LONGEST_PAUSE_MS = 120_000;
const PASSING_FAULTS = /^(ECONNRESET|EPIPE|ETIMEDOUT|ECONNABORTED|EAI_AGAIN|ERR_STREAM_PREMATURE_CLOSE)$/;
/** What may follow a redirect to another origin. Servers take credentials in headers of many names. */
const HARMLESS_HEADERS = ["accept", "content-length", "content-type", "range", "user-agent"];

export function isLoopback(hostname: string): boolean {
  return /^(localhost|.*\.localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

/** A URL to show: its query and user part may hold secrets. */
export function shownUrl({ origin, pathname }: URL): string {
  return origin + pathname;
}

export async function agentFor(url: URL): Promise<http.Agent | undefined> {
  if (isLoopback(url.hostname) || !Object.keys(process.env).some((name) => /^(https?|all)_proxy$/i.test(name)))
    return undefined;
  const proxy = (await import("proxy-from-env")).getProxyForUrl(url.href);
  return proxy ? new (await import("https-proxy-agent")).HttpsProxyAgent(proxy) : undefined;
}

async function exchange(url: URL, request: Request): Promise<http.IncomingMessage> {
  const { method = "GET", headers, body, signal = interrupted, silenceMs = SILENCE_MS, tls } = request;
  const agent = await agentFor(url);
  return new Promise((resolve, reject) => {
    const options = {
      ...tls,
      method,
      agent,
      signal,
      timeout: silenceMs,
      headers: { "user-agent": `bk/${BK_VERSION}`, ...headers },
    };
    const outgoing = (url.protocol === "https:" ? https : http).request(url, options, (incoming) => {
      // A server may refuse before it has read the body, the rest of which would hold the socket for ever.
      incoming.on("close", () => outgoing.writableFinished || outgoing.destroy());
      resolve(incoming);
    });
    outgoing.on("error", reject);
    outgoing.on("timeout", () => outgoing.destroy(Object.assign(new Error("timed out"), { code: "ETIMEDOUT" })));
    if (typeof body !== "function") return void outgoing.end(body);
    const stream = body().on("error", (error) => outgoing.destroy(error));
    stream.pipe(outgoing.on("close", () => stream.destroy()));
  });
}

async function readAll(incoming: Readable, url: URL): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let room = limit("REPLY_BYTES");
  for await (const chunk of incoming) {
    room -= chunk.length;
    if (room < 0) throw limitExceeded("REPLY_BYTES", { file: shownUrl(url) });
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

async function follow(request: Request, redirects = 0): Promise<Reply> {
  const url = new URL(request.url);
  const incoming = await exchange(url, request);
  const { statusCode: status = 0, headers } = incoming;
  const ok = status >= 200 && status < 300;
  const body = ok && request.receive ? await request.receive(incoming) : await readAll(incoming, url);
  if (![301, 302, 303, 307, 308].includes(status) || !headers.location)
    return { status, ok, headers, url, body: body ?? Buffer.alloc(0) };
  const next = new URL(headers.location, url);
  if (redirects === MOST_REDIRECTS) throw new BkError(`${shownUrl(url)} redirects without end`);
  if (next.protocol !== "https:" && next.protocol !== url.protocol) {
    throw new BkError(`${shownUrl(url)} redirects to ${shownUrl(next)}, which is not HTTPS`);
  }
  const kept = Object.entries(request.headers ?? {}).filter(
    ([name]) =>
      (next.origin === url.origin || HARMLESS_HEADERS.includes(name)) && !(status === 303 && /^content-/.test(name)),
  );
  const asGet = status === 303 && request.method !== "HEAD" && { method: "GET", body: undefined };
  return follow({ ...request, ...asGet, url: next, headers: Object.fromEntries(kept) }, redirects + 1);
}

/** What went wrong on the network, in words. Anything else, such as a full disk, is handed back as it is. */
function explain(error: unknown, url: URL): unknown {
  const code = errorCode(error);
  if (code === undefined || interrupted.aborted || /^(ENOSPC|ENOENT|EDQUOT|EROFS|EIO)$/.test(code)) return error;
  const message = `cannot reach ${shownUrl(url)}: ${(error as Error).message.trim() || code}`;
  if (/wrong version number|packet length too long/.test(message)) {
    return new NotTlsError(`cannot reach ${shownUrl(url)}: it does not speak TLS`);
  }
  if (PASSING_FAULTS.test(code)) return new ConnectionError(message);
  if (!/CERT|SIGNATURE/.test(code)) return new BkError(message);
  return new CertificateError(message, { fix: "for a private authority, set NODE_EXTRA_CA_CERTS to its certificate" });
}

export function isPassingFault({ status }: Reply): boolean {
  return status === 408 || status === 429 || (status >= 500 && status !== 501);
}

/** How long the server asks to be left alone: NaN if it does not say. */
function askedPauseMs(reply?: Reply): number {
  const asked = reply?.headers["retry-after"] ?? "";
  return /^\d+$/.test(asked) ? Number(asked) * 1000 : Date.parse(asked) - Date.now();
}

/** Waits before try number `attempt + 1`: as long as the server asks, or else longer each time. */
export async function pause(attempt: number, reply?: Reply, signal = interrupted): Promise<void> {
  const askedMs = askedPauseMs(reply);
  const backoffMs = FIRST_PAUSE_MS * 2 ** (attempt - 1) * (0.75 + Math.random() / 2);
  await sleep(Math.min(askedMs >= 0 ? askedMs : backoffMs, LONGEST_PAUSE_MS), undefined, { signal });
}

/** Repeats requests that only make sense together, each sent with `attempts: 1`, while the last meets a passing fault. */
export async function withRetries(
  requests: () => Promise<Reply>,
  attempts = ATTEMPTS,
  signal?: AbortSignal,
): Promise<Reply> {
  for (let attempt = 1; ; attempt++) {
    let reply: Reply | undefined;
    try {
      reply = await requests();
      // A limit that lifts in hours is better reported than waited for.
      if (!isPassingFault(reply) || attempt === attempts || askedPauseMs(reply) > LONGEST_PAUSE_MS) return reply;
    } catch (error) {
      if (!(error instanceof ConnectionError) || attempt === attempts) throw error;
    }
    await pause(attempt, reply, signal);
  }
}

/** Makes a request. 429, 5xx and dropped connections are tried again; credentials never follow a redirect elsewhere. */
export async function send(request: Request): Promise<Reply> {
  const address = String(request.url);
  if (!URL.canParse(address) || !/^https?:/.test(address)) {
    throw new BkError(`${address.replace(/[^/]*@|\?.*/g, "")} is not an http or https address`);
  }
  const once = () => follow(request).catch((error) => Promise.reject(explain(error, new URL(address))));
  return withRetries(once, request.attempts, request.signal);
}
