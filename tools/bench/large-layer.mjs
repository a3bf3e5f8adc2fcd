// Builds and pushes an image with one large layer, and prints bk's time and peak memory for each step.
//   BK_E2E_REGISTRY=127.0.0.1:PORT node tools/bench/large-layer.mjs [MEBIBYTES]
import { randomBytes } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { bk, measure, printHeader, printRow, scratch, writeFiles } from "./measure.mjs";

const registry = process.env.BK_E2E_REGISTRY;
if (!registry) throw new Error("set BK_E2E_REGISTRY to the host:port of a registry on this machine");
const mebibytes = Number(process.argv[2] ?? 1024);
const root = path.join(scratch, "workspace");

writeFiles(root, {
  "WORKSPACE.json": "{}",
  BUILD: `pkg_tar(name = "layer", srcs = ["data"])
oci_image(name = "image", tars = [":layer"])
oci_push(name = "push", image = ":image", repository = "${registry}/bench/large")`,
});
// Random bytes do not compress, so the layer is as large on the wire as on disk.
for (let i = 0; i < mebibytes; i++) fs.appendFileSync(path.join(root, "data"), randomBytes(1 << 20));

printHeader("command", "time", "memory");
for (const command of ["build //:image", "run //:push"]) {
  const { seconds, memory } = measure([bk, ...command.split(" ")], root);
  printRow(command, `${seconds.toFixed(1)} s`, `${memory.toFixed(0)} MiB`);
}
