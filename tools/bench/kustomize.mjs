// Runs `bk kustomize` beside the reference kubectl, checks that the bytes are the same, and prints time and memory.
//   node tools/bench/kustomize.mjs [--apps N] [--runs N] [FOLDER...]
// With no folders it measures one overlay of N apps.
import path from "node:path";
import { parseArgs } from "node:util";
import { kubectl, unpackReferenceTools } from "../reference-tools.mjs";
import { bk, measure, printComparison, printHeader, scratch, writeFiles } from "./measure.mjs";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { apps: { type: "string", default: "1000" }, runs: { type: "string", default: "3" } },
});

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
  for (const name of names) writeFiles(folder, { [`${name}.yaml`]: app(name) });
  const lines = [
    "namePrefix: prod-",
    "labels: [{pairs: {environment: prod}, includeSelectors: true}]",
    "resources:",
    ...names.map((name) => `- ${name}.yaml`),
    "configMapGenerator:",
    ...names.map((name) => `- name: ${name}\n  literals: [APP=${name}, MODE=prod]`),
  ];
  writeFiles(folder, { "kustomization.yaml": `${lines.join("\n")}\n` });
  return folder;
}

unpackReferenceTools();
printHeader("input", "kubectl", "bk", "speed-up", "memory");
for (const folder of positionals.length > 0 ? positionals : [writeOverlay(Number(values.apps))]) {
  const run = (program) => () => measure([program, "kustomize", folder]);
  printComparison(
    path.relative(positionals.length > 0 ? "." : scratch, folder),
    Number(values.runs),
    run(kubectl),
    run(bk),
  );
}
