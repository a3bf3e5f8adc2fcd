import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { unpackReferenceTools } from "../../tools/reference-tools.mjs";

export default function setup() {
  // The launcher bundles when the sources have changed.
  execFileSync(fileURLToPath(new URL("../../bk", import.meta.url)), ["--version"], {
    stdio: ["ignore", "ignore", "inherit"],
  });
  unpackReferenceTools();
}
