import { expect, test } from "vitest";
import { releaseBranchOf, releases } from "../../src/gitops/release-branch.ts";

const PREFIXES = ["main", "release", "release/team", "release/team-2", "hotfix/", "v.x"];

test.each([
  ["release/team", "release/team", ""],
  ["release/team-20200101", "release/team", "-20200101"],
  ["release/team-2-20200101", "release/team-2", "-20200101"],
  ["release/team/v1.2", "release/team", "-v1.2"],
  ["hotfix/login/now", "hotfix/", "-login-now"],
  ["release/team-b", "release/team-b", ""],
  ["release/team2", "release/team2", ""],
  ["main-2", "main-2", ""],
  ["v1x", "v1x", ""],
])("%s releases %s with the suffix %j", (branch, prefix, suffix) => {
  expect(releaseBranchOf(branch, PREFIXES)).toEqual({ prefix, suffix });
});

test("a target with no prefix is released from main or master alone", () => {
  const from = (branch) => releases(releaseBranchOf(branch, []), undefined);
  expect(["main", "master", "main-1", "release/team"].map(from)).toEqual([true, true, false, false]);
});
