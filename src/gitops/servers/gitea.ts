import { BkError } from "../../base/diagnostic.ts";
import { Api, onceChecked, Refusal } from "./api.ts";
import type { GitServer, PullRequest } from "./server.ts";

interface End {
  readonly ref: string;
  readonly repo_id: number;
}

interface PullReply {
  readonly number: number;
  readonly html_url: string;
  readonly title: string;
  readonly body: string;
  readonly head: End;
  readonly base: End;
}

const DRAFT = /^(WIP:|\[WIP\])\s*/i;
const titled = (title: string, isDraft: boolean) => (isDraft ? `WIP: ${title}` : title);

function toPull({ number, html_url, title, body }: PullReply): PullRequest {
  return { number, url: html_url, title: title.replace(DRAFT, ""), body, isDraft: DRAFT.test(title) };
}

/** Gitea, and Forgejo, which keeps its API. */
export function gitea(host: string, project: string, token: string): GitServer {
  const api = new Api("Gitea", { authorization: `token ${token}` }, [token]);
  const repository = `${host.replace(/\/api\/v1$/, "")}/api/v1/repos/${project.split("/").map(encodeURIComponent).join("/")}`;
  const pulls = `${repository}/pulls`;
  return {
    // What a MySQL TEXT column holds, as older installations have.
    mostBodyBytes: 65_535,
    login: { host: new URL(host).hostname, user: "oauth2", password: token },

    async find({ head, base }) {
      const found = (await api.list<PullReply>(pulls, { state: "open", limit: "50" })).find(
        (pull) => pull.head.ref === head && pull.base.ref === base && pull.head.repo_id === pull.base.repo_id,
      );
      return found && toPull(found);
    },

    async create(branches, { title, body }, isDraft) {
      return toPull(await api.json("POST", pulls, { ...branches, title: titled(title, isDraft), body }));
    },

    async update({ number, isDraft }, { title, body }) {
      return toPull(await api.json("PATCH", `${pulls}/${number}`, { title: titled(title, isDraft), body }));
    },

    close: ({ number }) => api.json("PATCH", `${pulls}/${number}`, { state: "closed" }),

    async addLabels(pull, labels) {
      // Gitea passes over a name that it does not know, and makes no label for it.
      const set = await api.json<{ name: string }[]>("POST", `${repository}/issues/${pull.number}/labels`, { labels });
      const unknown = labels.find((label) => !set.some(({ name }) => name === label));
      if (unknown === undefined) return pull;
      throw new BkError(`${project} has no label "${unknown}"`, { fix: "create it on the server" });
    },

    async addReviewers(pull, names) {
      const teams = names.filter((name) => name.includes("/")).map((name) => name.split("/").at(-1)!);
      const fields = { reviewers: names.filter((name) => !name.includes("/")), team_reviewers: teams };
      await api.json("POST", `${pulls}/${pull.number}/requested_reviewers`, fields);
      return pull;
    },

    async autoMerge({ number }, method) {
      try {
        await onceChecked([405], () =>
          api.json("POST", `${pulls}/${number}/merge`, { Do: method, merge_when_checks_succeed: true }),
        );
      } catch (error) {
        if (!(error instanceof Refusal && error.reason.includes("already scheduled"))) throw error;
      }
    },
  };
}
