import type { Tracers } from "../src/why/tracer.ts";

/** The kinds of action that `bk why` can see into. Any other is opaque. */
export const tracers: Tracers = {
  jsonnet: () => import("./jsonnet/tracer.ts"),
  kustomize: () => import("./kustomize/tracer.ts"),
  manifest: () => import("./k8s/render-tracer.ts"),
  "join-manifests": () => import("./k8s/join-tracer.ts"),
};
