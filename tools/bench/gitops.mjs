// Times `bk gitops` against a local bare repository, with a warm cache: node tools/bench/gitops.mjs [TARGETS] [GROUPS]
import path from "node:path";
import { bk, measure, printHeader, printRow, scratch, writeFiles } from "./measure.mjs";

const [targets = 300, groups = 30] = process.argv.slice(2).map(Number);
const [root, repository, desk] = ["workspace", "cloud.git", "desk"].map((name) => path.join(scratch, name));
const git = (...args) => measure(["git", "-c", "user.name=Bench", "-c", "user.email=bench@example.com", ...args], desk);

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
  const place = `namespace = "team${i % groups}", cluster = "prod", deploy_branch = "team${i % groups}"`;
  writeFiles(path.join(root, name), {
    "objects.json": JSON.stringify(objects),
    BUILD: `k8s_object(name = "${name}", template = "objects.json", ${place})\n`,
  });
}

function deliver(title, expectedPushes) {
  measure([bk, "build", "//..."], root);
  const flags = [`--git_repo=${repository}`, "--git_server=none", "--release_branch=main", "--json"];
  const { seconds, stdout } = measure([bk, "gitops", ...flags], root);
  const pushes = JSON.parse(stdout).filter(({ status }) => status === "pushed").length;
  if (pushes !== expectedPushes) throw new Error(`${title}: ${pushes} branches were pushed, not ${expectedPushes}`);
  printRow(title, `${seconds.toFixed(2)} s`);
}

writeFiles(root, { "WORKSPACE.json": "{}\n" });
for (let i = 0; i < targets; i++) writeService(i, 1);
measure(["git", "init", "--bare", "--initial-branch=main", repository], scratch);
measure(["git", "clone", repository, desk], scratch);
git("commit", "--allow-empty", "--message=Start");
git("push", "origin", "HEAD:main");

printHeader(`${targets} targets in ${groups} groups`, "time");
deliver("every target is new", groups);
deliver("nothing has changed", 0);
git("fetch");
git("merge", "--squash", ...Array.from({ length: groups }, (_, i) => `origin/deploy/team${i}`));
git("commit", "--message=Squash them all");
git("push", "origin", "HEAD:main");
for (let i = 0; i < targets; i++) writeService(i, 2);
deliver("every target changes, after a squash merge", groups);
writeService(0, 3);
deliver("one target changes", 1);
