import { expect, test } from "vitest";
import { TOKEN } from "../support/git-servers.ts";
import { configMap, gitIn, gitopsWorld, target } from "../support/gitops.ts";
import { workspace } from "../support/workspace.ts";

const FILES = {
  "app/BUILD": target("web", "dev") + target("db", "dev") + target("api", "prod"),
  "app/web.json": configMap("web"),
  "app/db.json": configMap("db"),
  "app/api.json": configMap("api"),
};

test("each deploy branch gets one pull request, which is updated, left alone, and closed once it is empty", async () => {
  const { ws, server, repository, gitops, start, merge } = await gitopsWorld(FILES);
  const { stdout } = await start(["gitops", "--git_commit=abc123"]);
  expect(stdout).toBe(
    `created  deploy/dev   ${server.pulls[0].url}  2 objects added\ncreated  deploy/prod  ${server.pulls[1].url}  1 object added\n`,
  );
  expect(server.pulls[0]).toMatchObject({ head: "deploy/dev", base: "main", title: "GitOps deployment deploy/dev" });
  expect(repository.changes("deploy/dev")).toEqual(["A cloud/shop/dev/db.yaml", "A cloud/shop/dev/web.yaml"]);
  expect(repository.read("deploy/prod", "cloud/shop/prod/api.yaml").replace(/^#.*\n/gm, "")).toBe(
    ws.read("bk-bin/app/api.yaml"),
  );
  expect(repository.git("log", "-1", "--format=%an %B", "deploy/dev")).toMatch(
    /^bk Deploy dev from main\n.*Source-Commit: abc123/s,
  );

  // Neither a later source commit nor unrelated work on the base is a reason to push or to write.
  repository.commit("main", { "notes.txt": "unrelated" });
  const [refs, writes] = [repository.refs(), server.writes().length];
  expect(await gitops("--git_commit=def456")).toEqual({ "deploy/dev": "unchanged", "deploy/prod": "unchanged" });
  expect([repository.refs(), server.writes().length]).toEqual([refs, writes]);

  merge("deploy/dev");
  ws.write({ "app/web.json": configMap("web", "2"), "app/api.json": configMap("api", "two") });
  expect(await gitops("--git_commit=def456")).toEqual({ "deploy/dev": "created", "deploy/prod": "updated" });
  expect(server.pulls[1].body).toMatch(/commit def456.*value: two/s);
  expect(server.pulls[2].body).toContain('data.value: "1" -> "2"');
  // The squash left the branch behind, and it still merges cleanly.
  expect(repository.changes("deploy/dev")).toEqual(["M cloud/shop/dev/web.yaml"]);
  expect(repository.git("rev-parse", "deploy/dev^")).toBe(repository.git("rev-parse", "main"));

  merge("deploy/prod");
  ws.write({ "app/web.json": configMap("web") });
  expect(await gitops()).toEqual({ "deploy/dev": "closed" });
  expect([server.open(), repository.changes("deploy/dev")]).toEqual([[], []]);
  const settled = repository.refs();
  expect(await gitops()).toEqual({});
  expect(repository.refs()).toBe(settled);
});

test("one branch's failure at the server leaves the others done, and the next run finishes it", async () => {
  const { server, repository, gitops, start } = await gitopsWorld(FILES);
  const refusal = { status: 422, body: { message: `Validation Failed for ${TOKEN}` } };
  server.intercept = ({ body }) => body?.head === "deploy/dev" && refusal;
  const { exitCode, stdout, stderr } = await start(["gitops"]);
  expect(exitCode).toBe(1);
  expect(stderr).toMatch(/deploy\/dev: GitHub answered 422.*Validation Failed for \*\*\*/s);
  expect(stdout).toMatch(/^failed +deploy\/dev\ncreated +deploy\/prod/);

  server.intercept = undefined;
  const refs = repository.refs();
  expect(await gitops()).toEqual({ "deploy/dev": "created", "deploy/prod": "unchanged" });
  expect(repository.refs()).toBe(refs);
});

test("a run that is killed between any two requests is completed by the next", async () => {
  const { server, gitops, start } = await gitopsWorld({ ...FILES, "app/BUILD": target("web", "dev") });
  const flags = ["--gitops_pr_label=deploy", "--gitops_pr_reviewer=alice"];
  for (const step of [/GET .*pulls$/, /labels$/, /reviewers$/]) {
    const running = start(["gitops", ...flags]);
    server.intercept = ({ method, path }) => step.test(`${method} ${path}`) && running.kill("SIGKILL") && "cut";
    expect((await running).signal).toBe("SIGKILL");
  }
  server.intercept = undefined;
  await gitops(...flags);
  expect(server.pulls).toMatchObject([{ labels: ["deploy"], reviewers: ["alice"] }]);
  expect(server.pulls[0].body).not.toContain("yet to");
});

test("a release branch gives its prefix and suffix, and CI gives the rest", async () => {
  const build = target("web", "dev", { release_branch_prefix: "release/team" }) + target("api", "prod");
  const { ws, server, repository, gitops } = await gitopsWorld({ ...FILES, "app/BUILD": build });
  expect(await gitops("--release_branch=release/te.m")).toEqual({});
  const explicit = await gitops("--release_branch=release/team", "--deployment_branch_suffix", "-20200101");
  expect(explicit).toEqual({ "deploy/dev-20200101": "created" });

  ws.write({
    "WORKSPACE.json": JSON.stringify({
      gitops: { git_repo: repository.url, gitops_pr_title: "Ship {{deploy_branch}}" },
    }),
  });
  const ci = { GITHUB_REF: "refs/heads/release/team-20200202", GITHUB_SHA: "feed42", GITHUB_REPOSITORY: "acme/cloud" };
  await ws.ok("gitops", { env: { ...server.env, ...ci } });
  expect(server.pulls[1]).toMatchObject({ head: "deploy/dev-20200202", title: "Ship dev" });
  expect(server.pulls[1].body).toContain("commit feed42 of `release/team-20200202`");
  expect(repository.branches()).toEqual(["deploy/dev-20200101", "deploy/dev-20200202", "main"]);
});

test("with no server, branches are pushed and nothing is opened", async () => {
  const { server, gitops } = await gitopsWorld(FILES);
  const flags = ["--git_server=none", "--deployment_branch_prefix=ship-"];
  expect(await gitops(...flags)).toEqual({ "ship-dev": "pushed", "ship-prod": "pushed" });
  expect(server.requests).toEqual([]);
});

test("a dry run shows the pull requests and changes nothing", async () => {
  const { server, repository, start } = await gitopsWorld(FILES);
  const { stdout, exitCode } = await start(["gitops", "--dry_run"], { GITHUB_TOKEN: "" });
  expect(exitCode).toBe(0);
  expect(stdout).toMatch(
    /Pull request: GitOps deployment deploy\/dev.*\+ ConfigMap\/db in shop.*deploy\/prod -> main/s,
  );
  expect([repository.branches(), server.requests]).toEqual([["main"], []]);
});

test("an offline dry run compares with what .gitops wrote, on any branch or none", async () => {
  const ws = workspace(FILES);
  expect(await ws.ok("run //app:web.gitops")).toBe(`${ws.path("cloud/shop/dev/web.yaml")}\n`);
  ws.write({ "app/web.json": configMap("web", "changed") });
  gitIn(ws.root, "init", "-q", "-b", "topic");
  const onTopic = await ws.bk("gitops --dry_run");
  expect(onTopic.stderr).toContain("No target is released from topic: showing what main would release");
  expect(onTopic.stdout).toContain('data.value: "1" -> changed');

  gitIn(ws.root, "commit", "-q", "--allow-empty", "-m", "First");
  gitIn(ws.root, "checkout", "-q", "--detach");
  expect(await ws.ok("gitops --dry_run")).toBe(onTopic.stdout);
  expect(await ws.fails("gitops --git_repo=. --git_server=none")).toContain("cannot tell which branch to release");
});

test("bad options are refused with a fix, before anything changes", async () => {
  const { ws, repository, fails } = await gitopsWorld(FILES);
  const errors = await Promise.all([
    ws.fails("gitops"),
    ws.fails(["gitops", `--git_repo=${repository.url}`, "--github_repo_owner=a", "--github_repo=b"]),
    fails("--gitops_pr_into=mian"),
    fails("--git_repo=missing"),
    fails("--git_repo=--upload-pack=false"),
    fails("--deployment_branch_prefix=-"),
    fails("--gitops_path=../out"),
    fails("--gitops_pr_body={{sumary}}"),
  ]);
  const expected = [
    /pass --git_repo/,
    /set GITHUB_TOKEN/,
    /has no branch mian\n.*did you mean "main"/,
    /cannot read the git repository/,
    /is not the address of a git repository/,
    /"-NAME" cannot be a branch/,
    /gitops_path cannot be "..\/out"/,
    /did you mean "summary"/,
  ];
  expect(errors).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
  expect(repository.branches()).toEqual(["main"]);
});
