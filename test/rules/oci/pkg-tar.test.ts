import fs from "node:fs";
import { gzipSync } from "node:zlib";
import { list, Pax } from "tar";
import { expect, test } from "vitest";
import { tarOf } from "../../support/images.ts";
import { workspace } from "../../support/workspace.ts";

function entriesOf(ws, name) {
  const entries = [];
  const onReadEntry = (entry) => {
    const found = Object.assign(entry, { content: "" });
    entries.push(found.on("data", (chunk) => (found.content += chunk)));
  };
  list({ file: ws.path(`bk-bin/${name}`), sync: true, onReadEntry });
  return entries;
}
const paths = (ws, name) => entriesOf(ws, name).map(({ path }) => path);
const listing = (ws, name) =>
  entriesOf(ws, name).map(({ path, mode, uid, gid, uname, linkpath, content }) =>
    [path, mode.toString(8), `${uid}.${gid}`, uname, linkpath, content].filter(Boolean).join(" "),
  );

test("files land where rules_pkg puts them", async () => {
  const long = `${"d".repeat(120)}/${"é".repeat(90)} x`;
  const ws = workspace({
    "p/a.txt": "a",
    "p/static/css/b.css": "b",
    "p/run.sh": "#!/bin/sh",
    "p/like-bzip2.tar": tarOf({ "BZh.txt": "text" }),
    "p/dir.txt": "/opt/x\n",
    "p/BUILD": `
SRCS = ["static/css/b.css", "a.txt"]
pkg_tar(name = "flat", srcs = SRCS, package_dir = "/app/")
pkg_tar(name = "package", srcs = SRCS, strip_prefix = ".", create_parents = False)
pkg_tar(name = "sub", srcs = SRCS, strip_prefix = "static", create_parents = False)
pkg_tar(name = "root", srcs = SRCS, strip_prefix = "/", remap_paths = {"/p/static": "www"}, create_parents = False)
genrule(name = "site", out_dirs = ["dist"], cmd = "mkdir -p $@/js; echo 1 > $@/js/1.js")
pkg_tar(name = "folder", srcs = [":site"], extension = "tar.gz")
pkg_tar(name = "inside", srcs = [":site"], strip_prefix = "dist", package_dir_file = "dir.txt", out = "x.tgz")
pkg_tar(name = "copy", deps = ["like-bzip2.tar"])
pkg_tar(name = "long", files = {"a.txt": "${long}"}, create_parents = False)
sh_binary(name = "tool", srcs = ["run.sh"], data = ["a.txt"])
pkg_tar(name = "program", srcs = [":tool"], include_runfiles = True, create_parents = False)`,
  });
  await ws.ok("build //...");
  expect(paths(ws, "p/flat.tar")).toEqual(["app/", "app/a.txt", "app/b.css"]);
  expect(paths(ws, "p/package.tar")).toEqual(["a.txt", "static/css/b.css"]);
  expect(paths(ws, "p/sub.tar")).toEqual(["css/b.css", "p/a.txt"]);
  expect(paths(ws, "p/root.tar")).toEqual(["p/a.txt", "www/css/b.css"]);
  expect(paths(ws, "p/folder.tar.gz")).toEqual(["dist/", "dist/js/", "dist/js/1.js"]);
  expect(paths(ws, "p/x.tgz").at(-1)).toBe("opt/x/js/1.js");
  expect(paths(ws, "p/copy.tar")).toEqual(["BZh.txt"]);
  expect(paths(ws, "p/long.tar")).toEqual([long]);
  expect(paths(ws, "p/program.tar")).toContain("tool.runfiles/_main/p/a.txt");
  expect(fs.readFileSync(ws.path("bk-bin/p/x.tgz")).toString("hex", 0, 10)).toBe("1f8b0800000000000003");
});

