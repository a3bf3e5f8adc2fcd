import { once } from "node:events";
import fs from "node:fs";
import { expect, test } from "vitest";
import { executed } from "../support/build.ts";
import { workspace } from "../support/workspace.ts";

const rule = (name, more = "") =>
  `genrule(name = "${name}", outs = ["${name}.o"], cmd = "head -c 1000000 /dev/urandom > $@", ${more})\n`;

function age(folder) {
  for (const name of fs.readdirSync(folder, { recursive: true })) fs.lutimesSync(`${folder}/${name}`, 1000, 1000);
}

test("bk gc removes what was used longest ago", async () => {
  const ws = workspace({ BUILD: rule("a") + rule("b") });
  await executed(ws);
  age(ws.cache);
  await ws.ok("clean");
  expect(await executed(ws, ":a")).toBe(0);
  expect(await ws.ok("gc --max_size 1.5M")).toMatch(/^Freed 1.0 MiB/);
  await ws.ok("clean");
  expect([await executed(ws, ":a"), await executed(ws, ":b")]).toEqual([0, 1]);
  expect(await ws.fails("gc --max_size lots")).toContain("such as 500M");
});

test("a build keeps the cache under its limit by itself", async () => {
  const ws = workspace({ BUILD: rule("a") + rule("b") });
  await executed(ws, ":a");
  age(ws.cache);
  await executed(ws, ":b", { env: { BK_MAX_CACHE_BYTES: "1500000" } });
  await ws.ok("clean");
  expect([await executed(ws, ":b"), await executed(ws, ":a")]).toEqual([0, 1]);
});

test("building everything removes the outputs of targets that are gone, and no others", async () => {
  const ws = workspace({ "p/BUILD": rule("gone"), BUILD: rule("aside", 'tags = ["manual"]') + rule("stays") });
  await executed(ws, "//... :aside");
  ws.remove("p");
  await executed(ws);
  expect(fs.readdirSync(ws.path("bk-bin"))).toEqual(["aside.o", "stays.o"]);
});

test("--profile writes a trace of phases and actions", async () => {
  const ws = workspace({ BUILD: rule("a") });
  await ws.ok("build :a --profile trace.json");
  const events = JSON.parse(ws.read("trace.json")).traceEvents.map(({ name, ph }) => `${ph} ${name}`);
  expect(events).toEqual(expect.arrayContaining(["X load and analyse", "X execute", "X //:a"]));
});

test("an evaluation that would not end yields to the time limit and to Ctrl-C", async () => {
  const ws = workspace({
    "slow.jsonnet": "local f(n) = if n == 0 then 1 else f(n - 1) + f(n - 1); f(99)",
    BUILD: 'jsonnet_to_json(name = "slow", src = "slow.jsonnet", outs = ["s.json"])',
  });
  expect(await ws.fails("build :slow", { env: { BK_MAX_ACTION_SECONDS: "1" } })).toContain(
    "BUILD:1:1: the evaluation was stopped after 1 s",
  );
  const running = ws.bk("build :slow --explain");
  await once(running.stderr, "data");
  setTimeout(() => running.kill("SIGINT"), 500);
  expect((await running).exitCode).toBe(8);
});
