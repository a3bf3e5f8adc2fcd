import { describe, expect, test } from "vitest";
import { parseFlags } from "../../src/base/flags.ts";
import { gitopsFlags, mergeOptions, settingFlags } from "../../src/gitops/options.ts";
import { closePullRequest, openPullRequest } from "../../src/gitops/pull-requests.ts";
import { connect } from "../../src/gitops/servers/connect.ts";
import schema from "../../src/workspace/settings.schema.json";
import { SERVERS, startGitServer, TOKEN } from "../support/git-servers.ts";

const BRANCHES = { head: "deploy/dev", base: "main" };
const optionsOf = (words) => mergeOptions({}, parseFlags(words, gitopsFlags).flags);

async function connected(kind, words = [], env = {}) {
  const standIn = await startGitServer(kind);
  const options = optionsOf([...standIn.flags, ...words]);
  const server = await connect(options, { url: "/cloud.git" }, { ...standIn.env, ...env });
  const open = async (body = "Body") =>
    (await openPullRequest(server, BRANCHES, { title: "Title", body }, options)).status;
  return { standIn, server, open };
}

describe.each(Object.keys(SERVERS))("%s", (kind) => {
  test("creates, finds among many, updates and closes a draft with labels and reviewers", async () => {
    const labels = kind === "bitbucket" ? [] : ["deploy"];
    const words = [
      "--gitops_pr_draft",
      "--gitops_pr_reviewer=alice",
      ...labels.map((name) => `--gitops_pr_label=${name}`),
    ];
    const { standIn, server, open } = await connected(kind, words);
    const others = [{ base: "other" }, ...Array(4).fill({ isFork: true })];
    for (const other of others) standIn.add({ ...BRANCHES, title: "Not ours", body: "", ...other });

    expect(await open()).toBe("created");
    const pull = standIn.pulls.at(-1);
    expect(pull).toMatchObject({
      ...BRANCHES,
      title: "Title",
      body: "Body",
      draft: true,
      labels,
      reviewers: ["alice"],
    });
    const writes = standIn.writes().length;
    expect([await open(), standIn.writes().length]).toEqual(["unchanged", writes]);

    pull.reviewers.push("bob");
    expect(await open("New")).toBe("updated");
    expect(pull).toMatchObject({ title: "Title", body: "New", draft: true, reviewers: ["alice", "bob"] });
    expect((await closePullRequest(server, BRANCHES)).url).toBe(pull.url);
    expect(standIn.open().map(({ title }) => title)).toEqual(others.map(() => "Not ours"));
  });

  test("turns auto-merge on, however often it is asked", async () => {
    const { standIn, open } = await connected(kind, ["--gitops_pr_auto_merge=squash"]);
    expect([await open(), await open()]).toEqual(["created", "unchanged"]);
    expect(standIn.pulls).toMatchObject([{ autoMerge: "squash" }]);
  });

  test("rides out rate limits, errors and a lost reply with one pull request", async () => {
    const { standIn, open } = await connected(kind);
    const faults = [
      () => ({ status: 429, headers: { "retry-after": "0" } }),
      () => ({ status: 403, headers: { "retry-after": "0" } }),
      () => undefined,
      () => ({ status: 500 }),
      (request, answer) => answer(request) && "cut",
    ];
    standIn.intercept = (request, answer) => faults.shift()?.(request, answer);
    expect([await open(), faults, standIn.pulls.length]).toEqual(["created", [], 1]);
  });

  test("reports an unknown reviewer, and a wrong token without repeating it", async () => {
    await expect((await connected(kind, ["--gitops_pr_reviewer=nobody"])).open()).rejects.toThrow(
      /answered 4|no user nobody/,
    );
    const wrong = Object.fromEntries(
      ["GITHUB_TOKEN", "GITLAB_TOKEN", "GITEA_TOKEN", "BITBUCKET_PASSWORD"].map((name) => [name, "wr0ng"]),
    );
    const { diagnostic } = await (await connected(kind, [], wrong)).open().catch((error) => error);
    expect(diagnostic).toMatchObject({
      message: expect.stringContaining("401"),
      fix: expect.stringContaining("token"),
    });
    expect(JSON.stringify(diagnostic)).not.toMatch(new RegExp(`wr0ng|${btoa("robot:wr0ng")}`));
  });
});

test("a spent quota is waited for if it lifts soon, and reported if not", async () => {
  const { standIn, open } = await connected("github");
  const spent = (seconds) => ({
    status: 403,
    headers: { "x-ratelimit-remaining": "0", "x-ratelimit-reset": String(Math.floor(Date.now() / 1000) + seconds) },
  });
  standIn.intercept = () => standIn.requests.length === 1 && spent(0);
  expect(await open()).toBe("created");
  standIn.intercept = () => spent(3000);
  await expect(open()).rejects.toMatchObject({ diagnostic: { fix: expect.stringContaining("rate limit") } });
});

test("GitHub Enterprise has its own paths, and a pull request with no checks is merged at once", async () => {
  const standIn = Object.assign(await startGitServer("github"), { hasNoChecks: true });
  const options = optionsOf([
    `--github_enterprise_host=${standIn.url}`,
    `--github_access_token=${TOKEN}`,
    "--gitops_pr_auto_merge=merge",
  ]);
  const server = await connect(options, { url: "git@git.example.com:acme/cloud.git", project: "acme/cloud" }, {});
  await openPullRequest(server, BRANCHES, { title: "Title", body: "Body" }, options);
  const pulls = "/api/v3/repos/acme/cloud/pulls";
  expect(standIn.writes().map(({ path }) => path)).toEqual([pulls, "/api/graphql", `${pulls}/1/merge`]);
});

test("what a server cannot do is refused", async () => {
  await expect(connected("bitbucket", ["--gitops_pr_label=deploy"])).rejects.toThrow("has no labels");
  await expect(connected("gitlab", ["--gitops_pr_auto_merge=rebase"])).rejects.toThrow("setting of the project");
  await expect(connected("github", ["--git_server=none", "--gitops_pr_draft"])).rejects.toThrow(
    "opens no pull request",
  );
  await expect((await connected("gitea", ["--gitops_pr_label=nope"])).open()).rejects.toThrow('no label "nope"');
});

test("WORKSPACE.json takes the flags that are settings, and the command line wins", () => {
  expect(Object.keys(schema.properties.gitops.properties)).toEqual(Object.keys(settingFlags));
  const settings = { git_repo: "a", stamp: true, gitops_pr_label: ["x"], gitops_pr_body_file: "body.hbs" };
  const { flags } = parseFlags(["--git_repo=", "--nostamp", "--gitops_pr_body=Hello"], gitopsFlags);
  expect(mergeOptions(settings, flags)).toEqual({
    git_repo: "a",
    stamp: false,
    gitops_pr_label: ["x"],
    gitops_pr_body: "Hello",
  });
});
