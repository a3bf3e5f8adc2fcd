import fs from "node:fs";
import path from "node:path";
import { execa } from "execa";
import { load } from "js-yaml";
import { expect, test } from "vitest";
import { checkout, folder, temporaryFolder, writeFiles } from "./support/workspace.ts";

const SCRIPT = `import { BkError, build, diskFiles, kustomize, load, query } from "bk";
import { evaluate } from "bk/jsonnet";
const { outputs } = await build(["//deploy:dev"]);
const failure = await build(["//deploy:nope"]).catch((error) => error instanceof BkError && error.diagnostic.message);
const { objects } = await kustomize(process.cwd() + "/deploy/platform/prod", { files: diskFiles(process.cwd()) });
const labels = (targets: { label: string }[]) => targets.map(({ label }) => label);
const found = [labels(await load(["//deploy/lib:all"])), labels(await query("kind(k8s_objects, //...)"))];
console.log(JSON.stringify([outputs.get("//deploy:dev"), failure, objects.length, ...found, evaluate({ code: "1 + 1" })]));
`;

test("what npm pack holds runs the main job elsewhere, and is a typed library", async () => {
  const dir = folder({
    "package.json": '{"type": "module"}',
    "use.ts": SCRIPT,
    "use.js": SCRIPT.replace(": { label: string }[]", ""),
  });
  const tsc = path.join(checkout, "node_modules/.bin/tsc");
  await execa(tsc, ["-p", "tsconfig.types.json"], { cwd: checkout });
  const options = { cwd: dir.root, env: dir.env, extendEnv: false };
  const { stdout: archive } = await execa(
    "npm",
    ["pack", "--ignore-scripts", "--silent", "--offline", checkout],
    options,
  );
  fs.mkdirSync(dir.path("node_modules/bk"), { recursive: true });
  await execa("tar", ["-xf", archive, "--strip-components=1", "-C", "node_modules/bk"], options);
  for (const part of ["deploy", "WORKSPACE.json"])
    fs.cpSync(path.join(checkout, part), dir.path(part), { recursive: true });

  const installed = (...args) => execa(dir.path("node_modules/bk/dist/bk.js"), args, options);
  expect((await installed("gitops", "--dry_run")).stdout).toContain("deploy/shop-prod");
  // Recursion this deep needs the worker's script.
  expect((await installed("jsonnet", "-e", "local f(n) = if n == 0 then 0 else 1 + f(n - 1); f(20000)")).stdout).toBe(
    "20000",
  );
  expect(JSON.parse((await execa(process.execPath, ["use.js"], options)).stdout)).toEqual([
    [dir.path("bk-bin/deploy/dev.yaml")],
    "there is no target //deploy:nope",
    3,
    ["//deploy/lib:lib"],
    ["//deploy:dev", "//deploy:prod", "//deploy:stage"],
    "2\n",
  ]);
  const types = ["--typeRoots", path.join(checkout, "node_modules/@types"), "--types", "node"];
  await execa(tsc, ["--noEmit", "--strict", "--module", "nodenext", ...types, "use.ts"], options);
});

test("the GitHub Action's steps put bk on PATH and run a command, with its words as they are", async () => {
  const [dir, runner] = [folder({ "a.jsonnet": "1" }), temporaryFolder()];
  writeFiles(runner, { path: "", env: "" });
  const variables = {
    GITHUB_ACTION_PATH: checkout,
    RUNNER_TEMP: runner,
    GITHUB_PATH: `${runner}/path`,
    GITHUB_ENV: `${runner}/env`,
    BK_ARGS: "jsonnet -e '*$HOME'",
  };
  let output = "";
  for (const { run } of load(fs.readFileSync(`${checkout}/action.yml`, "utf8")).runs.steps.filter((step) => step.run)) {
    const PATH = [...fs.readFileSync(`${runner}/path`, "utf8").split("\n").filter(Boolean), dir.env.PATH].join(":");
    output = (
      await execa("bash", ["-ec", run], { cwd: dir.root, env: { ...dir.env, ...variables, PATH }, extendEnv: false })
    ).stdout;
  }
  expect(output).toBe('"*$HOME"');
});
