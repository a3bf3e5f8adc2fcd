import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { execa } from "execa";
import { zipSync } from "fflate";
import { expect, test, vi } from "vitest";
import { sha256 } from "../../src/base/hash.ts";
import { fetchRepository } from "../../src/workspace/fetch.ts";
import { locateTool } from "../../src/workspace/tools.ts";
import { seedImage, tarOf } from "../support/images.ts";
import { serve, startRegistry } from "../support/registry.ts";
import { temporaryFolder, workspace, writeFiles } from "../support/workspace.ts";

const PLATFORM = `${process.platform}_${process.arch}`;
const link = (linkpath, type = "SymbolicLink") => ({ type, linkpath });
const zipped = (text, mode) => [Buffer.from(text), { os: 3, attrs: (mode << 16) >>> 0 }];
const zipOf = (entries) => Buffer.from(zipSync(entries));

/** A folder with a cache in it, and a way to pin bytes there. */
function downloads() {
  const base = temporaryFolder();
  const cache = path.join(base, "cache");
  const pin = (content) => {
    const file = path.join(base, sha256(content));
    fs.writeFileSync(file, content);
    return { url: pathToFileURL(file).href, sha256: sha256(content) };
  };
  return { base, cache, pin, fetch: (repository) => fetchRepository("r", repository, base, cache) };
}

async function commit(folder) {
  const env = { HOME: folder, PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: "1" };
  const git = (...args) =>
    execa("git", ["-c", "user.name=t", "-c", "user.email=t@example.com", ...args], {
      cwd: folder,
      env,
      extendEnv: false,
    });
  await git("init", "-q");
  await git("add", "-A");
  await git("commit", "-qm", "files");
  return (await git("rev-parse", "HEAD")).stdout;
}

test("tars and zips unpack with their modes and inner links", async () => {
  const { pin, fetch } = downloads();
  const tar = tarOf({ "top/d/a": "a", "top/run": { mode: 0o755 }, "top/l/a": link("../d/a") });
  const zip = zipOf({
    "top/d/a": Buffer.from("a"),
    "top/run": zipped("", 0o100755),
    "top/l/a": zipped("../d/a", 0o120777),
  });
  for (const archive of [tar, gzipSync(tar), zip]) {
    const folder = await fetch({ ...pin(archive), strip_prefix: "top" });
    expect(fs.readdirSync(folder)).toEqual(["d", "l", "run"]);
    expect(fs.readFileSync(path.join(folder, "l/a"), "utf8")).toBe("a");
    expect(["run", "d/a"].map((name) => fs.statSync(path.join(folder, name)).mode & 0o100)).toEqual([0o100, 0]);
  }
  for (const prefix of ["tpo", "..", "top/run"]) {
    await expect(fetch({ ...pin(tar), strip_prefix: prefix })).rejects.toThrow(`the download has no folder ${prefix}`);
  }
});

test("no archive writes or leads outside its folder, and a refused one leaves nothing", async () => {
  const { base, cache, pin, fetch } = downloads();
  const outside = path.join(base, "o");
  writeFiles(outside, { kept: "kept" });
  const archives = {
    "dots in a tar": tarOf({ "../../../o/new": "x" }),
    "an absolute path in a tar": tarOf({ [`${outside}/new`]: "x" }),
    "a file through a link": tarOf({ l: link(outside), "l/new": "x" }),
    "a link up": tarOf({ l: link("../../../o") }),
    "links that are each harmless": tarOf({ "d/here": link(".."), up: link("d/here/..") }),
    "a hard link": tarOf({ l: link("../../../o/kept", "Link") }),
    "a pipe": tarOf({ p: { type: "FIFO" } }),
    "dots in a zip": zipOf({ "../../../o/new": Buffer.from("x") }),
    "backslashes in a zip": zipOf({ "..\\..\\..\\o\\new": Buffer.from("x") }),
    "an absolute path in a zip": zipOf({ [`${outside}/new`]: Buffer.from("x") }),
    "a zipped link": zipOf({ l: zipped(outside, 0o120777) }),
    "a zipped link that leads nowhere yet": zipOf({ l: zipped("a/../../x", 0o120777) }),
    "zipped links in a circle": zipOf({ a: zipped("b", 0o120777), b: zipped("a", 0o120777) }),
    "a zipped link through a link": zipOf({ l: zipped(outside, 0o120777), "l/new": zipped("x", 0o120777) }),
    "no archive": Buffer.from("<html>sign in</html>"),
    "half an archive": gzipSync(tarOf({ a: "a" })).subarray(0, 40),
  };
  for (const [name, archive] of Object.entries(archives)) {
    await expect(fetch(pin(archive)), name).rejects.toThrow(/^cannot unpack|is a link that does not stay inside/);
    expect([fs.readdirSync(outside), fs.readdirSync(path.join(cache, "downloads"))], name).toEqual([["kept"], []]);
  }
});

