import { expect, test } from "vitest";
import { formatDiagnostic } from "../../src/base/diagnostic.ts";
import { readSettings } from "../../src/workspace/read-settings.ts";
import { folder, workspace } from "../support/workspace.ts";

test.each([
  ['{\n "ignor": [] }', /:2:2: unknown key "ignor".*did you mean "ignore"/s],
  ['{"define": {"a": 1}}', /:1:18: "define.a" must be of type string/],
  ['{"name": "a" "b": 1}', /:1:14: not valid JSON: comma expected/],
  ['{"name": "a", "name": "b"}', /:1:15: the key "name" is given twice/],
  ['{"repositories": {"r": {"url": "x"}}}', /:1:24: "repositories.r" is not valid.*sha256/s],
  ['{"repositories": {"r": {"git": "x", "commit": "main"}}}', /:1:47: .*A whole commit hash/s],
  ["[]", /:1:1: the whole file must be of type object/],
])("%s is refused", (text, expected) => {
  expect.assertions(1);
  try {
    readSettings(Buffer.from(text));
  } catch (error) {
    expect(formatDiagnostic(error.diagnostic)).toMatch(expected);
  }
});

test("the command line is over .bazelrc, which is over WORKSPACE.json", async () => {
  const ws = workspace({
    "WORKSPACE.json": '// ours\n{"define": {"a": "json", "b": "json", "c": "json"}, "action_env": ["PASSED"],}',
    ".bazelrc":
      "build --define b=rc --define=c=rc --color=yes # a comment\ntry-import %workspace%/more\ntry-import none\ntest --define a=test",
    more: "build:ci --action_env SET='two words'",
    BUILD: 'genrule(name = "g", outs = ["o"], cmd = "echo $(a) $(b) $(c) $$PASSED $$SET > $@")',
  });
  await ws.ok("build :g --define c=flag --config ci", { env: { PASSED: "on" } });
  expect(ws.read("bk-bin/o")).toBe("json rc flag on two words\n");
  expect(await ws.fails("build :g --config cj")).toContain('did you mean "ci"?');
});

test("a Bazel workspace is one too, and patterns start in the current folder", async () => {
  const dir = folder({
    "MODULE.bazel": "not evaluated",
    "a/b/BUILD.bazel": 'filegroup(name = "b")',
    "c/BUILD": 'filegroup(name = "c")',
  });
  expect(await dir.ok(["query", "... + b"], { cwd: "a" })).toBe("//a/b:b\n");
});
