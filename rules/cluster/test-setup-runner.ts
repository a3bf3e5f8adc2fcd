import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { finished } from "node:stream/promises";
import { type Diagnostic, formatDiagnostic, UsageError } from "../../src/base/diagnostic.ts";
import { removeTree } from "../../src/base/files.ts";
import { interrupted } from "../../src/base/interrupt.ts";
import type { Terminal } from "../../src/base/terminal.ts";
import { Cluster } from "../../src/cluster/cluster.ts";
import { connect } from "../../src/cluster/connect.ts";
import { type TestNamespace, type TestSetup, withTestNamespace } from "../../src/cluster/test-namespace.ts";
import type { Artifact } from "../../src/exec/action.ts";
import type { ActionIO } from "../../src/exec/runner.ts";
import type { DeliveryContext, RunContext } from "../../src/graph/rule.ts";
import type { KubeObject } from "../../src/manifest/object.ts";
import { readObjects } from "../../src/manifest/read.ts";
import type { CommandArgs } from "../core/command.ts";
import runCommand from "../core/command-runner.ts";
import { NAMESPACE_MARK, type Unit } from "../k8s/provider.ts";
import { pushImages, withResolvedTags } from "../k8s/verbs.ts";
import type { ImagePush } from "../oci/providers.ts";
import type { Destination } from "./destination.ts";
import { accessTo } from "./shipments.ts";

export interface SetupArgs extends Pick<TestSetup, "label" | "timeoutMs" | "apps" | "forwards"> {
  readonly access: Destination;
  readonly sources: readonly { readonly file: Artifact; readonly tags?: Unit["tags"]; readonly serverSide?: boolean }[];
  readonly pushes: readonly ImagePush[];
}

export interface FixtureArgs {
  readonly setup: SetupArgs;
  readonly command: CommandArgs;
  readonly insecureRegistries?: readonly string[];
}

/** A bare `{{NAMESPACE}}` is a map to YAML, so the mark is replaced in the text; a namespace's name needs no quotes. */
function objectsFor(namespace: string, text: string, file: string): KubeObject[] {
  return readObjects(text.replaceAll(NAMESPACE_MARK, namespace), file);
}

async function prepare(args: SetupArgs, program: string, context: DeliveryContext): Promise<TestSetup> {
  const { workspace, terminal } = context;
  const access = accessTo(args.access, (file) => context.files.locate(file), workspace.root);
  const cluster = new Cluster(
    await connect(access, { program, env: process.env, folder: workspace.stateFolder, globalFlags: [] }),
  );
  await cluster.discover();
  const units = args.sources.flatMap(({ file, tags }) => (tags ? { file, tags } : []));
  const files = await withResolvedTags(units, context);
  return {
    ...args,
    cluster,
    terminal,
    user: process.env.USER ?? "",
    pushImages: () => pushImages(args.pushes, context),
    partsFor: (namespace) =>
      args.sources.map(({ file, serverSide }) => ({
        source: file.path,
        objects: files.pathsOf(file).flatMap((name) => objectsFor(namespace, files.text(name), name)),
        serverSide,
        flags: [],
      })),
  };
}

/** Writes the files that rules_gitops gives a test, and gives the path of the kubeconfig. */
function writeFiles(folder: string, { namespace, kubeconfig }: TestNamespace): string {
  fs.writeFileSync(path.join(folder, "namespace"), `${namespace}\n`);
  fs.writeFileSync(path.join(folder, "kubeconfig"), kubeconfig, { mode: 0o600 });
  return path.join(folder, "kubeconfig");
}

/** In the words that clients of rules_gitops wait for. */
function report({ forwards }: TestNamespace): string {
  return `${forwards.map(({ service, port, localPort }) => `FORWARD ${service}:${port}:${localPort}\n`).join("")}READY\n`;
}

function logTerminal(io: ActionIO): Terminal {
  const info = (line: string) => io.print(`${line}\n`);
  const error = (diagnostic: Diagnostic) => info(formatDiagnostic(diagnostic));
  return {
    out: (data) => io.print(String(data)),
    info,
    warn: (diagnostic) => {
      error(diagnostic);
      io.warn(diagnostic);
    },
    error,
    status: () => {},
    paint: (_, text) => text,
    interactive: false,
    confirm: async () => false,
  };
}

export default async function runTest(
  { setup, command, insecureRegistries }: FixtureArgs,
  io: ActionIO,
): Promise<void> {
  const [folder, programs, kubectl] = [io.scratch(), io.scratch(), io.tool("kubectl")];
  const settings = { insecure_registries: insecureRegistries };
  const [root, cacheFolder] = io.outOfBounds;
  const workspace = { root, settings, cacheFolder, stateFolder: io.scratch() };
  fs.symlinkSync(kubectl, path.join(programs, "kubectl"));
  const prepared = await prepare(setup, kubectl, { files: io.inputs, workspace, terminal: logTerminal(io) });
  await withTestNamespace(prepared, (ready) => {
    const addresses = ready.forwards.map(({ service, port, localPort }) => [
      `K8S_FORWARD_${service.toUpperCase().replaceAll("-", "_")}_${port}`,
      `127.0.0.1:${localPort}`,
    ]);
    const env = {
      ...command.env,
      ...Object.fromEntries(addresses),
      PATH: [programs, command.env.PATH].join(path.delimiter),
      KUBECONFIG: writeFiles(folder, ready),
      NAMESPACE: ready.namespace,
      TEST_UNDECLARED_OUTPUTS_DIR: folder,
      K8S_SETUP_REPORT: report(ready),
    };
    return runCommand({ ...command, env, isolation: "none" }, io);
  });
}

/** `bk run`: keeps the namespace until the input ends, or Ctrl-C. */
export async function runByHand(setup: SetupArgs, context: RunContext): Promise<number> {
  const { args, workspace, terminal } = context;
  if (args.length > 0) throw new UsageError(`${setup.label} takes no arguments`, { fix: "set its attributes instead" });
  await withTestNamespace(await prepare(setup, await workspace.tool("kubectl"), context), async (ready) => {
    const folder = fs.mkdtempSync(path.join(os.tmpdir(), "bk-test-"));
    try {
      terminal.out(`NAMESPACE ${ready.namespace}\nKUBECONFIG ${writeFiles(folder, ready)}\n${report(ready)}`);
      terminal.info("Ctrl-C or Ctrl-D deletes the namespace.");
      await finished(process.stdin.resume(), { signal: interrupted, writable: false });
    } finally {
      process.stdin.pause();
      removeTree(folder);
    }
  });
  return 0;
}
