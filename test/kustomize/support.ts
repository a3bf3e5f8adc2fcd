import { posix } from "node:path";
import { BkError, formatDiagnostic } from "../../src/base/diagnostic.ts";
import { kustomize } from "../../src/kustomize/index.ts";

/** Files held in memory, by relative paths. */
function memoryFiles(contents) {
  const files = new Map(Object.entries(contents));
  const folders = new Set(["."]);
  for (const name of files.keys()) {
    for (let folder = posix.dirname(name); folder !== "."; folder = posix.dirname(folder)) folders.add(folder);
  }
  return {
    kind: (path) => (files.has(path) ? "file" : folders.has(path) ? "folder" : undefined),
    read(path) {
      if (!files.has(path)) throw new BkError(`${path} is not an input`);
      return Buffer.from(files.get(path));
    },
  };
}

export const build = (files, folder = ".", options = {}) =>
  kustomize(folder, { files: memoryFiles(files), ...options });

/** The error of a build that must fail, as the user sees it. */
export async function refusal(files, folder = ".", options = {}) {
  try {
    await build(files, folder, options);
  } catch (error) {
    if (error instanceof BkError) return formatDiagnostic(error.diagnostic);
    throw error;
  }
  throw new Error("the build succeeded");
}

export async function warnings(files, folder = ".") {
  return (await build(files, folder)).warnings.map(formatDiagnostic);
}

export const deployment = (name, extra = "") => `apiVersion: apps/v1
kind: Deployment
metadata:
  name: ${name}
spec:
  replicas: 1
  template:
    spec:
      containers:
      - name: main
        image: nginx:1.0
        envFrom:
        - configMapRef:
            name: settings
${extra}`;
