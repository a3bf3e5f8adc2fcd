import os from "node:os";
import { BkError } from "../base/diagnostic.ts";
import { runProcess } from "../base/process.ts";

function userName(): string {
  try {
    return process.env.USER || os.userInfo().username;
  } catch {
    // A container may run under a uid that has no name.
    return "unknown";
  }
}

/** Bazel's own stamps, and over them whatever the status command prints. */
export async function readStamps(root: string, statusCommand: string | undefined): Promise<Map<string, string>> {
  const stamps = new Map([
    ["BUILD_USER", userName()],
    ["BUILD_HOST", os.hostname()],
    ["BUILD_TIMESTAMP", process.env.SOURCE_DATE_EPOCH ?? String(Math.floor(Date.now() / 1000))],
  ]);
  if (!statusCommand) return stamps;
  const { exitCode, stdout, stderr } = await runProcess("/bin/sh", ["-c", statusCommand], { cwd: root });
  if (exitCode !== 0) {
    throw new BkError(`workspace_status_command exited with ${exitCode}: ${statusCommand}`, {
      notes: stderr.trim() ? [stderr.trimEnd()] : [],
      fix: "it runs in the workspace's root, and must print one `KEY value` a line",
    });
  }
  for (const line of stdout.toString().split(/\r?\n/)) {
    const [, key, value = ""] = /^(\S+)(?:\s+(.*))?$/.exec(line.trim()) ?? [];
    if (key) stamps.set(key, value);
  }
  return stamps;
}
