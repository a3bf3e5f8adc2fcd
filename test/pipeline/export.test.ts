import fs from "node:fs";
import { execa } from "execa";
import { load, loadAll } from "js-yaml";
import { expect, test } from "vitest";
import { workflowErrors } from "../support/github-workflow.ts";
import { checkout, temporaryFolder } from "../support/workspace.ts";
import { commit, pipelineWorkspace, tasks } from "./support.ts";

const TRIGGERS = `lock: release
triggers:
  push: {branches: [main, "!old"], tags: ["v*"], paths: ["src/**", "!**.md"]}
  cron: 30 3 * * MON-FRI
  manual: {args: {note: {description: Why, default: none}, size: {choices: [s, l], default: s}}}
  webhook: [ship-it]
  after: ":ci"`;

function exported() {
  const options = `setup = [], bk = "'${process.execPath}' '${checkout}dist/bk.js'"`;
  return pipelineWorkspace(
    tasks(
      `- {name: deploy, environment: {T: {from_variable: TOKEN}}, steps: [run: echo "$BK_STAGE $BK_ARG_NOTE $BK_BRANCH" >>$TRACE]}`,
      {
        top: TRIGGERS,
        run: "stages: [test, canary, live]",
      },
    ),
    {
      build: `pipeline(name = "ci", src = "ci.yaml")
github_workflow(name = "github", pipeline = ":p", environments = {"live": "production"}, secrets = ["KUBE"], ${options})
github_workflow(name = "plain", pipeline = ":ci")
drone_pipeline(name = "drone", pipelines = [":ci", ":p"], ${options})
golden_test(name = "github_test", src = ":github", golden = ".github/workflows/release.yml")`,
      files: { "ci.yaml": tasks("- {name: t, steps: []}", { top: "triggers: {push: }" }) },
    },
  );
}

const shell = (w, script, env) =>
  execa("sh", ["-ec", script], { cwd: w.root, env: { ...w.env, TOKEN: "t0ken", ...env }, extendEnv: false });

test("the GitHub workflow passes GitHub's parser, and a golden test keeps it current", async () => {
  const w = exported();
  await w.ok("test --update //:github_test //:plain");
  const text = w.read(".github/workflows/release.yml");
  expect(await workflowErrors(text)).toEqual([]);
  expect(await workflowErrors(w.read("bk-bin/plain.yml"))).toEqual([]);
  for (const [right, wrong] of [
    ["runs-on", "run-on"],
    ["cancelled()", "canceled()"],
    ["30 3", "30 33"],
    ["- start", "- stark"],
  ]) {
    expect(await workflowErrors(text.replace(right, wrong)), wrong).not.toEqual([]);
  }

  const { on, jobs, concurrency } = load(text);
  expect(on).toEqual({
    push: { branches: ["main", "!old"], tags: ["v*"], paths: ["src/**", "!**.md"] },
    schedule: [{ cron: "30 3 * * MON-FRI" }],
    workflow_dispatch: {
      inputs: {
        note: { description: "Why", required: false, default: "none", type: "string" },
        size: { required: false, default: "s", type: "choice", options: ["s", "l"] },
      },
    },
    repository_dispatch: { types: ["ship-it"] },
    workflow_run: { workflows: [load(w.read("bk-bin/plain.yml")).name], types: ["completed"] },
  });
  expect(concurrency).toEqual({ group: "release", "cancel-in-progress": false });
  expect(Object.values(jobs).map(({ environment }) => environment)).toEqual([undefined, "canary", "production"]);
  expect(jobs.start.if).toContain("head_repository.full_name == github.repository");
  expect(jobs.start.steps.find(({ env }) => env).env).toMatchObject({
    KUBE: "${{ secrets.KUBE }}",
    TOKEN: "${{ secrets.TOKEN }}",
    BK_ARG_NOTE: "${{ inputs.note || github.event.client_payload.note }}",
  });

  w.write({ "p.yaml": w.read("p.yaml").replace("30 3", "30 4") });
  expect((await w.bk("test //:github_test")).exitCode).toBe(3);
});