test("a wrong checksum, a missing file and an archive past the limit are refused", async () => {
  const { pin, fetch } = downloads();
  const big = { a: "0".repeat(100_000) };
  await expect(fetch({ ...pin(tarOf({})), sha256: sha256("other") })).rejects.toThrow(`, not ${sha256("other")}`);
  await expect(fetch({ url: "file:///absent.tar", sha256: sha256("") })).rejects.toThrow(
    "is not a file of this machine",
  );
  const url = `http://${await serve((_, reply) => reply.writeHead(404).end())}/a.tar`;
  await expect(fetch({ url: `${url}?token=secret`, sha256: sha256("") })).rejects.toThrow(`${url} answered 404`);
  vi.stubEnv("BK_MAX_ARCHIVE_BYTES", "5000");
  try {
    for (const archive of [tarOf(big), gzipSync(tarOf(big)), zipOf({ a: Buffer.from(big.a) })]) {
      await expect(fetch(pin(archive))).rejects.toThrow("over the limit of 5000");
    }
  } finally {
    vi.unstubAllEnvs();
  }
});

test("a tool is a path, a download or a file in an archive", async () => {
  const { base, cache, pin } = downloads();
  const program = "#!/bin/sh\necho ran";
  writeFiles(base, { "bin/t": program, text: "" });
  const locate = (tool) => locateTool("t", tool, base, cache);
  const archive = pin(zipOf({ "d/t": Buffer.from(program) }));
  for (const tool of [{ path: "bin/t" }, { [PLATFORM]: pin(program) }, { [PLATFORM]: { ...archive, file: "d/t" } }]) {
    expect((await execa(await locate(tool))).stdout).toBe("ran");
  }
  await expect(locate({ [PLATFORM]: { ...archive, file: "../../../bin/t" } })).rejects.toThrow(
    "the download has no file",
  );
  await expect(locate({ windows_arm64: archive })).rejects.toThrow("t is not pinned for");
  await expect(locate({ path: "text" })).rejects.toThrow("not an executable file");
  await expect(locateTool("no-such-tool", undefined, base, cache)).rejects.toThrow("is not on PATH");
});

test("bk fetch downloads everything once, and then builds need no server", async () => {
  const upstream = temporaryFolder();
  writeFiles(upstream, { BUILD: 'exports_files(["g.txt"])', "g.txt": "git\r\n" });
  const served = {
    "/a.tgz": gzipSync(tarOf({ BUILD: 'exports_files(["a.txt"])', "a.txt": "tar\n" })),
    "/tool": "#!/bin/sh",
  };
  const requests = [];
  const host = await serve(({ url }, reply) => {
    requests.push(url);
    reply.end(served[url]);
  });
  let isOffline = false;
  const registry = await startRegistry(() => (isOffline ? { status: 404 } : undefined));
  const { digest } = seedImage(registry, "base", "v1");
  const pin = (name) => ({ url: `http://${host}${name}`, sha256: sha256(served[name]) });
  const repositories = { a: pin("/a.tgz"), g: { git: upstream, commit: await commit(upstream) } };
  const ws = workspace({
    "WORKSPACE.json": JSON.stringify({ repositories, tools: { tool: { [PLATFORM]: pin("/tool") } } }),
    BUILD: `genrule(name = "both", srcs = ["@a//:a.txt", "@g//:g.txt"], outs = ["both.txt"], cmd = "cat $(SRCS) > $@")
oci_pull(name = "base", image = "${registry.host}/base@${digest}")`,
  });
  expect((await ws.bk("fetch")).stderr).toContain(
    "Ready to build offline: 2 repositories, 1 tool and 1 other download",
  );
  expect(ws.exists("bk-bin")).toBe(false);

  isOffline = true;
  fs.rmSync(path.join(upstream, ".git"), { recursive: true });
  await ws.ok("build //...");
  expect([ws.read("bk-bin/both.txt"), ws.read("bk-bin/base.digest")]).toEqual(["tar\ngit\r\n", digest]);

  fs.symlinkSync(ws.home, path.join(upstream, "out"));
  const broken = {
    linked: { git: upstream, commit: await commit(upstream) },
    lost: { git: upstream, commit: "1".repeat(40) },
  };
  ws.write({ "WORKSPACE.json": JSON.stringify({ repositories: { ...repositories, ...broken } }) });
  expect(await ws.fails("fetch")).toMatch(
    /out is a link that does not stay inside it[\s\S]*repositories.linked[\s\S]*has no commit 1111/,
  );
  expect(requests.sort()).toEqual(["/a.tgz", "/tool"]);
});
