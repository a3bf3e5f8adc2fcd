import { once } from "node:events";
import fs from "node:fs";
import { expect, test } from "vitest";
import { executed, snapshot } from "../support/build.ts";
import { workspace } from "../support/workspace.ts";

const files = {
  "a.jsonnet": "{ n: 1 }",
  BUILD: `jsonnet_to_json(name = "a", src = "a.jsonnet", outs = ["a.json"])
genrule(name = "b", srcs = ["a.json"], outs = ["b.txt"], out_dirs = ["tree"], cmd = "cp $< b.txt; cp $< tree/copy")`,
};

test("only what an edit reaches runs again, and an unchanged output stops the rebuild", async () => {
  const ws = workspace(files);
  expect([await executed(ws), await executed(ws)]).toEqual([2, 0]);
  ws.write({ "a.jsonnet": "{ n: 1 } // a comment" });
  expect(await executed(ws)).toBe(1);
  ws.write({ "a.jsonnet": "{ n: 2 }" });
  expect((await ws.bk("build //... --explain")).stderr).toMatch(
    /\/\/:a \(jsonnet\) runs: a.jsonnet changed\n\/\/:b \(command\) runs: a.json changed/,
  );
  ws.write(files);
  expect([await executed(ws), ws.read("bk-bin/b.txt")]).toEqual([0, '{\n   "n": 1\n}\n']);
});

test("an edit that keeps a file's size and time is seen", async () => {
  const ws = workspace(files);
  const time = new Date(1e12);
  fs.utimesSync(ws.path("a.jsonnet"), time, time);
  await executed(ws);
  ws.write({ "a.jsonnet": "{ n: 7 }" });
  fs.utimesSync(ws.path("a.jsonnet"), time, time);
  expect([await executed(ws), ws.read("bk-bin/b.txt")]).toEqual([2, expect.stringContaining("7")]);
});

test("whatever is done to bk-bin is undone from the cache, and so is bk clean", async () => {
  const ws = workspace(files);
  await executed(ws);
  const built = snapshot(ws.path("bk-bin"));
  const damages = [
    () => ws.write({ "bk-bin/a.json": "edited", "bk-bin/tree/extra": "" }),
    () => fs.chmodSync(ws.path("bk-bin/b.txt"), 0o755),
    () => ws.remove("bk-bin/b.txt") ?? ws.write({ "bk-bin/b.txt/now/a/folder": "" }),
    () => ws.remove("bk-bin") ?? ws.write({ "bk-bin": "now a file" }),
    () => ws.ok("clean"),
  ];
  for (const damage of damages) {
    await damage();
    expect([await executed(ws), snapshot(ws.path("bk-bin"))]).toEqual([0, built]);
  }
  await ws.ok("clean --expunge");
  expect([ws.exists("bk-bin"), await executed(ws)]).toEqual([false, 2]);
});

test("another checkout shares the cache", async () => {
  const [one, two] = [workspace(files), workspace(files)];
  await executed(one);
  expect(await executed(two, "//...", { env: { BK_CACHE_DIR: one.cache } })).toBe(0);
});

test.each([
  ["cut short", (bytes) => bytes.subarray(0, bytes.length >> 1)],
  ["changed in one byte", (bytes) => bytes.map((byte, i) => (i === bytes.length - 4 ? byte ^ 1 : byte))],
])("cache files that are %s are only misses", async (_, damage) => {
  const ws = workspace(files);
  await executed(ws);
  const built = snapshot(ws.path("bk-bin"));
  for (const part of ["cas", ""]) {
    for (const entry of fs.readdirSync(`${ws.cache}/v1/${part}`, { recursive: true, withFileTypes: true })) {
      const file = `${entry.path ?? entry.parentPath}/${entry.name}`;
      if (entry.isFile()) fs.writeFileSync(file, damage(fs.readFileSync(file)));
    }
    ws.remove("bk-bin");
    await executed(ws);
    expect(snapshot(ws.path("bk-bin"))).toEqual(built);
  }
});

