import type { Catalogue } from "./command.ts";

const entries = {
  build: { summary: "Build targets into bk-bin/", load: () => import("./commands/build.ts") },
  test: { summary: "Run tests", load: () => import("./commands/test.ts") },
  run: { summary: "Run a target, or one of its verbs", load: () => import("./commands/run.ts") },
  gitops: { summary: "Open a pull request for each deploy branch", load: () => import("./commands/gitops.ts") },
  promote: { summary: "Give one target the images that another runs", load: () => import("./commands/promote.ts") },
  query: { summary: "Ask about targets and their dependencies", load: () => import("./commands/query.ts") },
  why: { summary: "Show the places that set a field of a manifest", load: () => import("./commands/why.ts") },
  diff: { summary: "Show how the manifests differ from a git revision", load: () => import("./commands/diff.ts") },
  affected: {
    summary: "List the targets that differ from a git revision",
    load: () => import("./commands/affected.ts"),
  },
  report: {
    summary: "Write an HTML page of targets, manifests and their origins",
    load: () => import("./commands/report.ts"),
  },
  init: {
    summary: "Make this folder a workspace, with BUILD files for what it holds",
    load: () => import("./commands/init.ts"),
  },
  fix: { summary: "Add missing inputs to BUILD files", load: () => import("./commands/fix.ts") },
  jsonnet: { summary: "Evaluate Jsonnet, as the jsonnet command does", load: () => import("./commands/jsonnet.ts") },
  kustomize: {
    summary: "Build a kustomization, as kustomize build does",
    load: () => import("./commands/kustomize.ts"),
  },
  fetch: { summary: "Download what is pinned, to work offline", load: () => import("./commands/fetch.ts") },
  vendor: { summary: "Fill vendor/ from jsonnetfile.lock.json", load: () => import("./commands/vendor.ts") },
  lock: { summary: "Pin image tags to digests", load: () => import("./commands/lock.ts") },
  gc: { summary: "Shrink the cache", load: () => import("./commands/gc.ts") },
  clean: { summary: "Remove bk-bin/", load: () => import("./commands/clean.ts") },
  doctor: { summary: "Check this machine and this workspace", load: () => import("./commands/doctor.ts") },
  completion: { summary: "Print a shell's completion script", load: () => import("./commands/completion.ts") },
  help: { summary: "Explain a command or a rule", load: () => import("./commands/help.ts") },
};

export const commands: Catalogue = new Map(Object.entries(entries));
