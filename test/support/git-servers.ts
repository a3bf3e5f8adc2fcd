import { text } from "node:stream/consumers";
import { serve } from "./registry.ts";

// Stand-ins for the pull request APIs of hosted git servers, each after its published reference. They keep the same
// plain records, so that one test can run against all. Pages are tiny, so that a client must follow them.

export const TOKEN = "t0ken-of-the-test";
const PAGE = 2;
const [REPOSITORY_ID, FORK_ID] = [7, 8];
const USERS = ["alice", "bob"];

const reply = (status, body = {}, headers = {}) => ({ status, body, headers });
const refuse = (status, message) => reply(status, { message });
const repositoryOf = (pull) => (pull.isFork ? FORK_ID : REPOSITORY_ID);
const addAll = (list, more = []) => list.push(...more.filter((item) => !list.includes(item)));

function paged(items, { url }) {
  const page = Number(url.searchParams.get("page") ?? 1);
  const next = new URL(url);
  next.searchParams.set("page", String(page + 1));
  const headers = items.length > page * PAGE ? { link: `<${next}>; rel="next"` } : {};
  return reply(200, items.slice((page - 1) * PAGE, page * PAGE), headers);
}

function github(server) {
  const end = (ref, id) => ({ ref, label: `acme:${ref}`, repo: { id } });
  const show = (pull) => ({
    number: pull.number,
    node_id: `PR_${pull.number}`,
    html_url: pull.url,
    state: pull.state === "open" ? "open" : "closed",
    title: pull.title,
    body: pull.body,
    draft: pull.draft,
    auto_merge: pull.autoMerge ? { merge_method: pull.autoMerge } : null,
    head: end(pull.head, repositoryOf(pull)),
    base: end(pull.base, REPOSITORY_ID),
  });
  const invalid = (message) =>
    reply(422, { message: "Validation Failed", errors: [{ resource: "PullRequest", code: "custom", message }] });
  const isTooLong = (body) => body?.length > 65_536;
  return {
    root: /^(\/api\/v3)?\/repos\/acme\/cloud|^(\/api)?(?=\/graphql)/,
    accepts: ({ authorization }) => [`token ${TOKEN}`, `Bearer ${TOKEN}`].includes(authorization),
    flags: ["--github_repo_owner=acme", "--github_repo=cloud"],
    env: { GITHUB_API_URL: server.url, GITHUB_TOKEN: TOKEN },
    routes: {
      "GET /pulls": (request) => {
        const { head, base } = request.query;
        const matches = (pull) => `${pull.isFork ? "other" : "acme"}:${pull.head}` === head && pull.base === base;
        return paged(server.open().filter(matches).map(show), request);
      },
      "POST /pulls": ({ body }) => {
        const problem = server.problemWith(body.head, body.base) ?? (isTooLong(body.body) && "body is too long");
        return problem ? invalid(problem) : reply(201, show(server.add(body)));
      },
      "PATCH /pulls/N": ({ pull, body }) =>
        isTooLong(body.body) ? invalid("body is too long") : reply(200, show(Object.assign(pull, body))),
      "POST /issues/N/labels": ({ pull, body }) => {
        addAll(pull.labels, body.labels);
        return reply(
          200,
          pull.labels.map((name) => ({ name })),
        );
      },
      "POST /pulls/N/requested_reviewers": ({ pull, body }) => {
        if (!body.reviewers.every((name) => USERS.includes(name))) return invalid("not a collaborator");
        addAll(pull.reviewers, [...body.reviewers, ...body.team_reviewers]);
        return reply(201, show(pull));
      },
      "PUT /pulls/N/merge": ({ pull }) => {
        pull.state = "merged";
        return reply(200, { sha: "0".repeat(40), merged: true, message: "Pull Request successfully merged" });
      },
      "POST /graphql": ({ body: { variables } }) => {
        if (server.hasNoChecks)
          return reply(200, { data: null, errors: [{ message: "Pull request is in clean status" }] });
        server.pulls.find(({ number }) => variables.id === `PR_${number}`).autoMerge = variables.how.toLowerCase();
        return reply(200, { data: { enablePullRequestAutoMerge: { clientMutationId: null } } });
      },
    },
  };
}

/** GitLab and Gitea mark a draft in its title. */
function titleMark(mark) {
  return {
    read: (title) => ({ title: title.replace(mark, ""), draft: title.startsWith(mark) }),
    show: ({ title, draft }) => (draft ? mark + title : title),
  };
}

