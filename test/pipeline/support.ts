import fs from "node:fs";
import http from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { execaSync } from "execa";
import { onTestFinished } from "vitest";
import { workspace } from "../support/workspace.ts";

/** A workspace whose `//:p` is this YAML, with ways to run it. Steps append to `$TRACE` to say that they ran. */
export function pipelineWorkspace(yaml, { build = "", files = {} } = {}) {
  const w = workspace({ BUILD: `pipeline(name = "p", src = "p.yaml")\n${build}`, "p.yaml": yaml, trace: "", ...files });
  w.env.TRACE = w.path("trace");
  const start = (flags = "", options = {}) =>
    w.bk(["run", "//:p", "--", ...(Array.isArray(flags) ? flags : flags.split(" ").filter(Boolean))], options);
  return {
    ...w,
    start,
    /** Runs with `--json`, and adds what it printed as `state`, `statuses` and `task(id)`. */
    async run(flags = "", options = {}) {
      const result = await start(`--json ${flags}`, options);
      if (!result.stdout.startsWith("{")) throw new Error(`no result:\n${result.stdout}${result.stderr}`);
      const state = JSON.parse(result.stdout);
      const statuses = Object.fromEntries(state.tasks.map(({ id, status }) => [id, status]));
      return { ...result, state, statuses, task: (id) => state.tasks.find((task) => task.id === id) };
    },
    /** The lines written since the last call. */
    trace() {
      const lines = w.read("trace").split("\n").slice(0, -1);
      w.write({ trace: "" });
      return lines;
    },
  };
}

/** A pipeline of one run with these tasks, which are YAML at the left margin. */
export function tasks(yaml, { top = "", run = "" } = {}) {
  const indent = (text) => text.trim().replace(/^/gm, "  ");
  return `version: v0\n${top}\nruns:\n- name: main\n${indent(run)}\n  tasks:\n${indent(yaml)}\n`;
}

export function git(w, ...args) {
  const identity = ["-c", "user.name=Test", "-c", "user.email=test@example.com"];
  return execaSync("git", [...identity, ...args], { cwd: w.root, env: w.env, extendEnv: false }).stdout;
}

export function commit(w) {
  if (!w.exists(".git")) git(w, "init", "--quiet", "--initial-branch=main");
  w.write({ ".gitignore": "bk-bin\ntrace\n" });
  git(w, "add", "--all");
  git(w, "commit", "--quiet", "--allow-empty", "--message=change");
  return git(w, "rev-parse", "HEAD");
}

export async function until(isSo) {
  while (!isSo()) await sleep(20);
}

/** A process that has ended but that nobody has waited for counts as gone. */
export function isAlive(pid) {
  try {
    process.kill(pid, 0);
    return !fs.existsSync(`/proc/${pid}/stat`) || !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, "latin1"));
  } catch {
    return false;
  }
}

/** Takes webhooks on loopback. A path that ends in /gone answers 404. */
export async function startReceiver() {
  const received = [];
  const server = http.createServer(async (request, response) => {
    const body = JSON.parse(Buffer.concat(await request.toArray()).toString());
    received.push({ path: request.url, headers: request.headers, body });
    response.writeHead(request.url.endsWith("/gone") ? 404 : 200).end("ok");
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  return { url: `http://127.0.0.1:${server.address().port}`, received };
}