test("modes, owners, times, links and other archives", async () => {
  const ws = workspace({
    "a.txt": "a\r\n",
    "run.sh": "#!",
    "other.tgz": gzipSync(
      tarOf({
        "./lib": { type: "Directory", mode: 0o700, uid: 7 },
        "./lib/x": "x",
        "./lib/y": { type: "Link", linkpath: "./lib/x" },
        "./a.txt": "theirs",
      }),
    ),
    BUILD: `
pkg_tar(
    name = "all", srcs = ["a.txt", "run.sh"], deps = ["other.tgz"], package_dir = "app", mtime = 5,
    mode = "0644", modes = {"run.sh": "4755", "/app/tmp": "1777"},
    owner = "10.20", owners = {"a.txt": "3000000.2"}, ownernames = {"a.txt": "me.us"},
    symlinks = {"link": "../etc"}, empty_dirs = ["tmp"], empty_files = ["__proto__"],
)
pkg_tar(name = "kept", srcs = ["a.txt", "run.sh"], preserve_mode = True)`,
  });
  expect((await ws.bk("build //...")).stderr).toContain("/app/a.txt from other.tgz is left out");
  expect(listing(ws, "all.tar")).toEqual([
    "app/ 755 10.20",
    "app/lib/ 700 7.0",
    "app/lib/x 640 0.0 x",
    "app/lib/y 640 0.0 app/lib/x",
    "app/__proto__ 644 10.20",
    "app/a.txt 644 3000000.2 me a\r\n",
    "app/link 777 10.20 ../etc",
    "app/run.sh 4755 10.20 #!",
    "app/tmp/ 1777 10.20",
  ]);
  expect(new Set(entriesOf(ws, "all.tar").map(({ mtime }) => Number(mtime)))).toEqual(new Set([5000]));
  expect(listing(ws, "kept.tar")).toEqual(["a.txt 644 0.0 a\r\n", "run.sh 755 0.0 #!"]);
});

test("what would lose a file or leave the archive is refused", async () => {
  const capability = new Pax({ comment: "x SCHILY.xattr.security.capability=1" }).encode();
  const cases = {
    'srcs = ["a/x", "b/x"]': "a/x and b/x would both be /x in the archive",
    'srcs = ["a/x"], empty_files = ["x/y"]': "/x is not a folder, so it cannot hold /x/y",
    'package_dir = "a/../.."': '"a/../.." leads out of the archive',
    'deps = ["up.tar"]': '"../x" leads out of the archive',
    'deps = ["cut.tar"]': "cut.tar is not a whole tar archive",
    'deps = ["cut.tgz"]': "cut.tgz is damaged",
    'deps = ["x.zst"]': "x.zst is compressed with zstd",
    'deps = ["caps.tar"]': "has extended attributes",
    'deps = ["huge.tgz"]': "huge.tgz: the unpacked size of an archive is over the limit",
    'mode = "rw"': '"mode" needs octal permissions',
    'srcs = ["a/x"], modes = {"y": "0644"}': "given for y, which is not in the archive",
    'mode = "0644", preserve_mode = True': 'give "mode" or "preserve_mode", not both',
    "compression_level = 9": 'needs extension = "tar.gz"',
  };
  const ws = workspace({
    "a/x": "a",
    "b/x": "b",
    "up.tar": tarOf({ "../x": "x" }),
    "cut.tar": tarOf({ x: "x".repeat(2000) }).subarray(0, 1024),
    "cut.tgz": gzipSync(tarOf({ x: "x" })).subarray(0, 30),
    "x.zst": Buffer.from("28b52ffd00", "hex"),
    "caps.tar": Buffer.concat([capability, tarOf({ x: "x" })]),
    "huge.tgz": gzipSync(tarOf({ x: Buffer.alloc(100_000) })),
    BUILD: Object.keys(cases)
      .map((attributes, i) => `pkg_tar(name = "t${i}", ${attributes})`)
      .join("\n"),
  });
  const errors = await ws.fails("build //... -k", { env: { BK_MAX_ARCHIVE_BYTES: "50000" } });
  for (const [i, message] of Object.values(cases).entries()) {
    expect(errors).toContain(message);
    expect(ws.exists(`bk-bin/t${i}.tar`)).toBe(false);
  }
});
