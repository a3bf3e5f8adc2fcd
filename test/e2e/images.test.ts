import { randomBytes, randomUUID } from "node:crypto";
import fs from "node:fs";
import http from "node:http";
import net from "node:net";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { execa } from "execa";
import { expect, onTestFinished, test } from "vitest";
import { closedPort } from "../support/cluster.ts";
import { builtImage } from "../support/images.ts";
import { serve } from "../support/registry.ts";
import { temporaryFolder, workspace, writeFiles } from "../support/workspace.ts";

const registry = process.env.BK_E2E_REGISTRY;
if (!registry)
  throw new Error("set BK_E2E_REGISTRY to a registry's host:port; skopeo, umoci and docker-registry must be on PATH");

const unique = () => `e2e-${randomUUID().slice(0, 8)}`;

/** Runs a program in the workspace, with its empty home. */
const tool = async (ws, program, args) =>
  (await execa(program, args, { cwd: ws.root, env: { HOME: ws.home, PATH: process.env.PATH }, extendEnv: false }))
    .stdout;
const copy = (ws, from, to, ...flags) =>
  tool(ws, "skopeo", [
    "--insecure-policy",
    "copy",
    "--src-tls-verify=false",
    "--dest-tls-verify=false",
    ...flags,
    from,
    to,
  ]);
const inspect = async (ws, name, ...flags) =>
  JSON.parse(await tool(ws, "skopeo", ["inspect", "--tls-verify=false", ...flags, `docker://${name}`]));

/** Has skopeo fetch an image and umoci unpack it. Gives a reader of its files, and the process that would run. */
async function unpack(ws, source, ...flags) {
  const folder = temporaryFolder();
  await copy(ws, source, `oci:${folder}/layout:x`, ...flags);
  await tool(ws, "umoci", ["unpack", "--rootless", "--image", `${folder}/layout:x`, `${folder}/bundle`]);
  const read = (name) => fs.readFileSync(path.join(folder, "bundle", name));
  return { read: (name) => read(`rootfs/${name}`), process: JSON.parse(read("config.json")).process };
}

/** An HTTP proxy to the registry. `fault` may answer a request itself, and then gives true. */
function proxy(fault) {
  const [host, port] = registry.split(":");
  return serve((request, response) => {
    const forward = () => {
      const onward = http.request({ host, port, path: request.url, method: request.method, headers: request.headers });
      return request.pipe(onward.on("error", () => response.destroy()));
    };
    if (fault(request, response, forward)) return;
    forward().on("response", (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers)));
  });
}

/** A registry of the test's own, with more lines of configuration. */
async function startDistribution(configuration = "") {
  const folder = temporaryFolder();
  const port = await closedPort();
  const settings = `version: 0.1\nstorage: {filesystem: {rootdirectory: ${folder}}}\nhttp:\n  addr: 127.0.0.1:${port}\n`;
  writeFiles(folder, { "config.yml": settings + configuration });
  const server = execa("docker-registry", ["serve", `${folder}/config.yml`], { reject: false });
  onTestFinished(async () => void (server.kill() && (await server)));
  const isListening = () =>
    new Promise((resolve) => {
      const socket = net.connect(port, "127.0.0.1", () => resolve(socket.end())).on("error", () => resolve(false));
    });
  while (!(await isListening())) {
    const ended = await Promise.race([server, sleep(50)]);
    if (ended) throw new Error(`docker-registry did not start: ${ended.message}`);
  }
  return `127.0.0.1:${port}`;
}

const APP = {
  "server.js": "console.log('hello');\n",
  "data.bin": randomBytes(5 << 20),
  BUILD: `
pkg_tar(name = "layer", srcs = ["server.js", "data.bin"], package_dir = "/app", symlinks = {"main.js": "server.js"})
pkg_tar(name = "long", files = {"server.js": "${"d".repeat(120)}/${"é".repeat(90)}"})
[
    oci_image(name = a, tars = [":layer", ":long"], entrypoint = ["node", "/app/main.js"], env = {"ARCH": a}, architecture = a)
    for a in ["amd64", "arm64"]
]
oci_image_index(name = "index", images = [":amd64", ":arm64"])
oci_push(name = "push", image = ":index", remote_tags = ["v1"])
oci_push(name = "push_docker", image = ":index", remote_tags = ["v1"], format = "docker")
oci_load(name = "load", image = ":amd64", repo_tags = ["web:dev"])`,
};

