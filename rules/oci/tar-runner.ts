import path from "node:path";
import { BkError } from "../../src/base/diagnostic.ts";
import { staysInside } from "../../src/base/files.ts";
import { didYouMean } from "../../src/base/suggest.ts";
import { compareText } from "../../src/base/text.ts";
import type { Artifact } from "../../src/exec/action.ts";
import type { ActionIO } from "../../src/exec/runner.ts";
import { type Entry, type Parts, PORTABLE_MTIME, readArchive, writeArchive } from "../../src/oci/archive.ts";
import { chunksOf, gzip, uncompressed, writeChunks } from "../../src/oci/streams.ts";
import { localBlob } from "./stored-image.ts";

/** With no source, link or folder, it is an empty file. */
export interface Member {
  /** Under the root. */
  readonly path: string;
  readonly source?: Artifact;
  readonly linkpath?: string;
  readonly isFolder?: boolean;
}

export type Overrides = Partial<Pick<Entry, "mode" | "uid" | "gid" | "uname" | "gname">>;

export interface TarArgs {
  readonly output: string;
  readonly root: string | { readonly file: string };
  readonly members: readonly Member[];
  readonly archives: readonly string[];
  readonly forAll: Overrides;
  /** A path may be given with the root or without it. */
  readonly byPath: readonly (readonly [path: string, overrides: Overrides])[];
  readonly mtime?: number;
  readonly gzipLevel?: number;
  readonly preserveMode: boolean;
  readonly createParents: boolean;
  readonly lastMemberWins: boolean;
  readonly keepDuplicates: boolean;
}

function parentsOf(file: string): string[] {
  return [...file.matchAll(/\//g)].map(({ index }) => file.slice(0, index));
}

class Packer {
  private readonly root: string;
  private readonly mtime: number;
  /** By whole path. */
  private readonly members = new Map<string, Member>();
  private readonly overrides = new Map<string, Overrides>();
  private readonly written = new Set<string>();

  constructor(
    private readonly args: TarArgs,
    private readonly io: ActionIO,
  ) {
    this.root = typeof args.root === "string" ? args.root : io.inputs.text(args.root.file).trim();
    this.mtime = args.mtime ?? PORTABLE_MTIME;
    for (const member of args.members.flatMap((each) => this.filesOf(each))) this.addMember(member);
    this.addOverrides();
  }

  /** Other archives come first, so that their folders are not taken for ones that must be made up. */
  async *parts(): Parts {
    for (const archive of this.args.archives) yield* this.copy(archive);
    for (const [file, member] of [...this.members].sort(([a], [b]) => compareText(a, b))) {
      const { source, linkpath, isFolder } = member;
      const { size, executable } = source ? this.io.inputs.entry(source.path) : { size: 0, executable: isFolder };
      const type = isFolder ? "Directory" : linkpath ? "SymbolicLink" : "File";
      const mode = linkpath ? 0o777 : this.args.preserveMode ? (executable ? 0o755 : 0o644) : this.args.forAll.mode!;
      yield* this.withParents({ path: file, type, size, linkpath, mtime: this.mtime, ...this.args.forAll, mode });
      if (source) yield* chunksOf(localBlob(this.io.inputs, source.path));
    }
  }

  private wholePath(relative: string): string {
    const parts = [this.root, relative].map((part) => part.replace(/^\/+/, ""));
    const outside = parts.find((part) => !staysInside(part));
    if (outside !== undefined) throw new BkError(`"${outside}" leads out of the archive`);
    return path.posix.join("/", ...parts).replace(/^\/|\/$/g, "");
  }

  private filesOf(member: Member): Member[] {
    const { source } = member;
    if (!source) return [member];
    return this.io.inputs
      .pathsOf(source)
      .map((file) => ({ path: member.path + file.slice(source.path.length), source: { path: file } }));
  }

  private addMember(member: Member): void {
    const file = this.wholePath(member.path);
    if (file === "" && member.isFolder) return;
    const origin = ({ source, linkpath, isFolder }: Member) =>
      source?.path ?? (linkpath ? `a link to ${linkpath}` : isFolder ? "a folder" : "an empty file");
    if (member.path === "" && !member.isFolder) throw new BkError(`${origin(member)} has no name in the archive`);
    const earlier = this.members.get(file);
    if (earlier && origin(earlier) !== origin(member) && !this.args.lastMemberWins) {
      throw new BkError(`${origin(earlier)} and ${origin(member)} would both be /${file} in the archive`, {
        fix: 'set strip_prefix = "." to keep their folders',
      });
    }
    this.members.set(file, member);
  }

  private addOverrides(): void {
    const known = new Set(this.members.keys());
    for (const file of this.members.keys()) {
      for (const folder of parentsOf(file)) {
        const holder = this.members.get(folder);
        if (holder && !holder.isFolder) throw new BkError(`/${folder} is not a folder, so it cannot hold /${file}`);
        if (this.args.createParents) known.add(folder);
      }
    }
    for (const [given, overrides] of this.args.byPath) {
      const file = [this.wholePath(given), given].find((candidate) => known.has(candidate));
      if (file === undefined) {
        throw new BkError(`a mode or an owner is given for ${given}, which is not in the archive`, {
          fix: didYouMean(this.wholePath(given), known),
        });
      }
      this.overrides.set(file, { ...this.overrides.get(file), ...overrides });
    }
  }

  private *withParents(entry: Entry): Iterable<Entry> {
    const missing = this.args.createParents ? parentsOf(entry.path).filter((each) => !this.written.has(each)) : [];
    const folder = { type: "Directory", mtime: this.mtime, ...this.args.forAll, mode: 0o755 } as const;
    for (const each of [...missing.map((parent) => ({ ...folder, path: parent })), entry]) {
      this.written.add(each.path);
      yield { ...each, ...this.overrides.get(each.path) };
    }
  }

  private async *copy(archive: string): Parts {
    const left = new Set<string>();
    let isCopying = false;
    for await (const part of readArchive(uncompressed(localBlob(this.io.inputs, archive), archive), archive)) {
      if (part instanceof Uint8Array) {
        if (isCopying) yield part;
        continue;
      }
      const file = this.wholePath(part.path);
      const linkpath = part.type === "Link" ? this.wholePath(part.linkpath!) : part.linkpath;
      if (part.hasExtras || (part.type === "Link" && left.has(linkpath!))) {
        const reason = part.hasExtras
          ? "has extended attributes or holes"
          : `is a link to /${linkpath}, which is replaced`;
        throw new BkError(`${part.path} in ${archive} cannot be copied: it ${reason}`, {
          fix: "list the archive in the tars of the image instead, where it is used as it is",
        });
      }
      const isTaken = file === "" || this.written.has(file) || this.members.has(file);
      isCopying = !isTaken || (this.args.keepDuplicates && part.type !== "Directory");
      if (isCopying) yield* this.withParents({ ...part, path: file, linkpath, mtime: this.mtime });
      else if (part.type !== "Directory") {
        left.add(file);
        this.io.warn({ message: `/${file} from ${archive} is left out of ${this.args.output}: its path is taken` });
      }
    }
  }
}

export default async function pack(args: TarArgs, io: ActionIO): Promise<void> {
  const archive = writeArchive(new Packer(args, io).parts());
  const file = path.join(io.scratch(), "archive");
  await writeChunks(file, args.gzipLevel === undefined ? archive : gzip(archive, args.gzipLevel));
  io.adopt(args.output, file);
}
