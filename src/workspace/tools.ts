import path from "node:path";
import { BkError } from "../base/diagnostic.ts";
import { findOnPath, isProgram } from "../base/programs.ts";
import { type Download, SETTINGS_FILE, type Tool } from "./settings.ts";

function downloadFor(name: string, downloads: Readonly<Record<string, Download>>): Download {
  const normalise = (platform: string) => platform.replace(/[-/]/, "_").replace("x64", "amd64");
  const platform = normalise(`${process.platform.replace("win32", "windows")}_${process.arch}`);
  const [, download] = Object.entries(downloads).find(([key]) => normalise(key) === platform) ?? [];
  if (download) return download;
  throw new BkError(`${name} is not pinned for ${platform}`, {
    place: { file: SETTINGS_FILE },
    fix: `add "${platform}": {"url": ..., "sha256": ...} to tools.${name}`,
  });
}

/** Where a program is: as pinned, fetching it if need be, or else on PATH. */
export async function locateTool(name: string, pin: Tool | undefined, root: string, cache: string): Promise<string> {
  if (!pin) {
    const found = findOnPath(name);
    if (found) return found;
    throw new BkError(`${name} is not on PATH`, {
      fix: `install it, or pin it in ${SETTINGS_FILE}: "tools": {"${name}": {"path": "..."}}`,
    });
  }
  if (typeof pin.path !== "string") {
    const { fetchTool } = await import("./fetch.ts");
    return fetchTool(name, downloadFor(name, pin as Record<string, Download>), cache);
  }
  const file = path.resolve(root, pin.path);
  if (isProgram(file)) return file;
  throw new BkError(`${name} is pinned to ${pin.path}, which is not an executable file`, {
    place: { file: SETTINGS_FILE },
    fix: `correct tools.${name}.path; a relative path starts at the workspace's root`,
  });
}
