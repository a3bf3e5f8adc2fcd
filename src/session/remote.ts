import { fileURLToPath } from "node:url";
import type { Terminal } from "../base/terminal.ts";
import type { Folders } from "../exec/job.ts";
import { RemoteBuild } from "../exec/remote/remote-build.ts";
import type { Workspace } from "../workspace/workspace.ts";
import type { SessionOptions } from "./flags.ts";
import { readRemoteConfig } from "./remote-config.ts";

/** A build with no remote cache or executor never loads this file. */
export function openRemote(options: SessionOptions, workspace: Workspace, folders: Folders, terminal: Terminal) {
  const { settings, root, stateFolder } = workspace;
  const runnerScript = fileURLToPath(new URL("./remote-runner.js", import.meta.url));
  const config = readRemoteConfig(options, settings.remote ?? {}, root);
  return new RemoteBuild(config, { folders, stateFolder, runnerScript, terminal, explain: options.explain ?? false });
}
