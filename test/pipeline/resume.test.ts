import fs from "node:fs";
import path from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { findOnPath } from "../../src/base/programs.ts";
import { checkout } from "../support/workspace.ts";
import { commit, pipelineWorkspace, tasks, until } from "./support.ts";

const SAY = "steps: [run: echo $BK_TASK $V >>$TRACE]";
const GATED = tasks(`
- {name: build, results: [v], steps: [run: echo build >>$TRACE; echo 1.2 >$BK_RESULTS/v]}
- {name: ship, depends: [build], approval: true, environment: {V: {from_result: build.v}}, ${SAY}}
- {name: tell, depends: [ship], ${SAY}}`);

test("a run stops for approval, says how to go on, and goes on without repeating", async () => {
  const w = pipelineWorkspace(GATED);
  expect((await w.start("--resume")).stderr).toContain("//:p has no run to resume");
  const stopped = await w.run();
  expect([stopped.exitCode, stopped.state.waiting, w.trace()]).toEqual([75, ["ship"], ["build"]]);
  expect(stopped.statuses).toEqual({ build: "success", ship: "waiting", tell: "pending" });
  const [, advice] = /^to go on: bk (.*)$/m.exec(stopped.stderr);
  expect(advice).toBe("run //:p -- --resume --approve ship --run 1");
  expect((await w.run("--resume")).exitCode).toBe(75);

  expect((await w.run("--approve ship")).state).toMatchObject({ run: 2, status: "success" });
  expect(w.trace()).toEqual(["build", "ship 1.2", "tell"]);
  await w.ok("clean");
  await Promise.all([w.ok(advice), w.ok(advice)]);
  expect(w.trace()).toEqual(["ship 1.2", "tell"]);
});

test.skipIf(process.platform !== "linux" || !findOnPath("script"))("on a terminal it asks", async () => {
  const w = pipelineWorkspace(GATED);
  async function answer(reply) {
    const command = `"${process.execPath}" "${checkout}dist/bk.js" run //:p`;
    const session = execa("script", ["-qec", command, "/dev/null"], {
      cwd: w.root,
      env: w.env,
      extendEnv: false,
      reject: false,
    });
    let screen = "";
    session.stdout.on("data", (chunk) => (screen += chunk));
    await until(() => screen.includes("Approve ship? [y/N]"));
    session.stdin.write(`${reply}\n`);
    return [(await session).exitCode, w.trace()];
  }
  expect(await answer("n")).toEqual([75, ["build"]]);
  expect(await answer("y")).toEqual([0, ["build", "ship 1.2", "tell"]]);
});

test("resuming is refused after the definition, the commit or the context has changed", async () => {
  const w = pipelineWorkspace(GATED);
  commit(w);
  await w.run("--arg a=1");
  const refusal = (flags = "") => w.fails(`run //:p -- --resume --approve ship ${flags}`.trim());
  expect(await refusal("--branch other")).toContain("it is for branch main");
  expect(await refusal("--arg a=2")).toContain('another value of the argument "a"');
  w.write({ "p.yaml": GATED.replace("1.2", "1.3") });
  expect(await refusal()).toContain("the definition of //:p has changed");
  w.write({ "p.yaml": GATED });
  commit(w);
  expect(await refusal()).toContain("the commit has changed");
  expect(w.trace()).toEqual(["build"]);
});

test("a run that was killed keeps its state and logs, and frees its lock", async () => {
  const w = pipelineWorkspace(
    tasks(
      `
- {name: first, ${SAY}}
- {name: slow, depends: [first], steps: [run: "echo so far; until [ -e go ]; do sleep 0.02; done"]}`,
      { top: "lock: release" },
    ),
  );
  const running = w.start("--state runs", { env: { TMPDIR: w.home } });
  const log = "runs/1/tasks/slow/log";
  await until(() => w.exists(log) && w.read(log).includes("\nso far\n"));
  running.kill("SIGKILL");
  w.write({ go: "" });
  await running;
  expect(JSON.parse(w.read("runs/1/state.json")).tasks.map(({ status }) => status)).toEqual(["success", "running"]);
  expect((await w.run("--state runs --resume")).statuses).toEqual({ first: "success", slow: "success" });
  expect(w.trace()).toEqual(["first"]);
  expect(w.read(log).match(/^so far$/gm)).toHaveLength(2);
});

test("resuming a failed run repeats what failed, and not the items that passed", async () => {
  const w = pipelineWorkspace(
    tasks(`
- {name: list, results: [all], steps: [run: printf 'a\\nb\\nc' >$BK_RESULTS/all]}
- {name: each, depends: [list], for_each: list.all, steps: [run: "echo $BK_ITEM >>$TRACE; [ $BK_ITEM = a -o -e fixed ]"]}
- {name: last, depends: [each], ${SAY}}`),
  );
  expect((await w.run()).task("each").reason).toMatch(/^for b: /);
  expect(w.trace()).toEqual(["a", "b"]);
  w.write({ fixed: "" });
  expect((await w.run("--resume --plan")).state.tasks.map(({ action }) => action)).toEqual(["done", "run", "run"]);
  expect((await w.run("--resume")).exitCode).toBe(0);
  expect(w.trace()).toEqual(["b", "c", "last"]);
});

test("a rollback that needs approval runs on resuming, and what failed is left alone", async () => {
  const w = pipelineWorkspace(
    tasks(`
- {name: ship, steps: [run: echo ship >>$TRACE; false]}
- {name: undo, approval: true, depends: [ship: [on_failure]], ${SAY}}`),
  );
  expect((await w.run()).exitCode).toBe(1);
  expect((await w.run("--resume --approve undo")).statuses).toEqual({ ship: "failed", undo: "success" });
  expect(w.trace()).toEqual(["ship", "undo"]);
});

