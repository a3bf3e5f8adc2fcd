// Builds and pushes an image with one large layer, and prints bk's peak memory and processor time for each step.
// Usage: BK_E2E_REGISTRY=127.0.0.1:PORT node tools/bench/large-layer.mjs [MEBIBYTES]
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { fileURLToPath } from "node:url";

const registry = process.env.BK_E2E_REGISTRY;
if (!registry) throw new Error("set BK_E2E_REGISTRY to the host:port of a registry on this machine");
const mebibytes = Number(process.argv[2] ?? 1024);
const checkout = fileURLToPath(new URL("../..", import.meta.url));
const folder = fs.mkdtempSync(path.join(os.tmpdir(), "bk-bench-"));
const usageFile = path.join(folder, "usage.json");
const reporter = path.join(folder, "report.cjs");

function measure(step, ...args) {
  execFileSync(process.execPath, ["--require", reporter, path.join(checkout, "dist/bk.js"), ...args], {
    cwd: folder,
    env: { ...process.env, BK_CACHE_DIR: path.join(folder, ".cache"), DOCKER_CONFIG: folder },
    stdio: ["ignore", "ignore", "inherit"],
  });
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(fs.readFileSync(usageFile, "utf8"));
  const seconds = ((userCPUTime + systemCPUTime) / 1e6).toFixed(1);
  console.log(`${step.padEnd(6)} ${Math.round(maxRSS / 1024)} MiB at most, ${seconds} s of processor time`);
}

try {
  execFileSync(path.join(checkout, "bk"), ["--version"]);
  const write = (name, content) => fs.appendFileSync(path.join(folder, name), content);
  write("WORKSPACE.json", "{}");
  write(
    "report.cjs",
    `process.on("exit", () => require("fs").writeFileSync(${JSON.stringify(usageFile)}, JSON.stringify(process.resourceUsage())));`,
  );
  write(
    "BUILD",
    `pkg_tar(name = "layer", srcs = ["data"])
oci_image(name = "image", tars = [":layer"])
oci_push(name = "push", image = ":image", repository = "${registry}/bench/large")`,
  );
  // Random bytes do not compress, so the layer is as large on the wire as on disk.
  for (let i = 0; i < mebibytes; i++) write("data", randomBytes(1 << 20));
  measure("build", "build", "//:image");
  measure("push", "run", "//:push");
} finally {
  fs.rmSync(folder, { recursive: true, force: true });
}
