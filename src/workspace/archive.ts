import fs from "node:fs";
import path from "node:path";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { BkError } from "../base/diagnostic.ts";
import { limit, limitExceeded } from "../base/limits.ts";

const MOST_LINKS_FOLLOWED = 40;
const LONGEST_LINK = 4096;

/** Gives a function to call with each entry's size. */
function sizeGuard(): (size: number) => true {
  let room = limit("ARCHIVE_BYTES");
  return (size) => {
    room -= size;
    if (room < 0) throw limitExceeded("ARCHIVE_BYTES");
    return true;
  };
}

function isZip(file: string): boolean {
  const [descriptor, start] = [fs.openSync(file, "r"), Buffer.alloc(4)];
  fs.readSync(descriptor, start);
  fs.closeSync(descriptor);
  return ["PK\x03\x04", "PK\x05\x06"].includes(start.toString("latin1"));
}

async function unpackTar(file: string, folder: string): Promise<void> {
  const { extract } = await import("tar");
  const admit = sizeGuard();
  // `strict` makes an entry that would leave the folder an error; `sync` ends all writing at the first error.
  extract({ file, cwd: folder, strict: true, sync: true, preserveOwner: false, filter: (_, { size }) => admit(size) });
}

async function unpackZip(file: string, folder: string): Promise<void> {
  // yauzl refuses names that are absolute or hold "..", and entries that are larger than they claim.
  const zip = await (await import("yauzl")).default.openPromise(file);
  const admit = sizeGuard();
  const links: [target: Buffer, place: string][] = [];
  for await (const entry of zip.eachEntry()) {
    admit(entry.uncompressedSize);
    const place = path.join(folder, entry.fileName);
    const isFolder = entry.fileName.endsWith("/");
    fs.mkdirSync(isFolder ? place : path.dirname(place), { recursive: true });
    if (isFolder) continue;
    const mode = entry.externalFileAttributes >>> 16;
    const isLink = (mode & fs.constants.S_IFMT) === fs.constants.S_IFLNK && entry.uncompressedSize <= LONGEST_LINK;
    const content = await zip.openReadStreamPromise(entry);
    if (isLink) links.push([await buffer(content), place]);
    else await pipeline(content, fs.createWriteStream(place, { mode: mode & 0o100 ? 0o755 : 0o644 }));
  }
  // Last, so that nothing is written through one.
  for (const [target, place] of links) fs.symlinkSync(target, place);
}

/** Unpacks a tar, a gzipped tar or a zip. `name` is for errors. */
export async function unpackArchive(file: string, folder: string, name: string): Promise<void> {
  try {
    await (isZip(file) ? unpackZip : unpackTar)(file, folder);
  } catch (error) {
    if (error instanceof BkError) throw error.within({ place: { file: name } });
    throw new BkError(`cannot unpack ${name}: ${(error as Error).message.replaceAll(`${folder}/`, "")}`, {
      fix: "bk unpacks .tar, .tar.gz and .zip archives whose entries stay inside their folder",
    });
  }
}

/** Follows a path a step at a time, since a link may lead out by way of others, or lead nowhere on this machine. */
function leadsOut(root: string, link: string): boolean {
  const here: string[] = [];
  const steps = link.split("/");
  for (let followed = 0; steps.length > 0; ) {
    const step = steps.shift()!;
    if (step === ".." && here.pop() === undefined) return true;
    if (step === ".." || step === "." || step === "") continue;
    const target = targetOf(path.join(root, ...here, step));
    if (target === undefined) here.push(step);
    else if (path.isAbsolute(target) || ++followed > MOST_LINKS_FOLLOWED) return true;
    else steps.unshift(...target.split("/"));
  }
  return false;
}

function targetOf(file: string): string | undefined {
  try {
    return fs.readlinkSync(file);
  } catch {
    return undefined;
  }
}

/** A link out of a download would make a file of this machine look pinned. */
export function refuseLinksOut(root: string, folder = ""): void {
  for (const entry of fs.readdirSync(path.join(root, folder), { withFileTypes: true })) {
    const name = path.posix.join(folder, entry.name);
    if (entry.isDirectory()) refuseLinksOut(root, name);
    else if (entry.isSymbolicLink() && leadsOut(root, name)) {
      throw new BkError(`the download's ${name} is a link that does not stay inside it`, {
        fix: 'use a version without that link, or a copy of your own as {"path": ...}',
      });
    }
  }
}