function gitlab(server) {
  const titles = titleMark("Draft: ");
  const show = (pull) => ({
    iid: pull.number,
    web_url: pull.url,
    title: titles.show(pull),
    description: pull.body,
    source_project_id: repositoryOf(pull),
    target_project_id: REPOSITORY_ID,
    reviewers: pull.reviewers.map((username) => ({ id: USERS.indexOf(username), username })),
    merge_when_pipeline_succeeds: Boolean(pull.autoMerge),
  });
  return {
    root: /^\/api\/v4(\/projects\/acme%2Fcloud|(?=\/users))/,
    accepts: (headers) => headers["private-token"] === TOKEN,
    flags: [`--gitlab_host=${server.url}`, "--gitlab_repo=acme/cloud"],
    env: { GITLAB_TOKEN: TOKEN },
    routes: {
      "GET /users": ({ query }) =>
        reply(
          200,
          USERS.flatMap((username, id) => (username === query.username ? { id, username } : [])),
        ),
      "GET /merge_requests": (request) => {
        const { source_branch, target_branch } = request.query;
        return paged(
          server
            .open()
            .filter(({ head, base }) => head === source_branch && base === target_branch)
            .map(show),
          request,
        );
      },
      "POST /merge_requests": ({ body: { source_branch: head, target_branch: base, title, description } }) => {
        const problem = server.problemWith(head, base);
        return problem
          ? refuse(409, [problem])
          : reply(201, show(server.add({ head, base, ...titles.read(title), body: description })));
      },
      "PUT /merge_requests/N": ({ pull, body }) => {
        if (body.title) Object.assign(pull, titles.read(body.title), { body: body.description });
        if (body.state_event === "close") pull.state = "closed";
        if (body.reviewer_ids) pull.reviewers = body.reviewer_ids.map((id) => USERS[id]);
        addAll(pull.labels, body.add_labels?.split(","));
        return reply(200, show(pull));
      },
      "PUT /merge_requests/N/merge": ({ pull, body }) => {
        // A new merge request is checked for conflicts in the background.
        pull.checks = (pull.checks ?? 0) + 1;
        if (pull.checks === 1) return refuse(405, "405 Method Not Allowed");
        pull.autoMerge = body.auto_merge && (body.squash ? "squash" : "merge");
        return reply(200, show(pull));
      },
    },
  };
}

function gitea(server) {
  const titles = titleMark("WIP: ");
  const show = (pull) => ({
    number: pull.number,
    html_url: pull.url,
    title: titles.show(pull),
    body: pull.body,
    head: { ref: pull.head, repo_id: repositoryOf(pull) },
    base: { ref: pull.base, repo_id: REPOSITORY_ID },
  });
  return {
    root: /^\/api\/v1\/repos\/acme\/cloud/,
    accepts: ({ authorization }) => authorization === `token ${TOKEN}`,
    flags: [`--gitea_host=${server.url}`, "--gitea_repo=acme/cloud"],
    env: { GITEA_TOKEN: TOKEN },
    routes: {
      "GET /pulls": (request) => paged(server.open().map(show), request),
      "POST /pulls": ({ body }) => {
        const problem = server.problemWith(body.head, body.base);
        return problem ? refuse(409, problem) : reply(201, show(server.add({ ...body, ...titles.read(body.title) })));
      },
      "PATCH /pulls/N": ({ pull, body }) =>
        reply(201, show(Object.assign(pull, body, body.title && titles.read(body.title)))),
      "POST /issues/N/labels": ({ pull, body }) => {
        addAll(
          pull.labels,
          body.labels.filter((name) => name === "deploy"),
        );
        return reply(
          200,
          pull.labels.map((name) => ({ name })),
        );
      },
      "POST /pulls/N/requested_reviewers": ({ pull, body }) => {
        if (!body.reviewers.every((name) => USERS.includes(name))) return refuse(404, "user does not exist");
        addAll(pull.reviewers, [...body.reviewers, ...body.team_reviewers]);
        return reply(201, []);
      },
      "POST /pulls/N/merge": ({ pull, body }) => {
        if (pull.autoMerge) return refuse(409, "pull request is already scheduled to auto merge when checks succeed");
        pull.autoMerge = body.merge_when_checks_succeed && body.Do;
        return reply(201);
      },
    },
  };
}