test("only the actions that use a stamp, a define or a variable have it in their key", async () => {
  const ws = workspace({
    "WORKSPACE.json": '{"workspace_status_command": "echo STABLE_COMMIT $COMMIT", "define": {"d": "1"}}',
    "v.jsonnet": "std.extVar('v')",
    BUILD: `[jsonnet_to_json(name = n, src = "v.jsonnet", outs = [n + ".json"], ext_strs = {"v": v}, stamp_keys = ["v"]) for n, v in
  [("user", "{BUILD_USER}"), ("commit", "{STABLE_COMMIT}"), ("define", "$(d)"), ("plain", "{braces}")]]
jsonnet_to_json(name = "env", src = "v.jsonnet", outs = ["env.json"], ext_str_envs = ["v"])`,
  });
  const env = { COMMIT: "c1", v: "v1" };
  expect(await executed(ws, "//...", { env })).toBe(5);
  for (const change of [{ USER: "other" }, { COMMIT: "c2" }, { v: "v2" }]) {
    expect(await executed(ws, "//...", { env: Object.assign(env, change, { UNUSED: String(change) }) })).toBe(1);
  }
  expect(await executed(ws, "//... --define d=2", { env })).toBe(1);
  const values = ["user", "commit", "define", "plain", "env"].map((name) => JSON.parse(ws.read(`bk-bin/${name}.json`)));
  expect(values).toEqual(["other", "c2", "2", "{braces}", "v2"]);
});

test("a failure leaves the last good output, stops what needs it, and with --keep_going nothing else", async () => {
  const ws = workspace({
    ...files,
    "z/BUILD": 'genrule(name = "z", outs = ["z"], cmd = "echo half > $@; echo oops >&2; false")',
  });
  await executed(ws, "//:all");
  ws.write({ "a.jsonnet": "{ n: 3 }" });
  expect(await ws.fails("build //... -k -j1")).toMatch(/z\/BUILD:1:1: the command of \/\/z:z exited with 1\n {2}oops/);
  expect([ws.exists("bk-bin/z/z"), ws.read("bk-bin/b.txt")]).toEqual([false, expect.stringContaining("3")]);
  ws.write({ "a.jsonnet": "{" });
  expect(JSON.parse((await ws.bk("build //:b --json")).stdout)).toMatchObject({
    success: false,
    errors: 1,
    actions: { executed: 0 },
  });
  expect(ws.read("bk-bin/a.json")).toContain("3");
});

test("several bk at once end with right outputs, and run each action once", async () => {
  const ws = workspace(files);
  const counts = await Promise.all([1, 2, 3].map(() => executed(ws)));
  expect([counts.sort(), ws.read("bk-bin/tree/copy")]).toEqual([[0, 0, 2], ws.read("bk-bin/a.json")]);
});

test("-j bounds how many commands run at once", async () => {
  const ws = workspace();
  // Each waits for the other's mark, so they finish only if they overlap.
  const meet = `touch ${ws.home}/%s; for i in $$(seq %d); do [ -e ${ws.home}/%s ] && touch $@ && exit; sleep 0.05; done; false`;
  const build = (tries) =>
    `[genrule(name = a, outs = [a + ".o"], local = True, cmd = "${meet}" % (a, ${tries}, b)) for a, b in ["ab".elems(), "ba".elems()]]`;
  ws.write({ BUILD: build(5) });
  expect(await ws.fails("build :all -j1")).toContain("exited with 1");
  fs.rmSync(`${ws.home}/a`);
  ws.write({ BUILD: build(2000) });
  expect(await executed(ws, ":all -j2")).toBe(2);
});

test("many actions, on worker threads too, give what one thread gives", async () => {
  const many = {
    "n.jsonnet": "function(n) std.foldl(function(a, b) a + b, std.range(0, n * 20), 0)",
    BUILD:
      '[jsonnet_to_json(name = "t%d" % n, src = "n.jsonnet", outs = ["%d.json" % n], tla_code = {"n": str(n)}) for n in range(700)]',
  };
  const [one, several] = [workspace(many), workspace(many)];
  expect([await executed(one, ":all -j1"), await executed(several, ":all -j4")]).toEqual([700, 700]);
  expect(snapshot(several.path("bk-bin"))).toEqual(snapshot(one.path("bk-bin")));
});

test("Ctrl-C stops the commands and exits with 8", async () => {
  const ws = workspace({ BUILD: 'genrule(name = "g", outs = ["o"], cmd = "sleep 600 & sleep 600; touch $@")' });
  const running = ws.bk("build :g --explain");
  await once(running.stderr, "data");
  running.kill("SIGINT");
  expect([(await running).exitCode, ws.exists("bk-bin/o")]).toEqual([8, false]);
});
