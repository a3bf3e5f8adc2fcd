import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import { onTestFinished } from "vitest";
import { sha256 } from "../../src/base/hash.ts";

/** Five actions: an engine, a large output, a folder with an empty file beside it, a program and its test. */
export const sample = {
  "p/a.jsonnet": "{ sum: 1 + 2 }\n",
  "p/check.sh": "#!/bin/sh\necho checking\ngrep -q 3 p/a.json\n",
  "p/BUILD": `
jsonnet_to_json(name = "a", src = "a.jsonnet", outs = ["a.json"])
genrule(name = "big", outs = ["big.txt"], cmd = "seq 1 700000 > $@")
genrule(
    name = "tree",
    srcs = [":a", ":big"],
    outs = ["empty"],
    out_dirs = ["dir"],
    cmd = "touch p/empty; mkdir -p p/dir/x/y; cksum $(SRCS) > p/dir/x/y/sums; echo hi > 'p/dir/é 1'; chmod +x p/dir/é*",
)
sh_test(name = "check", srcs = ["check.sh"], data = [":a"])
`,
};

/** Every file of bk-bin/ with its mode and digest. */
export function outputsOf({ root }) {
  const folder = path.join(root, "bk-bin");
  const entries = fs.readdirSync(folder, { recursive: true }).map((name) => [name, path.join(folder, name)]);
  return Object.fromEntries(
    entries
      .filter(([, file]) => fs.statSync(file).isFile())
      .map(([name, file]) => [name, `${fs.statSync(file).mode.toString(8)} ${sha256(fs.readFileSync(file))}`]),
  );
}

/** Runs bk with `--json`, which must succeed, and gives the counts of actions with what it printed. */
export async function counted(ws, command, options) {
  const words = typeof command === "string" ? command.split(" ") : command;
  const { exitCode, stdout, stderr } = await ws.bk([...words, "--json"], options);
  if (exitCode !== 0) throw new Error(`bk ${words.join(" ")} exited ${exitCode}\n${stdout}${stderr}`);
  const { actions, tests } = JSON.parse(stdout);
  return { ...actions, tests, stderr, warnings: stderr.match(/warning: .*/gi) ?? [] };
}

/** Listens on loopback until the test ends, and gives the port. */
export async function listen(server) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket));
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return server.address().port;
}

/** A store of files by path, which is all that Bazel's HTTP protocol asks for. `refuse` may give a status instead. */
export async function startHttpCache() {
  const cache = { entries: new Map(), requests: [], refuse: () => undefined, url: "" };
  const server = http.createServer(async (request, response) => {
    const { method, url, headers } = request;
    const body = Buffer.concat(await request.toArray());
    cache.requests.push({ method, url, headers });
    const refusal = cache.refuse(request);
    if (refusal) return response.writeHead(refusal).end();
    if (method !== "PUT") return response.writeHead(cache.entries.has(url) ? 200 : 404).end(cache.entries.get(url));
    cache.entries.set(url, body);
    response.writeHead(headers["content-length"] ? 200 : 411).end();
  });
  cache.url = `http://127.0.0.1:${await listen(server)}`;
  return cache;
}
