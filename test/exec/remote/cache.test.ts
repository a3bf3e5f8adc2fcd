import fs from "node:fs";
import net from "node:net";
import path from "node:path";
import { expect, test } from "vitest";
import { sha256 } from "../../../src/base/hash.ts";
import { counted, listen, outputsOf, sample, startHttpCache } from "../../support/remote.ts";
import { checkout, workspace } from "../../support/workspace.ts";

const small = {
  BUILD: `
genrule(name = "a", outs = ["a.txt"], cmd = "echo a > $@")
genrule(name = "b", srcs = [":a"], outs = ["b.txt"], cmd = "cat $< $< > $@")
`,
};
const build = (ws, url, ...flags) => counted(ws, ["build", "//...", `--remote_cache=${url}`, ...flags]);

test("a second checkout executes nothing, and gets the same files and logs", async () => {
  const cache = await startHttpCache();
  const [first, second] = [workspace(sample), workspace(sample)];
  const command = `test //... --remote_cache ${cache.url}/base/ --remote_instance_name team`;
  expect(await counted(first, command)).toMatchObject({ executed: 5, warnings: [] });
  expect(await counted(second, command)).toMatchObject({ executed: 0, cached: 5, tests: [{ log: "checking\n" }] });
  expect(outputsOf(second)).toEqual(outputsOf(first));
  for (const [name, content] of cache.entries) {
    expect(name).toMatch(new RegExp(`^/base/team/(ac/[0-9a-f]{64}|cas/${sha256(content)})$`));
  }

  cache.requests.length = 0;
  await counted(second, command);
  expect(cache.requests).toEqual([]);
  expect(await counted(second, `${command} --nocache_test_results`)).toMatchObject({ executed: 1 });
  second.write({ "p/a.jsonnet": "{ sum: 33 }" });
  expect(await counted(second, command)).toMatchObject({ executed: 3 });
});

test("results built before the cache was named are uploaded, unless it is read-only", async () => {
  const cache = await startHttpCache();
  const ws = workspace(small);
  await build(ws, cache.url, "--noremote_upload_local_results");
  expect(cache.requests.map(({ method }) => method)).toEqual(["GET", "GET"]);
  await build(ws, cache.url);
  expect(await build(workspace(small), cache.url, "--remote_upload_local_results=false")).toMatchObject({
    executed: 0,
  });
  expect(await build(workspace(small), cache.url, "--noremote_accept_cached")).toMatchObject({ executed: 2 });
});

test("WORKSPACE.json names the cache and its headers, and flags stand over it", async () => {
  const cache = await startHttpCache();
  const headers = { "X-Team": "shop", "x-key": { env: "KEY" }, "x-none": { env: "UNSET" }, "x-who": "file" };
  const remote = { cache: cache.url.replace("//", "//me:p%40ss@"), headers };
  const ws = workspace({ ...small, "WORKSPACE.json": JSON.stringify({ remote }) });
  await ws.ok("build //:a --remote_cache=");
  expect(cache.requests).toEqual([]);
  await ws.ok("build //... --remote_header x-who=a=b --remote_exec_header x-none=1", { env: { KEY: "k" } });
  expect(cache.requests.length).toBeGreaterThan(0);
  for (const request of cache.requests) {
    const authorization = `Basic ${btoa("me:p@ss")}`;
    expect(request.headers).toMatchObject({ "x-team": "shop", "x-key": "k", "x-who": "a=b", authorization });
    expect(request.headers).not.toHaveProperty("x-none");
  }
});

test.each([
  ["blobs", "/cas/", "x\n", /does not match that digest/],
  ["results", "/ac/", "<html>Sign in</html>", /no ActionResult message/],
])("damaged %s cost one warning, and are replaced", async (_, folder, junk, complaint) => {
  const cache = await startHttpCache();
  await build(workspace(small), cache.url);
  for (const name of cache.entries.keys()) if (name.startsWith(folder)) cache.entries.set(name, Buffer.from(junk));
  const ws = workspace(small);
  expect(await build(ws, cache.url)).toMatchObject({ executed: 2, warnings: [expect.stringMatching(complaint)] });
  expect(ws.read("bk-bin/b.txt")).toBe("a\na\n");
  expect(await build(workspace(small), cache.url)).toMatchObject({ executed: 0, warnings: [] });
});

test("an evicted blob is a plain miss, and a passing fault is tried again", async () => {
  const cache = await startHttpCache();
  await build(workspace(small), cache.url);
  cache.entries.delete(`/cas/${sha256("a\n")}`);
  cache.requests.length = 0;
  cache.refuse = () => cache.requests.length === 1 && 503;
  expect(await build(workspace(small), cache.url)).toMatchObject({ executed: 1, cached: 1, warnings: [] });
});

