import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { execa } from "execa";
import { onTestFinished } from "vitest";
import { referencePath } from "../../tools/reference-tools.mjs";

export const checkout = fileURLToPath(new URL("../..", import.meta.url));

/** A folder that goes away when the test ends. */
export function temporaryFolder() {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "bk-test-")));
  onTestFinished(() => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

/** Writes `{ "a/b.txt": "content" }` under a folder. Files that start with `#!` are executable. */
export function writeFiles(root, files) {
  for (const [name, content] of Object.entries(files)) {
    const file = path.join(root, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, content, { mode: String(content).startsWith("#!") ? 0o755 : 0o644 });
  }
}

/** A folder of files in which to run the real CLI, with a home and a cache of its own and nothing ambient. */
export function folder(files = {}) {
  const base = temporaryFolder();
  const [root, home, cache] = ["root", "home", "cache"].map((name) => path.join(base, name));
  fs.mkdirSync(root);
  fs.mkdirSync(home);
  writeFiles(root, files);
  const env = { PATH: referencePath, HOME: home, USER: "tester", BK_CACHE_DIR: cache, GIT_CONFIG_NOSYSTEM: "1" };

  /** `bk("build //p:x")`, or an array when an argument has spaces. Resolves to `{ exitCode, stdout, stderr }`. */
  function bk(args, { cwd = ".", env: extraEnv, ...options } = {}) {
    const words = typeof args === "string" ? args.split(" ") : args;
    return execa(process.execPath, [path.join(checkout, "dist/bk.js"), ...words], {
      cwd: path.resolve(root, cwd),
      env: { ...env, ...extraEnv },
      extendEnv: false,
      reject: false,
      stripFinalNewline: false,
      ...("input" in options ? {} : { stdin: "ignore" }),
      ...options,
    });
  }

  async function expecting(succeeds, args, options) {
    const result = await bk(args, options);
    if ((result.exitCode === 0) !== succeeds || /^\s+at .*:\d+:\d+\)?$/m.test(result.stderr)) {
      throw new Error(`bk ${args} exited ${result.exitCode}\n${result.stdout}${result.stderr}`);
    }
    return result;
  }

  return {
    root,
    home,
    cache,
    env,
    bk,
    /** Runs bk, which must succeed, and gives its stdout. */
    ok: async (args, options) => (await expecting(true, args, options)).stdout,
    /** Runs bk, which must fail without a stack trace, and gives its stderr. */
    fails: async (args, options) => (await expecting(false, args, options)).stderr,
    path: (name) => path.join(root, name),
    write: (more) => writeFiles(root, more),
    read: (name) => fs.readFileSync(path.join(root, name), "utf8"),
    exists: (name) => fs.existsSync(path.join(root, name)),
    remove: (name) => fs.rmSync(path.join(root, name), { recursive: true }),
  };
}

export function workspace(files = {}) {
  return folder({ "WORKSPACE.json": "{}\n", ...files });
}
