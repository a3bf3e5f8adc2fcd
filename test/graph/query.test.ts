import { expect, test } from "vitest";
import { workspace } from "../support/workspace.ts";

const files = {
  "lib/BUILD": `filegroup(name = "lib", srcs = ["l.txt"], tags = ["shared"])
genrule(name = "gen", srcs = [":lib"], outs = ["g.txt"], cmd = "")`,
  "app/BUILD": `filegroup(name = "app", srcs = ["//lib:g.txt"])
sh_test(name = "t", srcs = ["t.sh"], data = ["//lib"])
test_suite(name = "suite")`,
};

test.each([
  ["deps(//app)", "//app:app //lib:g.txt //lib:gen //lib:l.txt //lib:lib"],
  ["deps(//app, 1)", "//app:app //lib:g.txt"],
  ["rdeps(//..., //lib, 1)", "//app:t //lib:gen //lib:lib"],
  ["somepath(//app:suite, //lib:l.txt)", "//app:suite //app:t //lib:l.txt //lib:lib"],
  ["allpaths(//app:all, //lib:gen)", "//app:app //lib:g.txt //lib:gen"],
  ["kind('source file', deps(//app:t)) + kind(genrule, //...)", "//app:t.sh //lib:gen //lib:l.txt"],
  ["attr(tags, '\\[shared\\]', //...) union filter('e$', //app:all)", "//app:suite //lib:lib"],
  ["let all = //... in $all - //lib/... ^ set(//app //lib)", "//app:app"],
  ["tests(//app:suite) + siblings(//lib) except //lib:all", "//app:t //lib:BUILD //lib:g.txt //lib:l.txt"],
])("%s", async (query, expected) => {
  expect(await workspace(files).ok(["query", query])).toBe(`${expected.replaceAll(" ", "\n")}\n`);
});

test("other formats", async () => {
  const print = (format) => workspace(files).ok(["query", "//lib:all", "--output", format]);
  expect(await print("location")).toBe(
    "lib/BUILD:2:1: genrule rule //lib:gen\nlib/BUILD:1:1: filegroup rule //lib:lib\n",
  );
  expect(await print("graph")).toContain('"//lib:gen" -> "//lib:lib"');
  expect(await print("mermaid")).toBe('graph LR\n  n0["//lib:gen"]\n  n1["//lib:lib"]\n  n0 --> n1\n');
  expect(JSON.parse(await print("json"))[0]).toEqual({
    label: "//lib:gen",
    kind: "genrule",
    location: "lib/BUILD:2:1",
    deps: ["//lib:lib"],
  });
});

test("mistakes", async () => {
  const ws = workspace({ ...files, "bad/BUILD": "(" });
  expect(await ws.bk(["query", "//app + dpes(//lib)"])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringMatching(/query:1:9: .*"deps"/s),
  });
  expect(await ws.bk(["query", "kind(genrule, //...)", "-k"])).toMatchObject({ exitCode: 1, stdout: "//lib:gen\n" });
});
