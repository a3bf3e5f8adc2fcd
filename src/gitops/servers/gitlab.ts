import { BkError } from "../../base/diagnostic.ts";
import { Api, onceChecked } from "./api.ts";
import type { GitServer, PullRequest } from "./server.ts";

interface Pull extends PullRequest {
  readonly reviewerIds: readonly number[];
  readonly autoMerges: boolean;
}

interface MergeRequest {
  readonly iid: number;
  readonly web_url: string;
  readonly title: string;
  readonly description: string | null;
  readonly source_project_id: number;
  readonly target_project_id: number;
  readonly reviewers?: readonly { readonly id: number }[] | null;
  readonly merge_when_pipeline_succeeds?: boolean;
}

const DRAFT = /^(Draft:|\[Draft\]|\(Draft\))\s*/i;
const titled = (title: string, isDraft: boolean) => (isDraft ? `Draft: ${title}` : title);

function toPull(request: MergeRequest): Pull {
  return {
    number: request.iid,
    url: request.web_url,
    title: request.title.replace(DRAFT, ""),
    body: request.description ?? "",
    isDraft: DRAFT.test(request.title),
    reviewerIds: (request.reviewers ?? []).map(({ id }) => id),
    autoMerges: Boolean(request.merge_when_pipeline_succeeds),
  };
}

export function gitlab(host: string, project: string, token: string): GitServer<Pull> {
  const api = new Api("GitLab", { "private-token": token }, [token]);
  const root = `${host.replace(/\/api\/v4$/, "")}/api/v4`;
  const requests = `${root}/projects/${encodeURIComponent(project)}/merge_requests`;
  const edit = async ({ number }: Pull, fields: object) =>
    toPull(await api.json("PUT", `${requests}/${number}`, fields));

  async function userId(username: string): Promise<number> {
    const [user] = await api.list<{ id: number }>(`${root}/users`, { username });
    if (user) return user.id;
    throw new BkError(`GitLab has no user ${username} to ask for a review`);
  }

  return {
    mostBodyBytes: 1_000_000,
    login: { host: new URL(host).hostname, user: "oauth2", password: token },

    async find({ head, base }) {
      const query = { state: "opened", source_branch: head, target_branch: base, per_page: "100" };
      const found = (await api.list<MergeRequest>(requests, query)).find(
        (each) => each.source_project_id === each.target_project_id,
      );
      return found && toPull(found);
    },

    async create({ head, base }, { title, body }, isDraft) {
      const fields = { source_branch: head, target_branch: base, title: titled(title, isDraft), description: body };
      return toPull(await api.json("POST", requests, fields));
    },

    update: (pull, { title, body }) => edit(pull, { title: titled(title, pull.isDraft), description: body }),
    close: async (pull) => void (await edit(pull, { state_event: "close" })),
    addLabels: (pull, labels) => edit(pull, { add_labels: labels.join(",") }),

    async addReviewers(pull, names) {
      const ids = await Promise.all(names.map(userId));
      return edit(pull, { reviewer_ids: [...new Set([...pull.reviewerIds, ...ids])] });
    },

    async autoMerge({ number, autoMerges }, method) {
      if (autoMerges) return;
      // GitLab 17.11 renamed the field.
      const fields = { auto_merge: true, merge_when_pipeline_succeeds: true, squash: method === "squash" };
      await onceChecked([405, 406, 422], () => api.json("PUT", `${requests}/${number}/merge`, fields));
    },
  };
}
