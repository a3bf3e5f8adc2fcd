import fs from "node:fs";
import { expect, test } from "vitest";
import { commit, git, isAlive, pipelineWorkspace, tasks, until } from "./support.ts";

test("depends decides what follows a success, a failure and a skip", async () => {
  const w = pipelineWorkspace(
    tasks(`
- {name: good, steps: [run: "true"]}
- {name: bad, steps: [run: exit 3, run: echo unreached >>$TRACE]}
- {name: tagged, when: {tag: /.*/}, steps: [run: "true"]}
- {name: short, depends: [good], steps: []}
- {name: blocked, depends: [good, bad], steps: []}
- {name: rescue, depends: [bad: [on_failure]], steps: []}
- {name: idle, depends: [good: [on_failure]], steps: []}
- {name: instead, depends: [{task: tagged, conditions: [on_success, on_skipped]}], steps: []}
- {name: further, depends: [task: blocked], steps: []}`),
  );
  const { exitCode, statuses, task } = await w.run();
  expect(exitCode).toBe(1);
  expect(statuses).toEqual({
    good: "success",
    bad: "failed",
    tagged: "skipped",
    short: "success",
    blocked: "skipped",
    rescue: "success",
    idle: "skipped",
    instead: "success",
    further: "skipped",
  });
  expect(["bad", "tagged", "blocked"].map((id) => task(id).reason)).toEqual([
    "exit 3: exited with 3",
    "only for tag /.*/",
    "bad failed",
  ]);
  expect(w.trace()).toEqual([]);
});

