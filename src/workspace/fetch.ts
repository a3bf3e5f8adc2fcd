import fs from "node:fs";
import path from "node:path";
import type { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { fileURLToPath } from "node:url";
import { BkError } from "../base/diagnostic.ts";
import { removeTree, staysInside, uniqueName, writeAtomically } from "../base/files.ts";
import { sha256, sha256OfFile } from "../base/hash.ts";
import { send } from "../base/http.ts";
import { withCleanup } from "../base/interrupt.ts";
import { limit, limitExceeded } from "../base/limits.ts";
import { statIfPresent } from "../base/stat-cache.ts";
import { checkOutCommit, withoutCredentials } from "../git/git.ts";
import { refuseLinksOut, unpackArchive } from "./archive.ts";
import { type Download, type ImageRepository, type Repository, SETTINGS_FILE } from "./settings.ts";

// Pinned downloads. Each is fetched once for all checkouts, checked, and then renamed into the cache whole.

/** The user part and the query of an address may hold secrets. */
const shown = (url: string) => withoutCredentials(url).replace(/\?.*/s, "");

async function fetchOnce(cache: string, pin: string, fill: (folder: string) => Promise<void>): Promise<string> {
  const folder = path.join(cache, "downloads", sha256(pin).slice(0, 32));
  if (fs.existsSync(folder)) return folder;
  const fresh = path.join(cache, "downloads", uniqueName());
  fs.mkdirSync(fresh, { recursive: true });
  await withCleanup(async () => {
    try {
      await fill(fresh);
      fs.renameSync(fresh, folder);
    } catch (error) {
      // Another bk may have fetched the same thing meanwhile.
      if (!fs.existsSync(folder)) throw error;
    } finally {
      removeTree(fresh);
    }
  });
  return folder;
}

async function save(body: Readable, file: string, url: string): Promise<void> {
  let room = limit("ARCHIVE_BYTES");
  async function* bounded(chunks: AsyncIterable<Buffer>) {
    for await (const chunk of chunks) {
      room -= chunk.length;
      if (room < 0) throw limitExceeded("ARCHIVE_BYTES", { file: shown(url) });
      yield chunk;
    }
  }
  await pipeline(body, bounded, fs.createWriteStream(file));
}

function localFile(url: string): string {
  const file = /^file:\/\/(localhost)?\//.test(url) && fileURLToPath(url);
  if (file && statIfPresent(file)?.isFile()) return file;
  throw new BkError(`${url} is not a file of this machine`, { fix: "write it as file:///absolute/path" });
}

export async function download({ url, sha256: expected }: Download, file: string): Promise<void> {
  if (url.startsWith("file:")) await save(fs.createReadStream(localFile(url)), file, url);
  else {
    const reply = await send({ url, receive: (body) => save(body, file, url) });
    if (!reply.ok) throw new BkError(`${shown(url)} answered ${reply.status}`);
  }
  const actual = sha256OfFile(file);
  if (actual === expected) return;
  throw new BkError(`${shown(url)} has the sha256 ${actual}, not ${expected}`, {
    fix: "find out why the file changed before you change the pin",
  });
}

async function downloadAndUnpack(pin: Download, folder: string): Promise<void> {
  const file = path.join(folder, uniqueName());
  await download(pin, file);
  await unpackArchive(file, folder, shown(pin.url));
  fs.rmSync(file);
  refuseLinksOut(folder);
}

function inside(folder: string, relative: string, kind: "file" | "folder", key: string): string {
  const found = path.join(folder, relative);
  const stats = staysInside(relative) ? statIfPresent(found) : undefined;
  if (kind === "file" ? stats?.isFile() : stats?.isDirectory()) return found;
  throw new BkError(`the download has no ${kind} ${relative}`, {
    fix: `correct ${key}; its top holds ${fs.readdirSync(folder).slice(0, 5).join(", ")}`,
  });
}

async function about<T>(key: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof BkError ? error.within({ notes: [`while fetching ${key} of ${SETTINGS_FILE}`] }) : error;
  }
}

/** Only BUILD files, under the labels that rules_oci and rules_docker give a pulled image. Building it does the pull. */
function imageRepository(name: string, { image, platforms = [] }: ImageRepository, cache: string): Promise<string> {
  const [target, reference, wanted] = [name, image, platforms].map((value) => JSON.stringify(value));
  const open = 'package(default_visibility = ["//visibility:public"])';
  const pull = `${open}\noci_pull(name = ${target}, image = ${reference}, platforms = ${wanted})\n`;
  return fetchOnce(cache, pull, async (fresh) => {
    writeAtomically(path.join(fresh, "BUILD"), pull);
    writeAtomically(path.join(fresh, "image/BUILD"), `${open}\nalias(name = "image", actual = "//:" + ${target})\n`);
  });
}

export function fetchRepository(
  name: string,
  pin: Exclude<Repository, { path: string }>,
  root: string,
  cache: string,
): Promise<string> {
  if ("image" in pin) return imageRepository(name, pin, cache);
  return about(`repositories.${name}`, async () => {
    const folder = await ("url" in pin
      ? fetchOnce(cache, `archive ${pin.sha256}`, (fresh) => downloadAndUnpack(pin, fresh))
      : fetchOnce(cache, `commit ${pin.commit}`, async (fresh) => {
          const isPath = !pin.git.includes(":");
          await checkOutCommit(isPath ? path.resolve(root, pin.git) : pin.git, pin.commit, fresh);
          removeTree(path.join(fresh, ".git"));
          refuseLinksOut(fresh);
        }));
    return inside(folder, pin.strip_prefix ?? "", "folder", "strip_prefix");
  });
}

export function fetchTool(name: string, pin: Download, cache: string): Promise<string> {
  return about(`tools.${name}`, async () => {
    const folder = await (pin.file
      ? fetchOnce(cache, `program ${pin.file} in ${pin.sha256}`, async (fresh) => {
          await downloadAndUnpack(pin, fresh);
          // A zip that was made on Windows has no modes.
          fs.chmodSync(inside(fresh, pin.file!, "file", "file"), 0o755);
        })
      : fetchOnce(cache, `program ${name} ${pin.sha256}`, async (fresh) => {
          await download(pin, path.join(fresh, name));
          fs.chmodSync(path.join(fresh, name), 0o755);
        }));
    return path.join(folder, pin.file ?? name);
  });
}