const VERSION_1 = `{"version": 1, "pipeline": "//:p", "run": 4,
  "definition": "5e994eae2a7ad3474822d5a891ad3482c9a628a051e432ef0ddb91995e09bdb6",
  "context": {"ref_type": "branch", "ref": "refs/heads/main", "branch": "main", "tag": "", "commit_sha": "",
    "pull_request_id": "", "args": {}},
  "started_at": "2026-01-02T03:04:05.000Z", "duration_ms": 20, "status": "waiting", "approved": [],
  "tasks": [
    {"id": "build", "status": "success", "attempts": 1, "started_at": "2026-01-02T03:04:05.000Z", "duration_ms": 9,
      "results": {"v": "0.9"}},
    {"id": "ship", "status": "waiting", "awaits": ["ship"]},
    {"id": "tell", "status": "pending"}]}`;

test("state of version 1 opens, and newer or damaged state is refused", async () => {
  const w = pipelineWorkspace(GATED);
  const resume = (state) => {
    w.write({ "runs/4/state.json": state });
    return w.start("--state runs --resume --approve ship");
  };
  expect((await resume(VERSION_1)).exitCode).toBe(0);
  expect(w.trace()).toEqual(["ship 0.9", "tell"]);
  expect(fs.readdirSync(path.join(w.root, "runs/4")).sort()).toEqual(["state.json", "tasks"]);
  expect((await resume('{"version": 2}')).stderr).toContain("a newer bk wrote this run");
  expect((await resume(VERSION_1.slice(0, 99))).stderr).toContain("state.json: the state of this run is damaged");
});

const TOOLS = {
  build:
    '[sh_binary(name = n, srcs = ["say.sh"], args = [n], tags = [n.split("_")[1]]) for n in ["web_test", "db_test", "web_live"]]',
  files: { "say.sh": '#!/bin/sh\necho "$1 $2 $REGION" >>$TRACE' },
};

test("stages repeat tasks over environments, pick their targets, and have an approval between them", async () => {
  const w = pipelineWorkspace(
    tasks(
      `
- {name: check, stages: [], ${SAY}}
- {name: deploy, depends: [check], steps: [{target: "{{targets}}", args: ["{{stage}}"]}]}
- {name: smoke, stages: [test], depends: [deploy], steps: [build: "//:web_{{stage}}", run: echo smoke $BK_STAGE >>$TRACE]}
- {name: report, stages: [], depends: [deploy], ${SAY}}`,
      {
        run: `stages:
- {name: test, targets: [":all", "-:db_test"], tags: [test], environment: {REGION: eu}}
- {name: live, tags: [live], environment: {REGION: {from_variable: LIVE_REGION}}}`,
      },
    ),
    TOOLS,
  );
  const stopped = await w.run();
  expect([stopped.state.waiting, w.trace()]).toEqual([["live"], ["check", "web_test test eu", "smoke test"]]);
  const { statuses } = await w.run("--resume --approve live", { env: { LIVE_REGION: "us" } });
  expect(Object.keys(statuses)).toEqual(["check", "test/deploy", "test/smoke", "live", "live/deploy", "report"]);
  expect(w.trace()).toEqual(["web_live live us", "report"]);
});

test("no stage opens after a failure, even if approved, and none asks with nothing to do", async () => {
  const w = pipelineWorkspace(
    tasks(
      `
- {name: check, stages: [], steps: [run: test $BK_BRANCH != broken]}
- {name: first, stages: [a], depends: [check], ${SAY}}
- {name: later, stages: [b, c], when: {branch: [broken, main]}, ${SAY}}`,
      { run: "stages: [a, {name: b, approval: false}, c]" },
    ),
  );
  const broken = await w.run("--branch broken --approve c");
  expect([broken.task("b").reason, broken.task("c").reason, w.trace()]).toEqual(["check failed", "check failed", []]);
  expect([(await w.run("--branch topic")).exitCode, w.trace()]).toEqual([0, ["a/first"]]);
  expect([(await w.run("--branch main")).state.waiting, w.trace()]).toEqual([["c"], ["a/first", "b/later"]]);
});

test("a task runs another pipeline, with its arguments, approvals, retries and lock", async () => {
  const inner = tasks(
    `
- {name: prepare, steps: [run: echo prepare $BK_ARG_APP $BK_ARG_SIZE $FROM $BK_BRANCH | tee -a $TRACE]}
- {name: go, depends: [prepare], approval: true, steps: [run: "echo go >>$TRACE; [ -e tried ] || { touch tried; false; }"]}`,
    { top: "lock: release\ntriggers: {manual: {args: {app: {}, size: {default: small}}}}" },
  );
  const w = pipelineWorkspace(
    tasks(
      `
- {name: sub, pipeline: ":inner", args: {app: web}, environment: {FROM: outer}, retries: 1}
- {name: last, depends: [sub], ${SAY}}`,
      { top: "lock: release" },
    ),
    { build: 'pipeline(name = "inner", src = "inner.yaml")', files: { "inner.yaml": inner } },
  );
  expect((await w.start("--plan")).stdout).toContain("|  2  run   go       after prepare; needs approval");
  const stopped = await w.run("--branch main");
  expect([stopped.exitCode, stopped.state.waiting, w.trace()]).toEqual([
    75,
    ["sub/go"],
    ["prepare web small outer main"],
  ]);
  expect(stopped.stderr).toContain("[sub/prepare] prepare web");
  expect((await w.run("--resume --approve go")).statuses).toEqual({ sub: "success", last: "success" });
  expect(w.trace()).toEqual(["go", "go", "last"]);
});
