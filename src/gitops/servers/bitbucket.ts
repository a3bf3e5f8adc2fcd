import { Api } from "./api.ts";
import type { GitServer, PullRequest } from "./server.ts";

interface Pull extends PullRequest {
  /** Every change must name the version that it builds on. */
  readonly version: number;
  readonly reviewers: readonly string[];
}

interface Ref {
  readonly id: string;
  readonly repository?: { readonly id?: number };
}

interface PullReply {
  readonly id: number;
  readonly version: number;
  readonly title: string;
  readonly description?: string;
  readonly draft?: boolean;
  readonly fromRef: Ref;
  readonly toRef: Ref;
  readonly reviewers?: readonly { readonly user: { readonly name: string } }[];
  readonly links?: { readonly self?: readonly { readonly href: string }[] };
}

interface Page {
  readonly values: readonly PullReply[];
  readonly isLastPage?: boolean;
  readonly nextPageStart?: number;
}

export const BITBUCKET_ENDPOINT = /\/projects\/([^/]+)\/repos\/([^/]+)\/pull-requests$/;
const STRATEGIES = { merge: "no-ff", squash: "squash", rebase: "rebase-ff-only" };

/** Bitbucket Server and Data Center. With no user, the password is an HTTP access token. */
export function bitbucket(endpoint: string, user: string | undefined, password: string): GitServer<Pull> {
  const basic = Buffer.from(`${user}:${password}`).toString("base64");
  const authorization = user ? `Basic ${basic}` : `Bearer ${password}`;
  const api = new Api("Bitbucket", { authorization, "x-atlassian-token": "no-check" }, [basic, password]);
  const [, key, slug] = BITBUCKET_ENDPOINT.exec(endpoint)!;
  const ref = (branch: string) => ({ id: `refs/heads/${branch}`, repository: { slug, project: { key } } });

  const toPull = ({ id, version, title, description = "", draft = false, reviewers = [], links }: PullReply): Pull => ({
    number: id,
    version,
    url: links?.self?.[0]?.href ?? `${endpoint.replace(/\/rest\/api\/[^/]+/, "")}/${id}`,
    title,
    body: description,
    isDraft: draft,
    reviewers: reviewers.map((reviewer) => reviewer.user.name),
  });

  /** A push raises the version in the background, so it is read just before it is needed. */
  const latest = async ({ number }: Pull) => toPull(await api.json("GET", `${endpoint}/${number}`));

  /** Reviewers that an update leaves out are taken off. */
  async function save({ number, version, title, body, reviewers }: Pull): Promise<Pull> {
    const fields = { version, title, description: body, reviewers: reviewers.map((name) => ({ user: { name } })) };
    return toPull(await api.json("PUT", `${endpoint}/${number}`, fields));
  }

  async function act(pull: Pull, action: string, fields: object = {}): Promise<void> {
    const { number, version } = await latest(pull);
    await api.json("POST", `${endpoint}/${number}/${action}?version=${version}`, { ...fields, version });
  }

  return {
    mostBodyBytes: 32_767,
    login: { host: new URL(endpoint).hostname, user: user ?? "x-token-auth", password },

    async find({ head, base }) {
      const query = new URLSearchParams({ state: "OPEN", direction: "OUTGOING", at: ref(head).id, limit: "100" });
      for (let start: number | undefined = 0; start !== undefined; ) {
        const page: Page = await api.json("GET", `${endpoint}?${query}&start=${start}`);
        const found = page.values.find(
          ({ fromRef, toRef }) =>
            fromRef.id === ref(head).id && toRef.id === ref(base).id && fromRef.repository?.id === toRef.repository?.id,
        );
        if (found) return toPull(found);
        start = page.isLastPage ? undefined : page.nextPageStart;
      }
      return undefined;
    },

    async create({ head, base }, { title, body }, isDraft) {
      const fields = {
        title,
        description: body,
        fromRef: ref(head),
        toRef: ref(base),
        ...(isDraft && { draft: true }),
      };
      return toPull(await api.json("POST", endpoint, fields));
    },

    update: async (pull, { title, body }) => save({ ...(await latest(pull)), title, body }),
    close: (pull) => act(pull, "decline"),

    async addReviewers(pull, names) {
      const current = await latest(pull);
      return save({ ...current, reviewers: [...new Set([...current.reviewers, ...names])] });
    },

    autoMerge: (pull, method) => act(pull, "merge", { autoMerge: true, strategyId: STRATEGIES[method] }),
  };
}