test("independent tasks and runs work at once, behind their names, and a table ends it", async () => {
  const meet = (own, other) =>
    `{name: t, steps: [run: "touch ${own}; until [ -e ${other} ]; do sleep 0.02; done; printf 'one\\\\ntwo'; echo err >&2"]}`;
  const w = pipelineWorkspace(`runs:
- {name: a, tasks: [${meet("a", "b")}]}
- {name: b, tasks: [${meet("b", "a")}]}
- {name: c, when: {branch: main}, tasks: [{name: t, steps: []}]}`);
  const { exitCode, stdout, stderr } = await w.start();
  expect(exitCode).toBe(0);
  expect(stdout.match(/^\[.*/gm).sort()).toEqual(["[a/t] one", "[a/t] two", "[b/t] one", "[b/t] two"]);
  expect(stderr).toContain("[b/t] err\n");
  expect(stdout).toMatch(
    /\nTASK +STATUS +TIME\na\/t +success +[\d.]+ m?s\nb\/t +success .*\nc\/t +skipped +- +only for branch main\n$/,
  );
});

test("a failure may be ignored, or count as a warning or a success", async () => {
  const w = pipelineWorkspace(
    tasks(`
- {name: ignored, ignore_failure: true, steps: [run: "false"]}
- {name: after-ignored, depends: [ignored], steps: []}
- {name: warned, failure: warning, steps: [run: "false"]}
- {name: forgiven, failure: success, steps: [run: "false"]}
- name: steps
  depends: [warned, forgiven]
  steps:
  - {run: exit 1, failure: success}
  - {run: exit 2, failure: warning}
  - {run: echo went on >>$TRACE}`),
  );
  const { exitCode, statuses, task } = await w.run();
  expect(exitCode).toBe(0);
  expect(Object.values(statuses)).toEqual(["failed", "skipped", "warning", "success", "warning"]);
  expect(task("steps").reason).toBe("exit 2: exited with 2");
  expect(w.trace()).toEqual(["went on"]);
});

test("a step's condition and when decide whether it runs", async () => {
  const w = pipelineWorkspace(
    tasks(`
- name: t
  steps:
  - {run: echo yes >>$TRACE, condition: '[ "$BK_BRANCH $AGOLA_GIT_BRANCH" = "dev dev" ]'}
  - {run: echo no >>$TRACE, condition: test -e missing}
  - {run: echo not on main >>$TRACE, when: {branch: [main, /^release/]}}
  - {run: echo too early >>$TRACE, condition: failure}
  - run: "false"
  - {run: echo too late >>$TRACE}
  - {run: echo undo >>$TRACE, condition: failure}
  - {run: echo tidy >>$TRACE, condition: always}`),
  );
  expect((await w.run("--branch dev")).statuses).toEqual({ t: "failed" });
  expect(w.trace()).toEqual(["yes", "undo", "tidy"]);
});

test("defaults, environments, working_dir and shell apply from the outside in", async () => {
  const w = pipelineWorkspace(
    tasks(
      `
- name: first
  environment: {C: task, PORT: 080}
  steps:
  - run: echo "$A $B $C $PORT $(basename "$PWD")" >>$TRACE
  - run: {command: 'echo "$C $(basename "$PWD")" >>$TRACE', environment: {C: step}, working_dir: deeper}
  - type: run
    shell: /bin/sh
    command: |
      false
      echo no -e >>$TRACE
- name: second
  depends: [first]
  working_dir: .
  shell: node
  steps: [run: "require('fs').appendFileSync(process.env.TRACE, process.env.BK_TASK + ' in ' + require('path').basename(process.cwd()) + '\\\\n')"]`,
      {
        top: "defaults: {environment: {A: top, B: top}, working_dir: sub, retry_delay: 1 s}",
        run: "defaults: {environment: {B: run, C: run}}",
      },
    ),
    { files: { "sub/deeper/file": "" } },
  );
  expect((await w.run("", { cwd: "sub/deeper" })).exitCode).toBe(0);
  expect(w.trace()).toEqual(["top run task 080 sub", "step deeper", "no -e", "second in root"]);
});

test("secrets are masked in output, logs and state, and are checked for first", async () => {
  const w = pipelineWorkspace(
    tasks(`
- {name: first, steps: [run: echo "inherited $SECRET" | tee -a $TRACE >&2]}
- name: split
  environment: {TOKEN: {from_variable: SECRET}}
  steps: [run: 'printf "a %.4s" "$TOKEN"; sleep 0.1; echo "\${TOKEN#????} z"']
- {name: leak, results: [r], steps: [run: echo $SECRET >$BK_RESULTS/r]}`),
  );
  const missing = await w.start();
  expect([missing.exitCode, w.trace()]).toEqual([1, []]);
  expect(missing.stderr).toContain("the environment variable SECRET is not set");

  const { stdout, stderr, state, task } = await w.run("", { env: { SECRET: "hunter2hunter" } });
  expect(w.trace()).toEqual(["inherited hunter2hunter"]);
  expect(stderr).toContain("[split] a *** z\n");
  expect(fs.readFileSync(task("first").log, "utf8")).toContain("inherited ***\n");
  expect(task("leak").reason).toContain("holds a secret");
  const stored = [`${state.folder}/state.json`, ...state.tasks.map(({ log }) => log)].map((file) =>
    fs.readFileSync(file, "utf8"),
  );
  expect([stdout, stderr, ...stored].join()).not.toContain("hunt");
});

test("tasks and steps are tried again, after their delay", async () => {
  const w = pipelineWorkspace(
    tasks(`
- {name: task, retries: 3, retry_delay: 150 ms, steps: [run: echo try $BK_ATTEMPT >>$TRACE, run: test $BK_ATTEMPT = 3]}
- name: step
  depends: [task]
  steps: [run: echo once >>$TRACE, {run: echo again >>$TRACE; false, retries: 1}]`),
  );
  const { statuses, task } = await w.run();
  expect(statuses).toEqual({ task: "success", step: "failed" });
  expect(w.trace()).toEqual(["try 1", "try 2", "try 3", "once", "again", "again"]);
  expect(task("task").attempts).toBe(3);
  expect(task("task").duration_ms).toBeGreaterThan(290);
});

/** Starts a grandchild that ignores SIGTERM, and notes its pid. */
const STUBBORN = `"(trap '' TERM; exec sleep 600) & echo $! >>$TRACE; wait"`;

test("a timeout ends the whole process group", async () => {
  const w = pipelineWorkspace(
    tasks(`
- {name: task, task_timeout_interval: 1500ms, steps: [run: ${STUBBORN}]}
- {name: step, steps: [{run: ${STUBBORN}, timeout: 1.5 s, failure: warning}, run: "true"]}`),
  );
  const { statuses, task } = await w.run();
  expect(statuses).toEqual({ task: "failed", step: "warning" });
  expect(task("task").reason).toBe("timed out after 1.5 s");
  const pids = w.trace().map(Number);
  expect(pids).toHaveLength(2);
  await until(() => !pids.some(isAlive));
});

test("a step ends although a daemon that it started still holds its output", async () => {
  const daemon = "const d = require('child_process').spawn('sleep', ['600'], {detached: true, stdio: 'inherit'})";
  const w = pipelineWorkspace(
    tasks(`- {name: t, shell: node, steps: [run: "${daemon}; d.unref(); console.log(d.pid)"]}`),
  );
  const { exitCode, stdout } = await w.start();
  process.kill(Number(/^\[t\] (\d+)$/m.exec(stdout)[1]));
  expect(exitCode).toBe(0);
});

test("Ctrl-C stops all children, and starts nothing more", async () => {
  const w = pipelineWorkspace(
    tasks(`
- {name: a, retries: 2, steps: [run: ${STUBBORN}, {run: echo 0 >>$TRACE, condition: always}]}
- {name: b, steps: [run: ${STUBBORN}]}
- {name: c, depends: [a: [on_failure]], steps: []}`),
  );
  const running = w.start("--json");
  await until(() => w.read("trace").split("\n").length > 2);
  running.kill("SIGINT");
  const { exitCode, stdout } = await running;
  expect(exitCode).toBe(8);
  expect(JSON.parse(stdout).tasks.map(({ status }) => status)).toEqual(["interrupted", "interrupted", "pending"]);
  const pids = w.trace().map(Number);
  expect(pids).toHaveLength(2);
  await until(() => !pids.some(isAlive));
});

test("results, items and arguments reach scripts as text", async () => {
  const w = pipelineWorkspace(
    tasks(`
- name: list
  results: [lines, json, none]
  steps:
  - run: |
      printf '%s\\n' "$BK_ARG_NOTE" 'b c' >$BK_RESULTS/lines
      echo '["x", "y"]' >$BK_RESULTS/json
      : >$BK_RESULTS/none
- {name: series, depends: [list], for_each: list.lines, steps: [run: 'echo "<$BK_ITEM" >>$TRACE; sleep 0.05; echo ">" >>$TRACE']}
- name: parallel
  depends: [series]
  for_each: {result: list.json, as: NAME, parallel: true}
  steps: [run: "touch $NAME; until [ -e x -a -e y ]; do sleep 0.02; done; echo met"]
- {name: empty, depends: [list], for_each: list.none, steps: [run: "false"]}
- name: read
  depends: [parallel]
  environment: {ALL: {from_result: list.json}, NOTE: {from_arg: note}}
  steps: [run: echo "$ALL $NOTE" >>$TRACE]
- {name: forgetful, ignore_failure: true, results: [r], steps: []}`),
  );
  const note = "$(touch hacked); `touch hacked` '\"";
  const { exitCode, stdout, stderr } = await w.start(["--arg", `note=${note}`]);
  expect(exitCode).toBe(0);
  expect(w.trace()).toEqual([`<${note}`, ">", "<b c", ">", `["x", "y"] ${note}`]);
  expect(stdout).toContain("[parallel y] met\n");
  expect(stderr).toContain('no step wrote the result "r"');
  expect(w.exists("hacked")).toBe(false);
});

test("locks keep two runs, and two tasks, apart", async () => {
  const alone = "mkdir busy; until [ -e go ]; do sleep 0.02; done; sleep 0.05; echo $BK_RUN >>$TRACE; rmdir busy";
  const w = pipelineWorkspace(
    tasks(`- {name: a, lock: db, steps: [run: "${alone}"]}\n- {name: b, lock: db, steps: [run: "${alone}"]}`, {
      top: "lock: true",
    }),
  );
  const first = w.start();
  await until(() => w.exists("busy"));
  const second = w.start();
  let heard = "";
  second.stderr.on("data", (chunk) => (heard += chunk));
  await until(() => heard.includes(`waiting for the lock "//:p" (pid ${first.pid}`));
  w.write({ go: "" });
  expect([(await first).exitCode, (await second).exitCode]).toEqual([0, 0]);
  expect(w.trace()).toEqual(["1", "1", "2", "2"]);
});

test("steps run, build and test labels through bk, with the run's defines", async () => {
  const w = pipelineWorkspace(
    tasks(`
- name: good
  steps:
  - build: ":note"
  - test: [":passes"]
  - target: {label: ":tool", args: ["two words", {from_arg: n}], environment: {WHO: me}}
  - run: bk query //:tool >>$TRACE
- {name: bad, steps: [test: //:all]}`),
    {
      build: `genrule(name = "note", outs = ["note.txt"], cmd = "echo $(colour) >$@")
sh_test(name = "passes", srcs = ["true.sh"])
sh_test(name = "fails", srcs = ["false.sh"])
sh_binary(name = "tool", srcs = ["tool.sh"])`,
      files: {
        "true.sh": "#!/bin/sh\n",
        "false.sh": "#!/bin/sh\nfalse",
        "tool.sh": '#!/bin/sh\necho "$WHO|$1|$2" >>$TRACE',
      },
    },
  );
  const { stdout } = await w.bk("run --define colour=red //:p -- --json --arg n=7");
  expect(JSON.parse(stdout).tasks.map(({ status, reason }) => reason ?? status)).toEqual([
    "success",
    "bk test //:all: exited with 3",
  ]);
  expect(w.read("bk-bin/note.txt")).toBe("red\n");
  expect(w.trace()).toEqual(["me|two words|7", "//:tool"]);
});

test("Jsonnet gets its context from git, the CI system or flags", async () => {
  const w = pipelineWorkspace("", {
    files: {
      BUILD:
        'pipeline(name = "p", src = "p.jsonnet", deps = [":lib"])\njsonnet_library(name = "lib", srcs = ["lib/say.libsonnet"], imports = ["lib"])',
      "lib/say.libsonnet":
        "function(text) { name: 'say', environment: { TEXT: text }, steps: [{ run: 'echo $TEXT >>$TRACE' }] }",
      "p.jsonnet": `function(ctx) { runs: [{ name: 'r', tasks: [(import 'say.libsonnet')(std.join(',', [
        ctx.ref_type, ctx.ref, ctx.branch, ctx.tag, ctx.pull_request_id, ctx.commit_sha, std.get(ctx.args, 'k', '-')]))] }] }`,
    },
  });
  const sha = commit(w);
  await w.run("--arg k=v=w");
  await w.run("--tag v2");
  await w.run("", { env: { GITHUB_ACTIONS: "true", GITHUB_REF: "refs/pull/5/merge" } });
  git(w, "tag", "v1");
  git(w, "checkout", "--detach");
  await w.run();
  expect(w.trace()).toEqual([
    `branch,refs/heads/main,main,,,${sha},v=w`,
    `tag,refs/tags/v2,,v2,,${sha},-`,
    `pull_request,refs/pull/5/merge,,,5,${sha},-`,
    `tag,refs/tags/v1,,v1,,${sha},-`,
  ]);
});

test("--plan says what would run and why, and runs nothing", async () => {
  const w = pipelineWorkspace(
    tasks(`
- {name: test, retries: 1, steps: [run: echo >>$TRACE, {run: publish, when: {tag: /^v/}}]}
- {name: ship, depends: [test], approval: true, when: {branch: main}, steps: [{run: ship, condition: ready}]}
- {name: undo, depends: [ship: [on_failure]], steps: [run: undo]}`),
  );
  expect((await w.start("--plan --branch main")).stdout).toBe(`//:p for branch main, if nothing fails:
 1  run   test  at the start; 1 retry
          | echo >>$TRACE
          | publish (skipped: only for tag /^v/)
 2  run   ship  after test; matches branch main; needs approval
          | ship (if ready)
 3  skip  undo  ship succeeded
`);
  expect((await w.run("--plan --tag v1")).task("ship")).toMatchObject({
    action: "skip",
    why: ["only for branch main"],
  });
  expect(w.trace()).toEqual([]);
  const wrong = await w.start("--approve shipp");
  expect([wrong.exitCode, wrong.stderr]).toEqual([2, expect.stringContaining('did you mean "ship"?')]);
});
