import { UsageError } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";
import type { Command } from "./command.ts";

interface Entry {
  readonly summary: string;
  load(): Promise<{ default: Command }>;
}

/** Every command, in the order that help lists them. Each is loaded only when it runs. */
const commands: Readonly<Record<string, Entry>> = {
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
};

export async function loadCommand(name: string): Promise<Command> {
  if (Object.hasOwn(commands, name)) return (await commands[name]!.load()).default;
  throw new UsageError(`unknown command "${name}"`, {
    fix: didYouMean(name, Object.keys(commands)) ?? "bk --help lists the commands",
  });
}

export function describeCommands(): string {
  const rows = Object.entries(commands).map(([name, { summary }]) => `  ${name.padEnd(12)}${summary}\n`);
  return `Usage: bk COMMAND [flags]\n\nCommands:\n${rows.join("")}\n\`bk help COMMAND\` explains one.\n`;
}
