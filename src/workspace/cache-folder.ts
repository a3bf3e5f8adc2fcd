import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { BkError } from "../base/diagnostic.ts";
import { errorCode } from "../base/files.ts";

/** The cache's layout lives in a folder of this name, so that two layouts never meet. */
const CACHE_FORMAT = "v1";

function userCache(): string {
  const { BK_CACHE_DIR, XDG_CACHE_HOME } = process.env;
  if (BK_CACHE_DIR) return path.resolve(BK_CACHE_DIR);
  const fallback = process.platform === "darwin" ? "Library/Caches" : ".cache";
  return path.resolve(XDG_CACHE_HOME || path.join(os.homedir(), fallback), "bk");
}

/** The cache that all of a user's checkouts share. Rendered Secrets pass through it, so only they can enter it. */
export function openCacheFolder(): string {
  const folder = path.join(userCache(), CACHE_FORMAT);
  try {
    if (!fs.existsSync(folder)) {
      fs.mkdirSync(path.dirname(folder), { recursive: true });
      fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    }
    fs.accessSync(folder, fs.constants.W_OK);
  } catch (error) {
    throw new BkError(`cannot write to the cache at ${folder}: ${errorCode(error)}`, {
      fix: "set BK_CACHE_DIR to a folder that you can write to",
    });
  }
  return folder;
}
