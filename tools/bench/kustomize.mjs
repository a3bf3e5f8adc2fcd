// Runs `bk kustomize` beside the reference kubectl, checks that the bytes are the same, and prints time and memory.
//   node tools/bench/kustomize.mjs [--apps N] [--runs N] [FOLDER...]
// With no folders it measures one overlay of N apps. Memory and CPU time come from GNU time, at /usr/bin/time.
import { execFileSync, spawnSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { kubectl, unpackReferenceTools } from "../reference-tools.mjs";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { apps: { type: "string", default: "1000" }, runs: { type: "string", default: "3" } },
});
const bk = fileURLToPath(new URL("../../bk", import.meta.url));
const scratch = fs.mkdtempSync(path.join(os.tmpdir(), "bk-bench-"));
// Extra certificates slow every start of node, and nothing here uses the network.
const { NODE_EXTRA_CA_CERTS: _, ...env } = process.env;

const app = (name) => `apiVersion: apps/v1
kind: Deployment
metadata:
  name: ${name}
spec:
  replicas: 2
  selector:
    matchLabels:
      app: ${name}
  template:
    metadata:
      labels:
        app: ${name}
    spec:
      containers:
      - name: main
        image: registry.example.com/${name}:1.0
        ports:
        - containerPort: 8080
        envFrom:
        - configMapRef:
            name: ${name}
---
apiVersion: v1
kind: Service
metadata:
  name: ${name}
spec:
  selector:
    app: ${name}
  ports:
  - port: 80
    targetPort: 8080
`;

function writeOverlay(count) {
  const folder = path.join(scratch, `${count}-apps`);
  const names = Array.from({ length: count }, (_, i) => `app${i}`);
  fs.mkdirSync(folder);
  for (const name of names) fs.writeFileSync(path.join(folder, `${name}.yaml`), app(name));
  const lines = [
    "namePrefix: prod-",
    "labels: [{pairs: {environment: prod}, includeSelectors: true}]",
    "resources:",
    ...names.map((name) => `- ${name}.yaml`),
    "configMapGenerator:",
    ...names.map((name) => `- name: ${name}\n  literals: [APP=${name}, MODE=prod]`),
  ];
  fs.writeFileSync(path.join(folder, "kustomization.yaml"), `${lines.join("\n")}\n`);
  return folder;
}

function measure(program, folder) {
  const [output, usage] = ["output", "usage"].map((name) => path.join(scratch, name));
  const stdout = fs.openSync(output, "w");
  const started = performance.now();
  const run = spawnSync("/usr/bin/time", ["-f", "%U %S %M", "-o", usage, program, "kustomize", folder], {
    env,
    stdio: ["ignore", stdout, "pipe"],
  });
  const wall = (performance.now() - started) / 1000;
  fs.closeSync(stdout);
  if (run.status !== 0) throw new Error(`${program} failed on ${folder}: ${run.error ?? run.stderr}`);
  const [user, system, kilobytes] = fs.readFileSync(usage, "utf8").trim().split(" ").map(Number);
  return { wall, cpu: user + system, memory: kilobytes / 1024, bytes: fs.readFileSync(output) };
}

const median = (runs, key) => runs.map((run) => run[key]).sort((a, b) => a - b)[runs.length >> 1];

try {
  unpackReferenceTools();
  execFileSync(bk, ["--version"]);
  console.log("| input | output | kubectl | bk | speed-up | in CPU time | kubectl's memory | bk's memory |");
  console.log("| --- | --- | --- | --- | --- | --- | --- | --- |");
  for (const folder of positionals.length > 0 ? positionals : [writeOverlay(Number(values.apps))]) {
    const [theirs, ours] = [[], []];
    for (let run = 0; run < Number(values.runs); run++) {
      theirs.push(measure(kubectl, folder));
      ours.push(measure(bk, folder));
    }
    if (!ours[0].bytes.equals(theirs[0].bytes)) throw new Error(`the outputs differ on ${folder}`);
    const ratio = (key) => median(theirs, key) / median(ours, key);
    const cells = [
      path.relative(positionals.length > 0 ? "." : scratch, folder),
      `${(ours[0].bytes.length / 2 ** 20).toFixed(1)} MiB`,
      ...[theirs, ours].map((runs) => `${median(runs, "wall").toFixed(2)} s`),
      ...["wall", "cpu"].map((key) => `${ratio(key).toFixed(1)}x`),
      `${median(theirs, "memory").toFixed(0)} MiB`,
      `${median(ours, "memory").toFixed(0)} MiB (${(1 / ratio("memory")).toFixed(1)}x)`,
    ];
    console.log(`| ${cells.join(" | ")} |`);
  }
} finally {
  fs.rmSync(scratch, { recursive: true });
}
