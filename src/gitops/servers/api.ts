import { setTimeout as sleep } from "node:timers/promises";
import { BkError } from "../../base/diagnostic.ts";
import { pause, type Reply, type Request, send, shownUrl } from "../../base/http.ts";
import { interrupted } from "../../base/interrupt.ts";
import { printable } from "../../manifest/diff-render.ts";

/** The server understood, and said no. */
export class Refusal extends BkError {
  constructor(
    message: string,
    readonly status: number,
    readonly reason: string,
    fix?: string,
  ) {
    super(message, { notes: reason ? [reason] : [], fix });
  }
}

const RATE_LIMIT_WAITS = 3;
const LONGEST_WAIT_MS = 300_000;
const MERGE_ATTEMPTS = 6;
const LONGEST_REASON = 600;

/** How long a spent quota lasts. GitHub reports one as 403 or 429, and often with no `Retry-After`. */
function rateLimitMs({ status, headers, body }: Reply): number | undefined {
  if (status !== 403 && status !== 429) return undefined;
  if (headers["retry-after"]) return Number(headers["retry-after"]) * 1000;
  const [remaining, reset] = ["remaining", "reset"].map(
    (part) => headers[`x-ratelimit-${part}`] ?? headers[`ratelimit-${part}`],
  );
  if (remaining === "0" && reset) return Math.max(0, Number(reset) * 1000 - Date.now()) + 1000;
  return body.includes("secondary rate limit") ? 60_000 : undefined;
}

/** A git server's REST API: it waits out rate limits, and keeps the credentials out of every error. */
export class Api {
  constructor(
    private readonly server: string,
    private readonly headers: Readonly<Record<string, string>>,
    private readonly secrets: readonly string[],
  ) {}

  /** Gives a successful reply, or throws. */
  async send(request: Request): Promise<Reply> {
    for (let waits = 0; ; waits++) {
      const reply = await send({
        ...request,
        headers: { accept: "application/json", ...request.headers, ...this.headers },
      });
      if (reply.ok) return reply;
      const waitMs = rateLimitMs(reply);
      if (waitMs === undefined || !(waitMs <= LONGEST_WAIT_MS) || waits === RATE_LIMIT_WAITS)
        throw this.refusal(request, reply);
      await sleep(waitMs, undefined, { signal: interrupted });
    }
  }

  async json<T>(method: string, url: string, content?: object): Promise<T> {
    const body = content && JSON.stringify(content);
    return this.parse(
      await this.send({ method, url, body, headers: body ? { "content-type": "application/json" } : {} }),
    );
  }

  /** Every item of a list that is paged by number, as GitLab's and Gitea's are. */
  async list<T>(url: string, query: Readonly<Record<string, string>>): Promise<T[]> {
    const items: T[] = [];
    for (let page = 1; ; page++) {
      // The link itself is not followed: behind a proxy it often names a host that is not the one to trust.
      const reply = await this.send({ url: `${url}?${new URLSearchParams({ ...query, page: String(page) })}` });
      const found = this.parse<T[]>(reply);
      if (!Array.isArray(found)) throw this.misfit(reply);
      items.push(...found);
      if (found.length === 0 || !(reply.headers["x-next-page"] || /rel="next"/.test(String(reply.headers.link))))
        return items;
    }
  }

  parse<T>(reply: Reply): T {
    try {
      return JSON.parse(reply.body.toString() || "null");
    } catch {
      throw this.misfit(reply);
    }
  }

  /** What a server said, made fit for a log. */
  quote(text: string): string {
    const clean = this.secrets.reduce((rest, secret) => rest.replaceAll(secret, "***"), text);
    return printable(clean.replace(/\s+/g, " ").trim().slice(0, LONGEST_REASON));
  }

  private misfit({ url }: Reply): BkError {
    return new BkError(`${shownUrl(url)} does not answer as ${this.server} does`, {
      fix: "check the server's address",
    });
  }

  private refusal({ method = "GET" }: Request, reply: Reply): Refusal {
    const { status, url, body } = reply;
    const fixes: Record<number, string> = {
      401: "check that the token is right and has not expired",
      403: "the token must be allowed to write pull requests in this repository",
      404: "check the repository's name, and that the token may see it",
    };
    const fix = rateLimitMs(reply) === undefined ? fixes[status] : "the rate limit is spent: run again later";
    return new Refusal(
      `${this.server} answered ${status} to ${method} ${shownUrl(url)}`,
      status,
      this.quote(body.toString()),
      fix,
    );
  }
}

/** Servers check a new commit for conflicts in the background, and until then refuse to merge with these statuses. */
export async function onceChecked(statuses: readonly number[], merge: () => Promise<unknown>): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      return void (await merge());
    } catch (error) {
      if (!(error instanceof Refusal && statuses.includes(error.status)) || attempt === MERGE_ATTEMPTS) throw error;
      await pause(attempt + 1);
    }
  }
}
