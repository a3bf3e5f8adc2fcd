import { expect, test } from "vitest";
import { folder, workspace } from "../support/workspace.ts";

test.each([
  ["biuld", 2, 'did you mean "build"?'],
  ["build", 2, "needs a target"],
  ["build //:x --keep-goign", 2, 'did you mean "--keep_going"?'],
  ["build //a/...:x", 2, "invalid target pattern"],
  ["build //:nothing", 1, "there is no target //:nothing"],
  ["run //...", 2, "no wildcard"],
  ["run //:x", 1, "is a filegroup, which cannot be run"],
  ["test //:x", 4, "no tests match"],
])("bk %s exits with %i", async (args, exitCode, message) => {
  const result = await workspace({ BUILD: 'filegroup(name = "x")' }).bk(args);
  expect(result).toMatchObject({ exitCode, stdout: "", stderr: expect.stringContaining(message) });
});

test("every command has help with an example, also outside a workspace", async () => {
  const dir = folder();
  const names = Array.from((await dir.ok("--help")).matchAll(/^ {2}(\w+) /gm), ([, name]) => name);
  expect(names).toContain("build");
  for (const name of names)
    expect(await dir.ok([name, "--help"])).toMatch(new RegExp(`^Usage: bk ${name}.*Examples:\n.*bk ${name}`, "s"));
  expect(await dir.fails("build //...")).toContain("is not inside a workspace");
});