const onBase = (base) => ({
  "top/extra": "extra",
  "top/BUILD": `
oci_pull(name = "base", image = "${base}", platforms = ["linux/arm64/v8"])
pkg_tar(name = "layer", srcs = ["extra"])
oci_image(name = "image", base = ":base", tars = [":layer"])
oci_push(name = "push", image = ":image")`,
});

test("skopeo and umoci accept the images: pushed, as a layout and as an archive", async () => {
  const ws = workspace(APP);
  const name = `${registry}/${unique()}/web`;
  const pushed = (await ws.ok(`run //:push -- -r ${name}`)).trim();
  const { digest } = builtImage(ws, "index");
  expect(await inspect(ws, `${name}:v1`, "--override-arch=amd64")).toMatchObject({
    Digest: digest,
    RepoTags: expect.arrayContaining(["v1", digest.replace("sha256:", "digest-")]),
  });
  const image = await unpack(ws, `docker://${pushed}`, "--override-arch=arm64");
  expect(image.read("app/data.bin").equals(APP["data.bin"])).toBe(true);
  expect(String(image.read(`${"d".repeat(120)}/${"é".repeat(90)}`))).toBe(APP["server.js"]);
  expect(image.process).toMatchObject({ args: ["node", "/app/main.js"], env: expect.arrayContaining(["ARCH=arm64"]) });
  expect((await ws.bk(`run //:push -- -r ${name}`)).stderr).toContain("Already pushed");

  await ws.ok("build //:load");
  await tool(ws, "umoci", ["unpack", "--rootless", "--image", "bk-bin/amd64", `${temporaryFolder()}/bundle`]);
  for (const source of ["docker-archive:bk-bin/load.tar:web:dev", "oci-archive:bk-bin/load.tar"]) {
    expect(String((await unpack(ws, source)).read("app/main.js"))).toBe(APP["server.js"]);
  }
});

test("what skopeo writes imports and pushes", async () => {
  const ws = workspace(APP);
  await ws.ok("build //:amd64");
  fs.mkdirSync(ws.path("in"));
  const sources = { saved: "docker-archive", archived: "oci-archive", folder: "oci" };
  for (const [name, transport] of Object.entries(sources))
    await copy(ws, "oci:bk-bin/amd64", `${transport}:in/${name}:x`);
  const rules = Object.keys(sources).map(
    (name) => `oci_import(name = "${name}_in", src = "${name}")\noci_push(name = "${name}_out", image = ":${name}_in")`,
  );
  ws.write({ "in/BUILD": rules.join("\n") });
  for (const name of Object.keys(sources)) {
    const pushed = await ws.ok(`run //in:${name}_out -- -r ${registry}/${unique()}`);
    expect(String((await unpack(ws, `docker://${pushed.trim()}`)).read("app/main.js"))).toBe(APP["server.js"]);
  }
  expect(builtImage(ws, "in/folder_in").digest).toBe(builtImage(ws, "amd64").digest);
});

test("a locked Docker base is mounted in its own registry, and downloaded only for another", async () => {
  const downloads = [];
  const host = await proxy(({ method, url }) => void (method === "GET" && downloads.push(url.split("/").at(-1))));
  const base = `${host}/${unique()}/base`;
  const ws = workspace({ ...APP, ...onBase(`${base}:v1`) });
  const digest = (await ws.ok(`run //:push_docker -- -r ${base}`)).trim().split("@")[1];
  expect(await ws.ok("lock")).toBe(`added ${base}:v1 ${digest}\n`);
  const layer = builtImage(ws, "arm64").manifest.layers[0].digest;

  for (const [target, count] of [
    [host, 0],
    [await startDistribution(), 1],
  ]) {
    const pushed = (await ws.ok(`run //top:push -- -r ${target}/${unique()}`)).trim();
    expect(downloads.filter((each) => each === layer)).toHaveLength(count);
    const direct = pushed.replace(host, registry);
    expect(JSON.stringify(await inspect(ws, direct, "--raw"))).not.toContain("vnd.docker");
    const image = await unpack(ws, `docker://${direct}`);
    expect([image.read("extra"), image.read("app/main.js")].map(String)).toEqual(["extra", APP["server.js"]]);
  }
});

