import fs from "node:fs";
import path from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { executed, snapshot } from "./support/build.ts";
import { checkout, folder } from "./support/workspace.ts";

/** The example system, copied to a folder of that name. */
function shop(name = ".") {
  const dir = folder();
  for (const part of ["deploy", "WORKSPACE.json"])
    fs.cpSync(path.join(checkout, part), dir.path(`${name}/${part}`), { recursive: true });
  return dir;
}

test("the example passes its tests and prints its pull requests, with only node on PATH to build it", async () => {
  const dir = shop();
  expect(await dir.ok("test //deploy/...", { env: { PATH: "" } })).toMatch(/\d+ tests: \d+ passed\n$/);
  const branches = Array.from((await dir.ok("gitops --dry_run")).matchAll(/branch: +(\S+)/g), ([, branch]) => branch);
  expect(branches).toEqual(["deploy/shop-dev", "deploy/shop-prod", "deploy/shop-stage"]);
});

test("it builds to the same bk-bin at another path, for another user, time zone, locale and umask", async () => {
  const [one, two] = [shop(), shop("él otro sitio")];
  await one.ok("build //...");
  const env = { ...two.env, TZ: "Pacific/Chatham", LANG: "tr_TR.UTF-8", LC_ALL: "tr_TR.UTF-8", USER: "another" };
  const command = [
    "-c",
    'umask 077; chmod -R go= .; "$@"',
    "-",
    process.execPath,
    `${checkout}/dist/bk.js`,
    "build",
    "//...",
  ];
  await execa("sh", command, { cwd: two.path("él otro sitio"), env, extendEnv: false });
  expect(snapshot(two.path("él otro sitio/bk-bin"))).toEqual(snapshot(one.path("bk-bin")));

  expect(await executed(one)).toBe(0);
  fs.appendFileSync(one.path("deploy/storefront/storefront.jsonnet"), "// a comment\n");
  expect(await executed(one, "//deploy:dev")).toBe(1);
});
