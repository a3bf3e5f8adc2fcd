// Times `bk gitops` against a local bare repository, with a warm cache: node tools/bench/gitops.mjs [TARGETS] [GROUPS]
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { fileURLToPath } from "node:url";

const [targets = 300, groups = 30] = process.argv.slice(2).map(Number);
const launcher = fileURLToPath(new URL("../../bk", import.meta.url));
const scratch = fs.mkdtempSync(path.join(os.tmpdir(), "bk-bench-"));
const [root, repository, desk] = ["workspace", "cloud.git", "desk"].map((name) => path.join(scratch, name));
const env = { PATH: process.env.PATH, HOME: scratch, BK_CACHE_DIR: path.join(scratch, "cache") };

const run = (program, args, cwd) =>
  execFileSync(program, args, { cwd, env, encoding: "utf8", stdio: "pipe", maxBuffer: Infinity });
const git = (...args) => run("git", ["-c", "user.name=Bench", "-c", "user.email=bench@example.com", ...args], desk);

function write(name, text) {
  fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
  fs.writeFileSync(path.join(root, name), text);
}

function writeService(i, replicas) {
  const name = `s${i}`;
  const [metadata, labels] = [{ name }, { app: name }];
  const variables = Array.from({ length: 10 }, (_, n) => ({ name: `SETTING_${n}`, value: `${name}-${n}` }));
  const template = { metadata: { labels }, spec: { containers: [{ name, image: `shop/${name}:1`, env: variables }] } };
  const objects = [
    {
      apiVersion: "apps/v1",
      kind: "Deployment",
      metadata,
      spec: { replicas, selector: { matchLabels: labels }, template },
    },
    { apiVersion: "v1", kind: "Service", metadata, spec: { selector: labels, ports: [{ port: 80 }] } },
  ];
  write(`${name}/objects.json`, JSON.stringify(objects));
  const place = `namespace = "team${i % groups}", cluster = "prod", deploy_branch = "team${i % groups}"`;
  write(`${name}/BUILD`, `k8s_object(name = "${name}", template = "objects.json", ${place})\n`);
}

function measure(title, expectedPushes) {
  run(launcher, ["build", "//..."], root);
  const flags = [`--git_repo=${repository}`, "--git_server=none", "--release_branch=main", "--json"];
  const started = performance.now();
  const branches = JSON.parse(run(launcher, ["gitops", ...flags], root));
  const seconds = (performance.now() - started) / 1000;
  const pushes = branches.filter(({ status }) => status === "pushed").length;
  if (pushes !== expectedPushes) throw new Error(`${title}: ${pushes} branches were pushed, not ${expectedPushes}`);
  console.log(`${title.padEnd(44)}${seconds.toFixed(2)} s`);
}

try {
  write("WORKSPACE.json", "{}\n");
  for (let i = 0; i < targets; i++) writeService(i, 1);
  run("git", ["init", "--bare", "--initial-branch=main", repository], scratch);
  run("git", ["clone", repository, desk], scratch);
  git("commit", "--allow-empty", "--message=Start");
  git("push", "origin", "HEAD:main");

  console.log(`${targets} targets in ${groups} groups`);
  measure("every target is new", groups);
  measure("nothing has changed", 0);
  git("fetch");
  git("merge", "--squash", ...Array.from({ length: groups }, (_, i) => `origin/deploy/team${i}`));
  git("commit", "--message=Squash them all");
  git("push", "origin", "HEAD:main");
  for (let i = 0; i < targets; i++) writeService(i, 2);
  measure("every target changes, after a squash merge", groups);
  writeService(0, 3);
  measure("one target changes", 1);
} finally {
  fs.rmSync(scratch, { recursive: true, force: true });
}
