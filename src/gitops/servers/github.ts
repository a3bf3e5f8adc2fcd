import { Octokit } from "octokit";
import { BkError } from "../../base/diagnostic.ts";
import { Api } from "./api.ts";
import type { GitServer, PullRequest } from "./server.ts";

interface Pull extends PullRequest {
  readonly nodeId: string;
  readonly autoMerges: boolean;
}

interface PullReply {
  readonly number: number;
  readonly node_id: string;
  readonly html_url: string;
  readonly title: string;
  readonly body: string | null;
  readonly draft?: boolean;
  readonly auto_merge?: unknown;
}

const ENABLE_AUTO_MERGE = `mutation($id: ID!, $how: PullRequestMergeMethod!) {
  enablePullRequestAutoMerge(input: { pullRequestId: $id, mergeMethod: $how }) { clientMutationId }
}`;

function toPull({ number, node_id, html_url, title, body, draft = false, auto_merge }: PullReply): Pull {
  return {
    number,
    nodeId: node_id,
    url: html_url,
    title,
    body: body ?? "",
    isDraft: draft,
    autoMerges: Boolean(auto_merge),
  };
}

/** Octokit knows the routes and the paging. Requests go out as all of bk's do, with its retries and proxies. */
function octokitOver(api: Api, baseUrl: string): Octokit {
  const fetch = async (url: string, request: { method: string; headers: Record<string, string>; body?: string }) => {
    const reply = await api.send({ url, method: request.method, headers: request.headers, body: request.body });
    const { link } = reply.headers;
    const headers = {
      "content-type": "application/json",
      ...(typeof link === "string" && link.includes(`<${new URL(baseUrl).origin}/`) && { link }),
    };
    return Object.defineProperty(new Response(JSON.stringify(api.parse(reply)), { headers }), "url", { value: url });
  };
  const octokit = new Octokit({
    baseUrl,
    userAgent: `bk/${BK_VERSION}`,
    request: { fetch },
    retry: { enabled: false },
    throttle: { enabled: false },
  });
  octokit.hook.error("request", (error) => Promise.reject(error.cause ?? error));
  return octokit;
}

export function github(baseUrl: string, owner: string, repo: string, token: string): GitServer<Pull> {
  const api = new Api("GitHub", { authorization: `token ${token}` }, [token]);
  const octokit = octokitOver(api, baseUrl);
  const { pulls, issues } = octokit.rest;
  const at = ({ number }: Pull) => ({ owner, repo, pull_number: number });
  return {
    mostBodyBytes: 65_536,
    login: { host: new URL(baseUrl).hostname.replace(/^api\./, ""), user: "x-access-token", password: token },

    async find({ head, base }) {
      const query = { owner, repo, state: "open", head: `${owner}:${head}`, base, per_page: 100 } as const;
      // GitHub drops a filter that it cannot make sense of, and then lists everything.
      const found = (await octokit.paginate(pulls.list, query)).find(
        (pull) =>
          pull.head.ref === head &&
          pull.base.ref === base &&
          (!pull.base.repo || pull.head.repo?.id === pull.base.repo.id),
      );
      return found && toPull(found);
    },

    async create(branches, { title, body }, isDraft) {
      return toPull(
        (await pulls.create({ owner, repo, ...branches, title, body, ...(isDraft && { draft: true }) })).data,
      );
    },

    async update(pull, { title, body }) {
      await pulls.update({ ...at(pull), title, body });
      return { ...pull, title, body };
    },

    async close(pull) {
      await pulls.update({ ...at(pull), state: "closed" });
    },

    async addLabels(pull, labels) {
      await issues.addLabels({ owner, repo, issue_number: pull.number, labels: [...labels] });
      return pull;
    },

    async addReviewers(pull, names) {
      const teams = names.filter((name) => name.includes("/")).map((name) => name.split("/").at(-1)!);
      await pulls.requestReviewers({
        ...at(pull),
        reviewers: names.filter((name) => !name.includes("/")),
        team_reviewers: teams,
      });
      return pull;
    },

    async autoMerge(pull, method) {
      if (pull.autoMerges) return;
      try {
        await octokit.graphql(ENABLE_AUTO_MERGE, { id: pull.nodeId, how: method.toUpperCase() });
      } catch (error) {
        if (!(error instanceof Error) || error.name !== "GraphqlResponseError") throw error;
        // With nothing to wait for, GitHub refuses to wait.
        if (/in clean status/.test(error.message))
          return void (await pulls.merge({ ...at(pull), merge_method: method }));
        throw new BkError(`GitHub will not auto-merge ${pull.url}`, {
          notes: [api.quote(error.message)],
          fix: "allow auto-merge, and this merge method, in the repository's settings",
        });
      }
    },
  };
}
