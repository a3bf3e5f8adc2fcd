import type { Runners } from "../src/exec/runner.ts";

/** The code behind each kind of action. Apart from the rules, so that executing never loads analysis. */
export const runners: Runners = {
  command: { work: "process", load: () => import("./core/command-runner.ts") },
  write: { work: "engine", load: () => import("./core/write-runner.ts") },
  jsonnet: { work: "engine", load: () => import("./jsonnet/to-json-runner.ts") },
  jsonnet_test: { work: "engine", load: () => import("./jsonnet/test-runner.ts") },
  bazel: { work: "process", load: () => import("./bazel/build-runner.ts") },
  golden: { work: "engine", load: () => import("./core/golden-runner.ts") },
  template: { work: "engine", load: () => import("./core/template-runner.ts") },
  manifest: { work: "engine", load: () => import("./k8s/render-runner.ts") },
  "join-manifests": { work: "engine", load: () => import("./k8s/join-runner.ts") },
  k8s_validate: { work: "engine", load: () => import("./cluster/validate-runner.ts") },
  k8s_test: { work: "process", load: () => import("./cluster/test-setup-runner.ts") },
  tar: { work: "engine", load: () => import("./oci/tar-runner.ts") },
  oci_layer: { work: "engine", load: () => import("./oci/layer-runner.ts") },
  oci_image: { work: "engine", load: () => import("./oci/image-runner.ts") },
  oci_import: { work: "engine", load: () => import("./oci/import-runner.ts") },
  oci_pull: { work: "process", isDownload: true, load: () => import("./oci/pull-runner.ts") },
  oci_tarball: { work: "process", load: () => import("./oci/tarball-runner.ts") },
  helm: { work: "process", load: () => import("./helm/helm-runner.ts") },
  "chart-download": { work: "process", isDownload: true, load: () => import("./helm/download-runner.ts") },
  "kustomize-external": { work: "process", load: () => import("./kustomize/external-runner.ts") },
  "digest-tag": { work: "engine", load: () => import("./kustomize/digest-tag-runner.ts") },
  "expand-placeholders": { work: "engine", load: () => import("./kustomize/expand-runner.ts") },
  kustomize: { work: "engine", load: () => import("./kustomize/embedded-runner.ts") },
};
