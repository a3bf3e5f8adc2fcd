import type { Settings } from "./settings.ts";

export interface Workspace {
  readonly root: string;
  readonly settings: Settings;
  /** The cache that all checkouts share. */
  readonly cacheFolder: string;
  /** Where a program is: pinned in WORKSPACE.json, else on PATH. Throws if it is neither. */
  tool(name: string): Promise<string>;
  stampValue(key: string): Promise<string | undefined>;
}
