import { spawnSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { findBubblewrap } from "../../src/exec/sandbox.ts";
import { executed, snapshot } from "../support/build.ts";
import { checkout, temporaryFolder, workspace } from "../support/workspace.ts";

const macro = (suffix) => `
def render(source):
    name = source.split("/")[-1].split(".")[0]
    jsonnet_to_json(name = name, src = source, outs = [name + "${suffix}"], deps = ["//lib"], ext_strs = {"d": "$(d)"}, ext_str_envs = ["E"])
    return name`;
const build = (command) => `load("//lib:m.bzl", "render")
genrule(name = "all_of_them", srcs = [render(each) for each in glob(["**/*.jsonnet"])], outs = ["joined"], cmd = "${command} /dev/null $(SRCS) > $@")`;
const program = (n) => `[${n}, import 'lib/l.libsonnet', std.extVar('d'), std.extVar('E')]`;

const START = {
  "lib/BUILD": 'jsonnet_library(name = "lib", srcs = ["l.libsonnet"], visibility = ["//visibility:public"])',
  "lib/l.libsonnet": "0",
  "lib/m.bzl": macro(".json"),
  "p/BUILD": build("cat"),
  "p/a0.jsonnet": program(0),
  "p/sub/b.jsonnet": program(1),
  ...Object.fromEntries([0, 1, 2].map((n) => [`linked/${n}`, program(n + 10)])),
};

const remove = (ws, name) => fs.rmSync(ws.path(name), { force: true, recursive: true });

/** Each takes a number from 0 to 2. */
const EDITS = {
  source: (ws, n) => remove(ws, `p/a${n % 2}.jsonnet`) ?? ws.write({ [`p/a${n % 2}.jsonnet`]: program(n) }),
  deletion: (ws, n) => remove(ws, `p/a${n}.jsonnet`),
  library: (ws, n) => ws.write({ "lib/l.libsonnet": String(n) }),
  macro: (ws, n) => ws.write({ "lib/m.bzl": macro([".json", ".out", "/in.json"][n]) }),
  buildFile: (ws, n) => ws.write({ "p/BUILD": build(["cat", "sort", "wc -c"][n]) }),
  subpackage: (ws, n) => (n === 0 ? remove(ws, "p/sub/BUILD") : ws.write({ "p/sub/BUILD": build("cat") })),
  link: (ws, n) => remove(ws, "p/a2.jsonnet") ?? fs.symlinkSync(`../linked/${n}`, ws.path("p/a2.jsonnet")),
  linkTarget: (ws, n) =>
    ws.exists(`linked/${n}`) ? remove(ws, `linked/${n}`) : ws.write({ [`linked/${n}`]: program(n + 20) }),
  output: (ws, n) => (n === 0 ? remove(ws, "bk-bin/p") : ws.write({ "bk-bin/p/joined": "by hand" })),
  define: (_, n, settings) => Object.assign(settings, { define: n }),
  environment: (_, n, settings) => Object.assign(settings, { variable: n }),
};

const run = (ws, { define, variable }) => ws.bk(`build //... --define d=${define}`, { env: { E: String(variable) } });

async function expectSameAsClean(ws, settings) {
  const clean = workspace();
  fs.cpSync(ws.root, clean.root, {
    recursive: true,
    verbatimSymlinks: true,
    filter: (file) => !file.endsWith("bk-bin"),
  });
  const results = await Promise.all([run(ws, settings), run(clean, settings)]);
  expect(results.map(({ exitCode, stderr }) => exitCode && stderr)).toEqual([0, 0]);
  expect(snapshot(ws.path("bk-bin"))).toEqual(snapshot(clean.path("bk-bin")));
}

test("after any edits, an incremental build equals a clean one", { timeout: 0 }, async () => {
  const edit = fc.tuple(fc.constantFrom(...Object.keys(EDITS)), fc.nat(2));
  const rounds = fc.sample(fc.array(edit, { minLength: 1, maxLength: 3 }), {
    seed: 1,
    numRuns: Number(process.env.BK_PROPERTY_RUNS ?? 25),
  });
  const [ws, settings] = [workspace(START), { define: 0, variable: 0 }];
  for (const edits of rounds) {
    for (const [name, n] of edits) EDITS[name](ws, n, settings);
    await expectSameAsClean(ws, settings);
  }
});

test("an edit in the middle of a build is never cached under the old content", async () => {
  const ws = workspace({ "a.jsonnet": "'old'" });
  // The build hashes a.jsonnet for the first target. The second edits it, before the third reads it.
  ws.write({
    BUILD: `genrule(name = "edit", srcs = ["a.jsonnet"], outs = ["e"], local = True, cmd = "[ -e ${ws.home}/done ] || echo 1 > ${ws.path("a.jsonnet")}; touch $@ ${ws.home}/done")
genrule(name = "read", srcs = ["a.jsonnet", "e"], outs = ["copy"], cmd = "cp a.jsonnet $@")`,
  });
  await executed(ws);
  expect(ws.read("bk-bin/copy")).toBe("1\n");
  ws.write({ "a.jsonnet": "'old'" });
  await executed(ws);
  expect(ws.read("bk-bin/copy")).toBe("'old'");
});

const MANY = {
  "n.jsonnet": "function(n) std.makeArray(300, function(i) [n, i])",
  BUILD:
    '[jsonnet_to_json(name = "t%d" % n, src = "n.jsonnet", outs = ["%d.json" % n], tla_code = {"n": str(n)}) for n in range(200)]',
};

test("after kill -9 at random moments, the next build is right", async () => {
  const [ws, clean] = [workspace(MANY), workspace(MANY)];
  for (const delay of fc.sample(fc.nat(25), { seed: 1, numRuns: 6 })) {
    const running = ws.bk("build :all --explain");
    await once(running.stderr, "data");
    await sleep(delay);
    running.kill("SIGKILL");
    await running;
  }
  await Promise.all([executed(ws, ":all"), executed(clean, ":all")]);
  expect(snapshot(ws.path("bk-bin"))).toEqual(snapshot(clean.path("bk-bin")));
});

test.runIf(await findBubblewrap())("a full disk is a plain error, and the next build is right", async () => {
  const [ws, clean, small] = [workspace(MANY), workspace(MANY), temporaryFolder()];
  // The cache lives on a tiny file system. What fitted is then moved to one with room.
  const script = `"$@"; status=$?; cp -a ${small} ${ws.cache}; exit $status`;
  const command = [
    "--dev-bind",
    "/",
    "/",
    "--size",
    "300000",
    "--tmpfs",
    small,
    "sh",
    "-c",
    script,
    "-",
    process.execPath,
    `${checkout}/dist/bk.js`,
    "build",
    ":all",
  ];
  const full = spawnSync("bwrap", command, { cwd: ws.root, env: { ...ws.env, BK_CACHE_DIR: small }, encoding: "utf8" });
  expect(full).toMatchObject({ status: 1, stderr: expect.stringContaining("no space left on device") });
  expect(full.stderr).not.toContain("has a bug");
  expect(await executed(ws, ":all")).toBeLessThan(await executed(clean, ":all"));
  expect(snapshot(ws.path("bk-bin"))).toEqual(snapshot(clean.path("bk-bin")));
});
