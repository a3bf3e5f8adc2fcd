import { BkError } from "../base/diagnostic.ts";
import { CertificateError, isLoopback, NotTlsError, type Reply, type Request, send } from "../base/http.ts";
import { isRecord } from "../base/json.ts";
import { answerChallenge, type Challenge, type Grant, parseChallenge } from "./auth.ts";
import { type Credentials, type Environment, findCredentials } from "./credentials.ts";
import { parseJson } from "./model.ts";
import { canonicalRegistry, DOCKER_HUB } from "./reference.ts";

export interface ConnectionOptions {
  /** Hosts, with their ports, that may be spoken to in plain HTTP. Loopback always may. */
  readonly insecure?: readonly string[];
  /** Where Docker's configuration and its helpers are found. */
  readonly env?: Environment;
}

const LONGEST_EXPLANATION = 400;
/** A firewall in front of a plain HTTP registry may drop HTTPS without a word. */
const TLS_PROBE_MS = 10_000;

export function allowsPlainHttp({ host, hostname }: URL, insecure: readonly string[] = []): boolean {
  return isLoopback(hostname) || insecure.map(canonicalRegistry).some((each) => [host, `${host}:80`].includes(each));
}

/** What a registry said of an error: the standard's list, or else the start of whatever it sent. */
function explanation({ body }: Reply): string[] {
  const parsed = parseJson(body);
  const errors = isRecord(parsed) && Array.isArray(parsed.errors) ? parsed.errors.filter(isRecord) : [];
  const lines = errors.map(({ code, message, detail }) =>
    [code, message, detail].filter((part) => typeof part === "string" && part !== "").join(": "),
  );
  return (lines.length > 0 ? lines.slice(0, 5) : [body.toString()])
    .map((line) => line.replace(/[\s\p{Cc}]+/gu, " ").trim())
    .filter(Boolean);
}

/** One registry: its address, and the credentials and tokens that requests to it need. */
export class Connection {
  private origin: Promise<string> | undefined;
  private challenge: Challenge | undefined;
  private credentials: Promise<Credentials> | undefined;
  /** By scopes. */
  private readonly grants = new Map<string, Promise<Grant>>();
  private readonly tokens = new Set<string>();

  constructor(
    readonly registry: string,
    private readonly options: ConnectionOptions,
  ) {}

  /** `url` is a path, or an address that the registry gave. A 401 is answered once, which also renews a token. */
  async send(scopes: readonly string[], request: Request): Promise<Reply> {
    this.origin ??= this.findOrigin();
    const origin = await this.origin;
    const url = new URL(request.url, origin);
    if (url.protocol !== "https:" && !this.allowsPlainHttp(url)) {
      throw new BkError(`${this.registry} sends uploads to ${url.origin}, which is not HTTPS`, {
        fix: "have the proxy in front of the registry set X-Forwarded-Proto",
      });
    }
    if (url.origin !== origin) return send({ ...request, url });

    for (let isRetry = false; ; isRetry = true) {
      const pending = this.grantFor(scopes);
      const grant = (await pending) ?? {};
      if ("refusal" in grant) return grant.refusal;
      const { authorization } = grant;
      if (authorization) this.tokens.add(authorization.replace(/^\w+ /, ""));
      const headers = { ...request.headers, ...(authorization && { authorization }) };
      const reply = await send({ ...request, url, headers }).catch((error) => {
        const fix = `if it speaks only plain HTTP, add "${this.registry}" to insecure_registries in WORKSPACE.json`;
        throw error instanceof NotTlsError ? error.within({ fix }) : error;
      });
      // A challenge from wherever a redirect led is not the registry's, and gets no credentials.
      const isChallenge = reply.status === 401 && reply.url.origin === origin;
      const challenge = isChallenge && parseChallenge(reply.headers["www-authenticate"]);
      if (!challenge || isRetry) return reply;
      this.challenge = challenge;
      if (this.grants.get(String(scopes)) === pending) this.grants.delete(String(scopes));
    }
  }

  /** The error for a reply that is not a success. `doing` goes on from "cannot ". */
  async failure(doing: string, reply: Reply, fix?: string): Promise<BkError> {
    const { trail = [], identityToken, basic } = (await this.credentials) ?? {};
    const password =
      basic &&
      Buffer.from(basic, "base64")
        .toString()
        .replace(/^[^:]*:/, "");
    // Some servers quote the request in their errors.
    const secrets = [...this.tokens, identityToken, basic, password].filter((secret): secret is string => !!secret);
    const said = explanation(reply).map((line) =>
      secrets.reduce((text, secret) => text.replaceAll(secret, "***"), line).slice(0, LONGEST_EXPLANATION),
    );
    const isDenied = reply.status === 401 || reply.status === 403;
    const login = `run "docker login ${this.registry}" as a user who may`;
    const wait = "the registry limits requests: try again later, log in, or lower --push_parallelism";
    return new BkError(`cannot ${doing}: ${reply.url.host} answered ${reply.status}`, {
      notes: [...said, ...(isDenied ? trail : [])],
      fix: isDenied ? [login, fix].filter(Boolean).join("; or ") : reply.status === 429 ? wait : fix,
    });
  }

  private grantFor(scopes: readonly string[]): Promise<Grant> | undefined {
    const { challenge, grants } = this;
    if (challenge && !grants.has(String(scopes))) {
      this.credentials ??= findCredentials(this.registry, this.options.env ?? process.env);
      const grant = this.credentials.then((credentials) =>
        answerChallenge(challenge, credentials, scopes, (url) => this.allowsPlainHttp(url)),
      );
      grants.set(String(scopes), grant);
    }
    return grants.get(String(scopes));
  }

  private allowsPlainHttp(url: URL): boolean {
    return allowsPlainHttp(url, this.options.insecure);
  }

  /** HTTPS, unless plain HTTP is allowed and the port turns out not to speak TLS. */
  private async findOrigin(): Promise<string> {
    const host = this.registry === DOCKER_HUB ? "registry-1.docker.io" : this.registry;
    const [secure, plain] = [new URL(`https://${host}/v2/`), new URL(`http://${host}/v2/`)];
    if (!this.allowsPlainHttp(plain)) return secure.origin;
    try {
      await send({ url: secure, attempts: 1, silenceMs: TLS_PROBE_MS });
      return secure.origin;
    } catch (error) {
      if (!(error instanceof BkError) || error instanceof CertificateError) throw error;
      return plain.origin;
    }
  }
}
