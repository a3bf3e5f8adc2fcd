import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { branchProblem } from "../../src/git/names.ts";
import { parseRemote } from "../../src/git/remote.ts";
import { describeSource } from "../../src/git/source.ts";
import { temporaryFolder } from "../support/workspace.ts";

test("branch names are judged as git judges them", () => {
  const names = [
    "a/b",
    "é",
    "a@b",
    "a.b",
    "a b",
    "a..b",
    "a/.b",
    "a.lock/b",
    "a.",
    "a/",
    "a//b",
    "a@{b",
    "a:b",
    "a*",
    "-a",
    "HEAD",
  ];
  const cwd = temporaryFolder();
  const byGit = (name) => spawnSync("git", ["check-ref-format", "--branch", name], { cwd }).status === 0;
  expect(names.filter((name) => !branchProblem(name))).toEqual(names.filter(byGit));
});

test("an address gives its host, its project and its login", () => {
  expect(parseRemote("https://me:p%40s+s@git.example.com/a/b/c.git", "/ws")).toEqual({
    url: "https://git.example.com/a/b/c.git",
    host: "git.example.com",
    project: "a/b/c",
    login: { user: "me", password: "p@s+s" },
  });
  for (const url of ["git@git.example.com:a/b.git", "ssh://git@git.example.com:22/a/b"]) {
    expect(parseRemote(url, "/ws")).toEqual({ url, host: "git.example.com", project: "a/b" });
  }
  expect(parseRemote("../cloud.git", "/a/ws")).toEqual({ url: "/a/cloud.git" });
  for (const bad of ["-x", "ext::true", "https://me:secret@"])
    expect(() => parseRemote(bad, "/")).toThrow(/^(?!.*secret).*not the address/);
});

test.each([
  [
    { GITHUB_REF: "refs/heads/release/a", GITHUB_SHA: "1", GITHUB_REPOSITORY: "a/b" },
    { branch: "release/a", commit: "1", repository: "https://github.com/a/b.git" },
  ],
  [
    { CI_COMMIT_BRANCH: "main", CI_COMMIT_SHA: "2", CI_PROJECT_URL: "https://example.com/a" },
    { branch: "main", commit: "2", repository: "https://example.com/a.git" },
  ],
  [
    { GIT_BRANCH: "origin/main", GIT_COMMIT: "3" },
    { branch: "main", commit: "3" },
  ],
  [{ GITHUB_REF: "refs/tags/main", GITHUB_REF_NAME: "main" }, {}],
  [{ GITHUB_REF: "refs/heads/main", GITHUB_EVENT_NAME: "pull_request_target" }, {}],
  [{ DRONE_BRANCH: "main", DRONE_PULL_REQUEST: "4" }, {}],
])("CI's variables give the source: %j", async (env, source) => {
  expect(await describeSource(temporaryFolder(), env)).toEqual(source);
});
