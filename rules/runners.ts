import type { Runners } from "../src/exec/runner.ts";

/** The code behind each kind of action. Apart from the rules, so that executing never loads analysis. */
export const runners: Runners = {
  command: { work: "process", load: () => import("./core/command-runner.ts") },
  write: { work: "engine", load: () => import("./core/write-runner.ts") },
  jsonnet: { work: "engine", load: () => import("./jsonnet/to-json-runner.ts") },
  jsonnet_test: { work: "engine", load: () => import("./jsonnet/test-runner.ts") },
  golden: { work: "engine", load: () => import("./core/golden-runner.ts") },
  template: { work: "engine", load: () => import("./core/template-runner.ts") },
  manifest: { work: "engine", load: () => import("./k8s/render-runner.ts") },
  "join-manifests": { work: "engine", load: () => import("./k8s/join-runner.ts") },
};
