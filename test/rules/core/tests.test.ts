import { expect, test } from "vitest";
import { workspace } from "../../support/workspace.ts";

const golden = {
  "a.jsonnet": "{ name: 'web', replicas: 1 }",
  BUILD: `jsonnet_to_json(name = "a", src = "a.jsonnet", outs = ["a.json"])
golden_test(name = "t", src = ":a", golden = "golden/a.json")`,
};

test("a golden is created, checked, cached, diffed and updated", async () => {
  const ws = workspace(golden);
  expect(await ws.bk("test :t")).toMatchObject({
    exitCode: 3,
    stderr: expect.stringContaining("bk test //:t --update"),
  });
  expect(await ws.ok("test :t --update")).toContain("UPDATED");
  expect(await ws.ok("test :t")).toMatch(/PASSED in/);
  expect(await ws.ok("test :t")).toContain("PASSED (cached)");
  expect(await ws.ok("test :t --nocache_test_results")).toMatch(/PASSED in/);

  ws.write({ "a.jsonnet": "{ name: 'web', replicas: '<2>' }" });
  const { exitCode, stderr } = await ws.bk("test :t --junit_xml out/junit.xml");
  expect([exitCode, stderr]).toEqual([
    3,
    expect.stringMatching(/golden\/a.json:3: .*\n {2}- +"replicas": 1\n {2}\+ +"replicas": "<2>"/s),
  ]);
  expect(ws.read("out/junit.xml")).toMatch(/tests="1" failures="1".*name="\/\/:t".*<failure .*&#60;2&#62;/s);
  await ws.ok("test :t --update");
  expect(ws.read("golden/a.json")).toBe(ws.read("bk-bin/a.json"));
});

test("a golden that an editor saved its own way still matches", async () => {
  const ws = workspace({ ...golden, "golden/a.json": '\ufeff{\r\n   "name": "web",\r\n   "replicas": 1\r\n}' });
  expect(await ws.ok("test :t")).toContain("1 passed");
});

test("shell tests get their data, arguments and environment; suites and tags choose among them", async () => {
  const ws = workspace({
    "p/data.txt": "data",
    "p/t.sh": '#!/bin/sh\necho "$(cat "$TEST_SRCDIR/$TEST_WORKSPACE/$1") $2 $SET $PASSED $TEST_TARGET"; exit $3',
    "p/BUILD": `[sh_test(name = name, srcs = ["t.sh"], data = ["data.txt"], args = ["$(location data.txt)", "'a b'", code],
        env = {"SET": "set"}, env_inherit = ["PASSED"], tags = tags)
  for name, code, tags in [("good", "0", []), ("bad", "1", ["slow"]), ("aside", "1", ["manual"])]]
test_suite(name = "quick", tags = ["-slow"])`,
  });
  const results = async (args) =>
    JSON.parse((await ws.bk(`test --json ${args}`, { env: { PASSED: "passed" } })).stdout).tests;
  expect(await results("//...")).toMatchObject([
    { label: "//p:bad", status: "failed", message: "//p:bad exited with 1" },
    { label: "//p:good", status: "passed", log: "data a b set passed //p:good\n" },
  ]);
  expect(await results("//p:quick")).toMatchObject([{ label: "//p:good", status: "cached" }]);
  expect(await results("//... --test_tag_filters slow")).toMatchObject([{ label: "//p:bad", status: "failed" }]);
});

test("a flaky test gets more tries, and one that does not build is not run", async () => {
  const ws = workspace({
    BUILD: `sh_test(name = "flaky", srcs = ["t.sh"], flaky = True, local = True)
genrule(name = "broken", outs = ["b.sh"], cmd = "false")
sh_test(name = "unbuilt", srcs = ["b.sh"])`,
  });
  ws.write({ "t.sh": `#!/bin/sh\n! mkdir ${ws.home}/tried` });
  expect(await ws.bk("test :all -k")).toMatchObject({
    exitCode: 1,
    stdout: expect.stringMatching(/flaky +PASSED.*unbuilt +NOT RUN/s),
  });
});

test("bk run starts a script among its runfiles, and stops at the first failure", async () => {
  const ws = workspace({
    "p/s.sh": '#!/bin/sh\necho $(cat p/d.txt) "$@" ${BUILD_WORKING_DIRECTORY#$BUILD_WORKSPACE_DIRECTORY}; exit $1',
    "p/d.txt": "data",
    "p/BUILD": '[sh_binary(name = "s" + n, srcs = ["s.sh"], data = ["d.txt"], args = [n]) for n in "071".elems()]',
  });
  expect(await ws.bk("run :s0 :s7 :s1 -- x", { cwd: "p" })).toMatchObject({
    exitCode: 7,
    stdout: "data 0 x /p\ndata 7 x /p\n",
  });
});
