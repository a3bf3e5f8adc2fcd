import { execFileSync, spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { startGitServer } from "./git-servers.ts";
import { temporaryFolder, workspace, writeFiles } from "./workspace.ts";

const PERSON = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: "1", GIT_CONFIG_GLOBAL: "/dev/null" };
for (const role of ["AUTHOR", "COMMITTER"]) {
  Object.assign(PERSON, { [`GIT_${role}_NAME`]: "Tester", [`GIT_${role}_EMAIL`]: "tester@example.com" });
}

/** Runs git as a person would, with nothing ambient. */
export const gitIn = (cwd, ...args) =>
  execFileSync("git", args, { cwd, env: PERSON, encoding: "utf8", stdio: "pipe" }).trimEnd();

/** A bare repository with one commit on main, and the things that people do to it. */
export function bareRepository(files = { "README.md": "The clusters.\n" }, initFlags = []) {
  const base = temporaryFolder();
  const [url, desk] = [path.join(base, "cloud.git"), path.join(base, "desk")];
  for (const args of [["--bare", url], [desk]]) gitIn(base, "init", "-q", "-b", "main", ...initFlags, ...args);
  const git = (...args) => gitIn(url, ...args);
  const atDesk = (...args) => gitIn(desk, ...args);
  git("config", "uploadpack.allowFilter", "true");
  atDesk("remote", "add", "origin", url);

  function commit(changes, ...flags) {
    for (const [name, content] of Object.entries(changes)) {
      if (content === null) fs.rmSync(path.join(desk, name));
      else writeFiles(desk, { [name]: content });
    }
    atDesk("add", "-A");
    atDesk("commit", "-q", "--allow-empty", ...(flags.length > 0 ? flags : ["-m", "By hand"]));
  }

  /** Checks a branch out, lets `work` change it, and pushes it. */
  function on(branch, work) {
    atDesk("fetch", "-q", "--prune");
    atDesk("checkout", "-q", "--detach", `origin/${branch}`);
    work(atDesk);
    atDesk("push", "-q", "--force", "origin", `HEAD:refs/heads/${branch}`);
  }

  commit(files);
  atDesk("push", "-q", "origin", "main");
  return {
    url,
    git,
    on,
    /** A person's commit. A file whose content is null is deleted. */
    commit: (branch, changes, ...flags) => on(branch, () => commit(changes, ...flags)),
    /** Squashes a branch into main, and leaves it behind. Throws on a conflict. */
    squash: (branch) =>
      on("main", () => {
        atDesk("merge", "-q", "--squash", `origin/${branch}`);
        commit({}, "-m", "Squashed");
      }),
    branches: () => git("for-each-ref", "--format=%(refname:short)", "refs/heads").split("\n"),
    refs: () => git("for-each-ref"),
    read: (branch, file) => `${git("show", `${branch}:${file}`)}\n`,
    /** What a pull request from the branch shows, as `A path`, `M path` and `D path`. */
    changes: (branch) =>
      git("diff", "--name-status", "--no-renames", `main...${branch}`)
        .replaceAll("\t", " ")
        .split("\n")
        .filter(Boolean),
    hasCommits: (head, into) =>
      Number(spawnSync("git", ["rev-list", "--count", `${into}..${head}`], { cwd: url, env: PERSON }).stdout) > 0,
    hook: (name, script) => writeFiles(url, { [`hooks/${name}`]: `#!/bin/sh\n${script}\n` }),
  };
}

export const configMap = (name, value = "1") =>
  JSON.stringify({ apiVersion: "v1", kind: "ConfigMap", metadata: { name }, data: { value } });

export const deployment = (name, images, replicas = 1) =>
  JSON.stringify({
    apiVersion: "apps/v1",
    kind: "Deployment",
    metadata: { name },
    spec: {
      replicas,
      template: { spec: { containers: Object.entries(images).map(([name, image]) => ({ name, image })) } },
    },
  });

/** A BUILD file's call for a target that lands in cloud/shop/<cluster>/<name>.yaml, on deploy/<cluster>. */
export function target(name, cluster, more = {}) {
  const attributes = { name, template: `${name}.json`, namespace: "shop", cluster, deploy_branch: cluster, ...more };
  const literal = (value) => (value === true ? "True" : JSON.stringify(value));
  return `k8s_object(${Object.entries(attributes)
    .map(([key, value]) => `${key} = ${literal(value)}`)
    .join(", ")})\n`;
}

/** A BUILD file's calls for an image that holds <name>.txt. */
export const image = (name) =>
  `pkg_tar(name = "${name}_layer", srcs = ["${name}.txt"])\noci_image(name = "${name}", tars = [":${name}_layer"])\n`;

/** A workspace, a GitOps repository and its server. */
export async function gitopsWorld(files, { kind = "github", repository = bareRepository() } = {}) {
  const ws = workspace(files);
  const server = await startGitServer(kind, repository.hasCommits);
  const flags = [`--git_repo=${repository.url}`, "--branch_name=main", ...server.flags];
  const start = (words, env = {}) => ws.bk([words[0], ...flags, ...words.slice(1)], { env: { ...server.env, ...env } });
  return {
    ws,
    server,
    repository,
    start,
    /** Runs `bk gitops`, which must succeed, and gives each branch's status. */
    async gitops(...more) {
      const pulls = JSON.parse(await ws.ok(["gitops", ...flags, "--json", ...more], { env: server.env }));
      return Object.fromEntries(pulls.map(({ branch, status }) => [branch, status]));
    },
    fails: (...more) => ws.fails(["gitops", ...flags, ...more], { env: server.env }),
    merge(...branches) {
      for (const branch of branches) repository.squash(branch);
      for (const pull of server.open()) if (branches.includes(pull.head)) pull.state = "merged";
    },
  };
}
