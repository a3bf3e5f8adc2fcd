import { Header } from "tar/header";
import { Parser } from "tar/parse";
import { Pax } from "tar/pax";
import type { ReadEntry } from "tar/read-entry";
import { BkError } from "../base/diagnostic.ts";
import type { Chunks } from "./streams.ts";

/** A tar header. Nothing about the machine or the moment gets into an archive but through these. */
export interface Entry {
  readonly path: string;
  readonly type: ReadEntry["type"];
  readonly mode: number;
  /** In seconds. */
  readonly mtime: number;
  readonly size?: number;
  readonly linkpath?: string;
  readonly uid?: number;
  readonly gid?: number;
  readonly uname?: string;
  readonly gname?: string;
  readonly devmaj?: number;
  readonly devmin?: number;
}

/** An archive as a stream: each entry, then the chunks of its content. */
export type Parts<E = Entry> = AsyncIterable<E | Uint8Array>;

/** 2000-01-01, which rules_pkg uses too, since some programs take a time of 0 for none. */
export const PORTABLE_MTIME = 946_684_800;

const BLOCK = 512;

function encode(entry: Entry): Buffer {
  const { size = 0, uid = 0, gid = 0, devmaj = 0, devmin = 0 } = entry;
  const path = entry.type === "Directory" ? `${entry.path}/` : entry.path;
  const fields = { ...entry, path, size, uid, gid, devmaj, devmin, mtime: new Date(entry.mtime * 1000) };
  const block = Buffer.alloc(BLOCK);
  const needsPax = new Header(fields).encode(block);
  return needsPax ? Buffer.concat([new Pax(fields).encode(), block]) : block;
}

export async function* writeArchive(parts: Parts): Chunks {
  let padding = 0;
  for await (const part of parts) {
    if (part instanceof Uint8Array) yield part;
    else {
      yield Buffer.concat([Buffer.alloc(padding), encode(part)]);
      padding = (BLOCK - ((part.size ?? 0) % BLOCK)) % BLOCK;
    }
  }
  yield Buffer.alloc(padding + 2 * BLOCK);
}

export interface FoundEntry extends Entry {
  /** It has what `Entry` cannot carry: extended attributes, or the holes of a sparse file. */
  readonly hasExtras: boolean;
}

function toEntry({ path, type, mode = 0o644, mtime, size, header, ...rest }: ReadEntry): Entry {
  const { linkpath, uid, gid, uname, gname } = rest;
  return {
    path,
    type: type === "OldFile" || type === "ContiguousFile" ? "File" : type,
    mode,
    mtime: Math.floor((mtime?.getTime() ?? 0) / 1000),
    size: type === "Directory" ? 0 : size,
    linkpath: linkpath || undefined,
    ...{ uid, gid, uname, gname, devmaj: header.devmaj, devmin: header.devmin },
  };
}

/** Reads an uncompressed archive. One that is damaged or cut short is an error. */
export async function* readArchive(chunks: Chunks, name: string): Parts<FoundEntry> {
  const ready: (FoundEntry | Uint8Array)[] = [];
  let problem: string | undefined;
  let hasExtras = false;
  let hasEnded = false;
  const parser = new Parser({ brotli: false, zstd: false });
  parser.on("meta", (text: string) => {
    hasExtras ||= / (SCHILY\.xattr|LIBARCHIVE\.xattr|GNU\.sparse)\./.test(text);
  });
  parser.on("entry", (entry: ReadEntry) => {
    ready.push({ ...toEntry(entry), hasExtras });
    hasExtras = false;
    entry.on("data", (chunk) => ready.push(chunk));
  });
  parser.on("ignoredEntry", (entry: ReadEntry) => ready.push({ ...toEntry(entry), size: 0, hasExtras: true }));
  parser.on("eof", () => {
    hasEnded = true;
  });
  // The library takes an archive with an end and no entries for a bad one.
  const note = (message: string) => {
    if (!hasEnded) problem ??= message;
  };
  parser.on("warn", (_code: string, message: string) => note(message));
  parser.on("error", (error: Error) => note(error.message));
  const take = () => {
    if (problem === undefined) return ready.splice(0);
    throw new BkError(`${name} is not a whole tar archive: ${problem}`, {
      fix: "give a .tar or a .tar.gz; pkg_tar makes one from plain files",
    });
  };
  for await (const chunk of chunks) {
    // The parser would keep whatever follows the end.
    if (!hasEnded) parser.write(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length));
    yield* take();
  }
  parser.end();
  yield* take();
}
