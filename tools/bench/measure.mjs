// What the benchmarks share: a scratch folder, timing a whole process, and printing a table.
import { execFileSync, spawnSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { fileURLToPath } from "node:url";

export const bk = fileURLToPath(new URL("../../bk", import.meta.url));
export const scratch = fs.mkdtempSync(path.join(os.tmpdir(), "bk-bench-"));
process.on("exit", () => fs.rmSync(scratch, { recursive: true, force: true }));

// No credentials or settings of the caller's, and no extra certificates, which slow every start of node.
const env = { PATH: process.env.PATH, HOME: scratch, BK_CACHE_DIR: path.join(scratch, "cache") };

// The launcher bundles if it has to, which is not what is being measured.
execFileSync(bk, ["--version"]);

/** Runs a command under GNU time. Gives its seconds, its peak memory in MiB, and its stdout. */
export function measure([program, ...args], cwd = ".") {
  const [output, usage] = ["stdout", "usage"].map((name) => path.join(scratch, name));
  const stdout = fs.openSync(output, "w");
  const started = performance.now();
  const run = spawnSync("/usr/bin/time", ["-f", "%M", "-o", usage, program, ...args], {
    cwd,
    env,
    stdio: ["ignore", stdout, "pipe"],
    maxBuffer: 1 << 28,
  });
  const seconds = (performance.now() - started) / 1000;
  fs.closeSync(stdout);
  if (run.status !== 0) throw new Error(`${program} ${args.join(" ")} failed: ${run.error ?? run.stderr}`);
  return { seconds, memory: Number(fs.readFileSync(usage, "utf8")) / 1024, stdout: fs.readFileSync(output) };
}

export const median = (runs, key = "seconds") => runs.map((run) => run[key]).sort((a, b) => a - b)[runs.length >> 1];

export function printRow(...cells) {
  console.log(`| ${cells.join(" | ")} |`);
}

export function printHeader(...names) {
  printRow(...names);
  printRow(...names.map(() => "---"));
}

export function writeFiles(root, files) {
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.writeFileSync(path.join(root, name), text);
  }
}

/** Runs a peer and bk in turn, checks that they agree, and prints a row of medians. */
export function printComparison(name, runs, runPeer, runBk) {
  const pairs = Array.from({ length: runs }, () => [runPeer(), runBk()]);
  const [theirs, ours] = [0, 1].map((side) => pairs.map((pair) => pair[side]));
  if (!ours[0].stdout.equals(theirs[0].stdout)) throw new Error(`the outputs differ on ${name}`);
  const describe = (each) => `${median(each).toFixed(2)} s, ${median(each, "memory").toFixed(0)} MiB`;
  const memory = median(ours, "memory") / median(theirs, "memory");
  printRow(
    name,
    describe(theirs),
    describe(ours),
    `${(median(theirs) / median(ours)).toFixed(1)}x`,
    `${memory.toFixed(2)}x`,
  );
}
