import { afterEach, expect, test, vi } from "vitest";
import { blobOf } from "../../../src/exec/remote/blobs.ts";
import { encodeDirectories } from "../../../src/exec/remote/directories.ts";
import { decode, encode } from "../../../src/exec/remote/messages.ts";
import { encodeResult, ResultReader } from "../../../src/exec/remote/results.ts";
import { Store } from "../../../src/exec/store.ts";
import { temporaryFolder } from "../../support/workspace.ts";

afterEach(() => vi.unstubAllEnvs());

const blob = (text) => blobOf(Buffer.from(text));
const hello = blob("hello");
const entry = (path, executable = false) => ({ path, digest: hello.digest.hash, size: 5, executable });
const file = (path, digest = hello.digest) => ({ path, digest });
const FILE = [{ path: "p/f" }];
const FOLDER = [{ path: "p/d", directory: true }];

/** Reads a result, as it comes off the wire, from a server that has these blobs. */
function read(outputs, message, blobs = [hello]) {
  async function download(digests, receive) {
    for (const digest of digests) await receive(digest, [blobs.find((b) => b.digest.hash === digest.hash).content]);
  }
  const reader = new ResultReader({ download }, new Store(temporaryFolder()));
  return reader.read(outputs, decode("ActionResult", encode("ActionResult", message)));
}

function readTree(root, children = []) {
  const tree = blobOf(encode("Tree", { root: encode("Directory", root), children }));
  return read(FOLDER, { outputDirectories: [{ path: "out/p/d", treeDigest: tree.digest }] }, [tree, hello]);
}

test("a result survives the trip whole", async () => {
  const outputs = [...FILE, ...FOLDER, { path: "p/empty", directory: true }, { path: "bk-bin/p/shadow" }];
  const files = [entry("bk-bin/p/shadow"), entry("p/d/__proto__/x", true), entry("p/d/b/x", true), entry("p/f")];
  const result = { files, log: "said", warnings: [{ message: "careful", place: { file: "p/BUILD", line: 1 } }] };
  const whole = { result, contents: files.map(() => hello.content) };
  const { message, blobs } = encodeResult(outputs, whole);
  expect(await read(outputs, message, blobs)).toEqual(whole);
});

test("directories are canonical: in the order of UTF-8, with no field at its default", () => {
  const [root] = encodeDirectories(["😀", "b", "\uffee", "B", "a.txt", "a"].map((name) => entry(name)));
  expect(decode("Directory", root.content).files.map(({ name }) => name)).toEqual([
    "B",
    "a",
    "a.txt",
    "b",
    "\uffee",
    "😀",
  ]);
  const [{ content }] = encodeDirectories([{ path: "e", digest: "h", size: 0, executable: false }]);
  expect(content.toString("hex")).toBe("0a080a016512030a0168");
});

test.each([
  [{ outputFiles: [] }, "lacks p/f"],
  [{ outputFiles: [file("out/p/f"), file("out/../BUILD")] }, "which the action does not make"],
  [{ outputFiles: [file("out/p/f"), file("out/p/f")] }, "which the action does not make"],
  [{ outputDirectories: [{ path: "out/p/f", treeDigest: hello.digest }] }, "lacks p/f"],
  [{ outputFiles: [file("out/p/f", null)] }, "no SHA-256 digest"],
  [{ outputFiles: [file("out/p/f", { hash: "../x", sizeBytes: 5 })] }, "no SHA-256 digest"],
  [{ outputFiles: [file("out/p/f", { ...hello.digest, sizeBytes: 4 })] }, "does not match"],
  [{ outputFiles: [file("out/p/f", { ...hello.digest, sizeBytes: 0 })] }, "does not match"],
  [{ outputFiles: [file("out/p/f", { ...hello.digest, sizeBytes: 5 << 20 })] }, "does not match"],
  [{ outputFiles: [file("out/p/f", { ...hello.digest, sizeBytes: 2 ** 50 })] }, "over the limit"],
  [{ outputFiles: [file("out/p/f")], exitCode: 1 }, "gives a failure"],
  [{ outputFiles: [file("out/p/f")], stdoutDigest: hello.digest }, "report"],
  [{ outputFiles: [file("out/p/f")], stdoutRaw: Buffer.from('{"warnings":[{"notes":3}]}') }, "report"],
])("a wrong result is refused: %#", (message, complaint) => expect(read(FILE, message)).rejects.toThrow(complaint));

test("a folder's listing cannot lead out of it, or unfold without end", async () => {
  const named = (name, digest = hello.digest) => ({ name, digest });
  for (const name of ["..", ".", "", "a/b", "/etc", "a\0"]) {
    await expect(readTree({ files: [named(name)] })).rejects.toThrow("has the name");
  }
  await expect(readTree({ files: [named("a")], directories: [named("a")] })).rejects.toThrow("a name twice");
  await expect(readTree({ symlinks: [{ name: "a" }] })).rejects.toThrow("has a link");
  await expect(readTree({ directories: [named("a")] })).rejects.toThrow("lacks a folder");

  vi.stubEnv("BK_MAX_REMOTE_FILES", "100");
  const levels = [encode("Directory", { files: [named("leaf")] })];
  const twice = () => ({ directories: ["a", "b"].map((name) => named(name, blobOf(levels.at(-1)).digest)) });
  while (levels.length < 60) levels.push(encode("Directory", twice()));
  await expect(readTree(twice(), levels)).rejects.toThrow("over the limit of 100");
});