test("the workflow's scripts carry one run from job to job", async () => {
  const w = exported();
  await w.ok("build //:github");
  const progress = [];
  let artifact = "";
  for (const { steps } of Object.values(load(w.read("bk-bin/github.yml")).jobs)) {
    const temp = temporaryFolder();
    const env = { RUNNER_TEMP: temp, GITHUB_OUTPUT: `${temp}/output`, BK_CACHE_DIR: `${temp}/cache` };
    fs.writeFileSync(env.GITHUB_OUTPUT, "");
    for (const { run, uses = "", with: inputs, env: given } of steps) {
      const folder = inputs?.path?.replace("${{ runner.temp }}", temp);
      if (uses.includes("download-artifact")) fs.cpSync(artifact, folder, { recursive: true });
      if (uses.includes("upload-artifact")) artifact = folder;
      expect(run ?? "").not.toContain("${{");
      if (run)
        await shell(w, run, { ...env, ...(given?.BK_ARG_NOTE && { BK_ARG_NOTE: "a $(b)", AFTER_BRANCH: "x y" }) });
    }
    progress.push([...w.trace(), fs.readFileSync(env.GITHUB_OUTPUT, "utf8")]);
  }
  expect(progress).toEqual([
    ["test a $(b) x y", 'waiting=["canary"]\n'],
    ["canary a $(b) x y", 'waiting=["live"]\n'],
    ["live a $(b) x y", ""],
  ]);
});

test("Drone gets a pipeline for each event, looks at paths through bk, and resumes on a promotion", async () => {
  const w = exported();
  await w.ok("build //:drone");
  const text = w.read("bk-bin/drone.yml");
  const documents = Object.fromEntries(loadAll(text).map((document) => [document.name, document]));
  expect(Object.values(documents).map(({ name, trigger, depends_on = [] }) => [name, trigger, ...depends_on])).toEqual([
    ["ci-push", { event: ["push"] }],
    ["p-push", { event: ["push"], branch: { include: ["main"], exclude: ["old"] } }],
    ["p-tag", { event: ["tag"], ref: ["refs/tags/v*"] }],
    ["p-cron-1", { event: ["cron"], cron: ["p-cron-1"] }],
    ["p-custom", { event: ["custom"] }],
    ["p-after-ci-push", { event: ["push"] }, "ci-push"],
    ["p-canary-approval", { event: ["promote"], target: ["p-canary"] }],
    ["p-live-approval", { event: ["promote"], target: ["p-live"] }],
  ]);
  expect(text).toContain('drone cron add OWNER/REPO p-cron-1 "0 30 3 * * MON-FRI"');
  expect(documents["p-push"].steps[0].environment).toEqual({ TOKEN: { from_secret: "TOKEN" } });

  const volume = temporaryFolder();
  let head = commit(w);
  async function build(name, change) {
    const before = head;
    if (change) w.write(change);
    if (change) head = commit(w);
    const env = {
      DRONE: "true",
      DRONE_REPO: "o/r",
      DRONE_BRANCH: "main",
      DRONE_COMMIT_SHA: head,
      DRONE_COMMIT_BEFORE: before,
    };
    await shell(w, documents[name].steps[0].commands.join("\n").replace("/bk-state", volume), env);
    return w.trace();
  }
  expect(await build("p-push", { "src/docs/a.md": "", other: "" })).toEqual([]);
  await expect(build("p-canary-approval")).rejects.toThrow("no run to resume");
  expect(await build("p-push", { "src/a.c": "" })).toEqual(["test none main"]);
  expect(await build("p-canary-approval")).toEqual(["canary none main"]);
});

test("what cannot be exported is refused", async () => {
  const w = exported();
  w.write({
    "x/BUILD": `pipeline(name = "idle", src = "idle.yaml")
pipeline(name = "late", src = "late.yaml")
github_workflow(name = "a", pipeline = ":idle")
github_workflow(name = "b", pipeline = ":late", environments = {"prod": "x"})
github_workflow(name = "c", pipeline = ":late", args = ["--hots"])
github_workflow(name = "d", pipeline = ":late", secrets = ["GITHUB_PAT"])
drone_pipeline(name = "e", pipelines = [":late"])
drone_pipeline(name = "f", pipelines = [":late", "//:p", "//:ci"])`,
    BUILD: `package(default_visibility = ["//visibility:public"])\n${w.read("BUILD")}`,
    "x/idle.yaml": tasks("- {name: t, steps: []}"),
    "x/late.yaml": tasks("- {name: t, steps: []}", { top: "triggers: {after: //:p}" }),
  });
  expect((await w.fails("build -k //x:all")).match(/^error: x\/BUILD.*/gm)).toEqual(
    [
      "has no triggers",
      'no approval "prod"',
      "unknown flag --hots",
      "secret named GITHUB_PAT",
      "not in this file",
      "Drone cannot tell",
    ].map((text) => expect.stringContaining(text)),
  );
});

test("the example's workflow passes GitHub's parser", async () => {
  expect(await workflowErrors(fs.readFileSync(`${checkout}deploy/golden/github.yml`, "utf8"))).toEqual([]);
});