test("a cache that is down, hangs or refuses costs one warning, which shows no credential", async () => {
  const cache = await startHttpCache();
  const hanging = await listen(net.createServer());
  const dropping = await listen(net.createServer((socket) => socket.destroy()));
  const cases = [
    [`http://127.0.0.1:${dropping}`, undefined, /cannot be used/],
    [`grpc://127.0.0.1:${dropping}`, undefined, /cannot be used: UNAVAILABLE/],
    [`http://127.0.0.1:${hanging}`, undefined, /no answer in 1 s|timed out/],
    [`grpc://127.0.0.1:${hanging}`, undefined, /no answer in 1 s|DEADLINE_EXCEEDED/],
    [cache.url, () => 401, /answers GET with 401[\s\S]*--remote_header/],
    [cache.url, ({ method }) => method === "PUT" && 403, /PUT with 403[\s\S]*--noremote_upload_local_results/],
  ];
  for (const [url, refuse, complaint] of cases) {
    cache.refuse = refuse;
    const flags = ["--remote_retries=0", ...(url.endsWith(`:${hanging}`) ? ["--remote_timeout=1"] : [])];
    const { executed, warnings, stderr } = await build(workspace(small), url.replace("//", "//me:hunter2@"), ...flags);
    expect([executed, warnings.length], stderr).toEqual([2, 1]);
    expect(stderr).toMatch(complaint);
    expect(stderr).not.toContain("hunter2");
  }
});

test("an executor that is down is one error, or with the fallback one warning", async () => {
  const port = await listen(net.createServer((socket) => socket.destroy()));
  const ws = workspace(sample);
  const command = `build //... -k --remote_executor grpc://127.0.0.1:${port} --remote_retries 0`;
  const stderr = await ws.fails(command);
  expect(stderr.match(/^(error|warning): .*/gm)).toEqual([expect.stringMatching(/^error: .*remote executor at grpc/)]);
  expect(stderr).toContain("--remote_local_fallback");
  const { executed, warnings } = await counted(ws, `${command} --remote_local_fallback`);
  expect([executed, warnings.length]).toEqual([4, 1]);
});

test("Secrets, what is made from them, and targets tagged so stay out unless allowed", async () => {
  const cache = await startHttpCache();
  const files = {
    "secret.yaml": "kind: Secret\nstringData:\n  password: hunter2\n",
    "made.jsonnet": "{ kind: 'Sec' + 'ret', data: { password: 'hunter2' } }",
    BUILD: `
genrule(name = "packed", srcs = ["secret.yaml"], outs = ["packed.txt"], cmd = "base64 $< > $@")
genrule(name = "unpacked", srcs = [":packed"], outs = ["last.txt"], cmd = "base64 -d $< | tail -n 1 > $@")
jsonnet_to_json(name = "made", src = "made.jsonnet", outs = ["made.json"])
genrule(name = "tagged", outs = ["tagged.txt"], cmd = "echo private > $@", tags = ["no-remote"])
genrule(name = "plain", outs = ["plain.txt"], cmd = "echo plain > $@")
`,
  };
  const blobs = () => [...cache.entries].filter(([name]) => name.startsWith("/cas/")).map(([, body]) => String(body));
  const ws = workspace(files);
  // What is up to date from an earlier build passes its Secret on all the same.
  await ws.ok("build //:packed");
  const { stderr } = await build(ws, cache.url, "--explain");
  expect(stderr).toContain("//:unpacked stays on this machine: packed.txt holds a Secret");
  expect(blobs()).toEqual(["plain\n"]);

  await build(ws, cache.url, "--remote_allow_secrets");
  expect(blobs()).toHaveLength(4);
  expect(await build(workspace(files), cache.url, "--remote_allow_secrets")).toMatchObject({ executed: 1 });
});

test("a build with no remote loads none of the code for one", async () => {
  const ws = workspace(small);
  const coverage = path.join(ws.home, "coverage");
  await ws.ok("build //...", { env: { NODE_V8_COVERAGE: coverage } });
  const loaded = fs
    .readdirSync(coverage)
    .flatMap((name) => JSON.parse(fs.readFileSync(path.join(coverage, name), "utf8")).result)
    .map(({ url }) => path.join(checkout, "dist", path.basename(url)))
    .filter((file) => fs.statSync(file, { throwIfNoEntry: false })?.isFile())
    .map((file) => fs.readFileSync(file, "utf8"))
    .join("");
  expect(loaded.includes("BK_CACHE_DIR")).toBe(true);
  expect(loaded.match(/GetActionResult|stays on this machine|Watching for changes/g)).toBeNull();
});