test("429, 500 and cut connections lose nothing, pushing or pulling", async () => {
  const tries = new Map();
  const injected = new Set();
  const host = await proxy((request, response, forward) => {
    const step = `${request.method} ${request.url.replace(/uploads\/.+digest=/, "")}`;
    const count = (tries.get(step) ?? 0) + 1;
    tries.set(step, count);
    // Opening an upload shares its tries with the upload itself.
    const faults = request.method === "POST" ? ["500"] : ["429", "500", "cut request", "cut reply"];
    const fault = faults[count - 1];
    injected.add(`${request.method} ${fault}`);
    if (fault === "429") response.writeHead(429, { "retry-after": "0" }).end("Too Many Requests");
    if (fault === "500") response.writeHead(500, { "retry-after": "0" }).end();
    if (fault === "cut request") {
      const onward = forward();
      const cut = () => [onward, request.socket].map((each) => each.destroy());
      request.once("data", cut).once("end", cut);
    }
    if (fault === "cut reply") {
      forward().on("response", (reply) => {
        reply.once("data", (chunk) => {
          response.writeHead(reply.statusCode, reply.headers).write(chunk.subarray(0, -1), () => response.destroy());
          reply.destroy();
        });
        reply.once("end", () => response.headersSent || response.destroy());
      });
    }
    return fault !== undefined;
  });
  const ws = workspace(APP);
  const base = (await ws.ok(`run //:push -- -r ${host}/${unique()}`)).trim();
  ws.write(onBase(base));
  const pushed = await ws.ok(`run //top:push -- -r ${registry}/${unique()}`);
  for (const source of [base.replace(host, registry), pushed.trim()]) {
    const image = await unpack(ws, `docker://${source}`, "--override-arch=arm64");
    expect(image.read("app/data.bin").equals(APP["data.bin"])).toBe(true);
  }
  for (const kind of ["PUT 429", "PUT 500", "PUT cut request", "PUT cut reply", "GET cut reply"])
    expect(injected).toContain(kind);
});

test("a registry with TLS and a password", async () => {
  const ws = workspace(APP);
  const [key, certificate] = ["key.pem", "certificate.pem"].map((name) => path.join(ws.home, name));
  const subject = ["-subj", "/CN=registry", "-addext", "subjectAltName=IP:127.0.0.1"];
  await tool(ws, "openssl", [
    "req",
    "-x509",
    "-newkey",
    "rsa:2048",
    "-nodes",
    "-keyout",
    key,
    "-out",
    certificate,
    ...subject,
  ]);
  writeFiles(ws.home, {
    // The bcrypt hash of "open sesame".
    htpasswd: "tester:$2b$04$SYMcgbmbssQti5XRkwsvHu2QepX87wWyPjIVHTx6iLmzuBQJac9KC\n",
    "bin/docker-credential-test": `#!/bin/sh\necho '{"Username": "tester", "Secret": "open sesame"}'`,
  });
  const host = await startDistribution(
    `  tls: {certificate: ${certificate}, key: ${key}}\nauth: {htpasswd: {realm: test, path: ${ws.home}/htpasswd}}\n`,
  );
  const configure = (config) => writeFiles(ws.home, { ".docker/config.json": JSON.stringify(config) });
  const password = (text) => ({ auths: { [host]: { auth: btoa(`tester:${text}`) } } });
  const env = { NODE_EXTRA_CA_CERTS: certificate, PATH: `${ws.home}/bin` };
  const push = `run //:push -- -r ${host}/web`;

  expect(await ws.fails(push)).toContain("NODE_EXTRA_CA_CERTS");
  expect(await ws.fails(push, { env })).toMatch(/answered 401.*no credentials were sent/s);
  configure(password("wrong password"));
  const refused = await ws.fails(push, { env });
  expect(refused).toContain('the credentials came from "auths"');
  expect(refused).not.toContain("wrong password");

  configure(password("open sesame"));
  const pushed = (await ws.ok(push, { env })).trim();
  configure({ credsStore: "test" });
  ws.write(onBase(pushed));
  const top = (await ws.ok(`run //top:push -- -r ${host}/top`, { env })).trim();
  configure({});
  expect((await inspect(ws, top, "--creds=tester:open sesame")).Layers).toHaveLength(3);
});
