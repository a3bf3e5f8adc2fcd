import fs from "node:fs";
import path from "node:path";
import { Validator } from "@cfworker/json-schema";
import { expect, test } from "vitest";
import { closePullRequest, openPullRequest } from "../../src/gitops/pull-requests.ts";
import { github } from "../../src/gitops/servers/github.ts";
import { startGitServer, TOKEN } from "../support/git-servers.ts";
import { checkout } from "../support/workspace.ts";

// @octokit/openapi unpacks to 400 MB, which no first run of ./bk should wait for: `npm run test:e2e` installs it.
const FILE = path.join(
  checkout,
  "node_modules/.cache/github-api/node_modules/@octokit/openapi/generated/api.github.com.json",
);
if (!fs.existsSync(FILE)) throw new Error('run "npm run pretest:e2e" to install the description of GitHub\'s API');
const api = JSON.parse(fs.readFileSync(FILE, "utf8"));

const resolve = (part) =>
  part?.$ref
    ? part.$ref
        .split("/")
        .slice(1)
        .reduce((found, key) => found[key], api)
    : part;

/**
 * OpenAPI's schema as a JSON Schema that allows no unknown field. The stand-in leaves out what bk does not read, so
 * its replies are `partial`.
 */
function strict(given, partial) {
  const { properties, items, oneOf, anyOf, nullable, required, format, ...rest } = resolve(given);
  const each = (schemas) => schemas.map((schema) => strict(schema, partial));
  const fields = Object.entries(properties ?? {}).map(([name, schema]) => [name, strict(schema, partial)]);
  const schema = {
    ...rest,
    ...(properties && { properties: Object.fromEntries(fields), additionalProperties: false }),
    ...(items && { items: strict(items, partial) }),
    ...(required && !partial && { required }),
    ...((oneOf ?? anyOf) && { anyOf: each(oneOf ?? anyOf) }),
  };
  return nullable ? { anyOf: [{ type: "null" }, schema] } : schema;
}

function problemsWith({ method, path: asked, query, body, reply }) {
  const route = Object.keys(api.paths).find((pattern) =>
    new RegExp(`^${pattern.replace(/\{.*?\}/g, "[^/]+")}$`).test(asked),
  );
  const operation = api.paths[route]?.[method.toLowerCase()];
  const response = resolve(operation?.responses[reply.status]);
  if (!response) return [`${method} ${asked} has no reply ${reply.status}`];
  const check = (value, holder, partial) => {
    const schema = holder?.content?.["application/json"].schema;
    return schema ? new Validator(strict(schema, partial), "4").validate(value).errors.map(({ error }) => error) : [];
  };
  const parameters = operation.parameters.map((parameter) => resolve(parameter).name);
  return [
    ...Object.keys(query).filter((name) => !parameters.includes(name)),
    ...check(body, operation.requestBody, false),
    ...check(reply.body, response, true),
  ];
}

test("bk's requests and the stand-in's replies are those of GitHub's published API", async () => {
  const standIn = Object.assign(await startGitServer("github"), { hasNoChecks: true });
  const server = github(standIn.url, "acme", "cloud", TOKEN);
  const [branches, content] = [
    { head: "deploy/dev", base: "main" },
    { title: "Title", body: "Body" },
  ];
  const extras = { gitops_pr_label: ["deploy"], gitops_pr_reviewer: ["alice", "acme/ops"], gitops_pr_draft: true };
  await openPullRequest(server, branches, content, extras);
  await expect(server.create(branches, content, false)).rejects.toThrow("422");
  await closePullRequest(server, branches);
  await openPullRequest(server, branches, content, { gitops_pr_auto_merge: "squash" });

  const requests = standIn.requests.filter((request) => request.path !== "/graphql");
  expect(new Set(requests.map((request) => request.method + request.path.replace(/\d+/, ""))).size).toBe(6);
  expect(requests.flatMap(problemsWith)).toEqual([]);

  const created = requests.find(({ method }) => method === "POST");
  expect(problemsWith({ ...created, body: { ...created.body, description: "" } })).not.toEqual([]);
  expect(problemsWith({ ...created, reply: { status: 201, body: { number: "1" } } })).not.toEqual([]);
});