function bitbucket(server) {
  const ref = (branch, id) => ({ id: `refs/heads/${branch}`, displayId: branch, repository: { id, slug: "cloud" } });
  const show = (pull) => ({
    id: pull.number,
    version: pull.version,
    title: pull.title,
    description: pull.body,
    draft: pull.draft,
    fromRef: ref(pull.head, repositoryOf(pull)),
    toRef: ref(pull.base, REPOSITORY_ID),
    reviewers: pull.reviewers.map((name) => ({ user: { name }, role: "REVIEWER" })),
    links: { self: [{ href: pull.url }] },
  });
  const conflict = (message) => reply(409, { errors: [{ message }] });
  const change =
    (fieldsOf) =>
    ({ pull, body, query }) => {
      if (Number(query.version ?? body.version) !== pull.version) return conflict("out-of-date information");
      if (!(body.reviewers ?? []).every(({ user }) => USERS.includes(user.name))) return conflict("not a user");
      return reply(200, show(Object.assign(pull, fieldsOf(body), { version: pull.version + 1 })));
    };
  const path = "/rest/api/1.0/projects/ACME/repos/cloud";
  return {
    root: new RegExp(`^${path}`),
    accepts: ({ authorization }) => [`Basic ${btoa(`robot:${TOKEN}`)}`, `Bearer ${TOKEN}`].includes(authorization),
    flags: [`--bitbucket_api_pr_endpoint=${server.url}${path}/pull-requests`],
    env: { BITBUCKET_USER: "robot", BITBUCKET_PASSWORD: TOKEN },
    routes: {
      "GET /pull-requests": ({ query }) => {
        const all = server
          .open()
          .filter((pull) => `refs/heads/${query.direction === "OUTGOING" ? pull.head : pull.base}` === query.at);
        const end = Number(query.start) + PAGE;
        const isLastPage = end >= all.length;
        return reply(200, {
          values: all.slice(end - PAGE, end).map(show),
          isLastPage,
          ...(!isLastPage && { nextPageStart: end }),
        });
      },
      "POST /pull-requests": ({ body: { fromRef, toRef, title, description, draft } }) => {
        const [head, base] = [fromRef, toRef].map(({ id }) => id.replace("refs/heads/", ""));
        const problem = server.problemWith(head, base);
        return problem
          ? conflict(problem)
          : reply(201, show(server.add({ head, base, title, body: description, draft })));
      },
      "GET /pull-requests/N": ({ pull }) => reply(200, show(pull)),
      "PUT /pull-requests/N": change(({ title, description, reviewers = [] }) => ({
        title,
        body: description,
        reviewers: reviewers.map(({ user }) => user.name),
      })),
      "POST /pull-requests/N/decline": change(() => ({ state: "closed" })),
      "POST /pull-requests/N/merge": change(({ autoMerge, strategyId }) => ({ autoMerge: autoMerge && strategyId })),
    },
  };
}

export const SERVERS = { github, gitlab, gitea, bitbucket };

/**
 * Serves the repository acme/cloud. `server.intercept(request, answer)` may reply in the server's place, or give "cut"
 * to drop the connection. `hasCommits(head, base)` ties it to a real repository.
 */
export async function startGitServer(kind, hasCommits = (_head, _base) => true) {
  const server = {
    pulls: [],
    /** Each with its `reply`. */
    requests: [],
    open: () => server.pulls.filter(({ state }) => state === "open"),
    writes: () => server.requests.filter(({ method }) => method !== "GET"),
    add({ draft = false, ...fields }) {
      const number = server.pulls.length + 1;
      const url = `${server.url}/acme/cloud/pull/${number}`;
      server.pulls.push({ number, url, state: "open", version: 0, labels: [], reviewers: [], draft, ...fields });
      return server.pulls.at(-1);
    },
    problemWith(head, base) {
      const exists = server.open().some((pull) => pull.head === head && pull.base === base && !pull.isFork);
      if (exists) return `A pull request already exists for acme:${head}.`;
      return hasCommits(head, base) ? undefined : `No commits between ${base} and ${head}`;
    },
  };

  function answer(request) {
    if (!api.accepts(request.headers)) return refuse(401, `Bad credentials: ${JSON.stringify(request.headers)}`);
    const path = api.root.test(request.path) ? request.path.replace(api.root, "") : "/elsewhere";
    const route = api.routes[`${request.method} ${path.replace(/\/\d+/, "/N")}`];
    const pull = server.pulls[Number(/\/(\d+)/.exec(path)?.[1]) - 1];
    return route ? route({ ...request, pull }) : refuse(404, "Not Found");
  }

  const host = await serve(async (incoming, outgoing) => {
    const url = new URL(incoming.url, server.url);
    const { method, headers } = incoming;
    const body = JSON.parse((await text(incoming)) || "null");
    const request = { method, headers, url, path: url.pathname, query: Object.fromEntries(url.searchParams), body };
    server.requests.push(request);
    request.reply = (await server.intercept?.(request, answer)) || answer(request);
    if (request.reply === "cut") return void incoming.socket.destroy();
    outgoing.writeHead(request.reply.status, { "content-type": "application/json", ...request.reply.headers });
    outgoing.end(JSON.stringify(request.reply.body));
  });
  server.url = `http://${host}`;
  const api = SERVERS[kind](server);
  return Object.assign(server, { flags: [`--git_server=${kind}`, ...api.flags], env: api.env });
}
