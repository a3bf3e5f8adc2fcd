import { sha256 } from "../../base/hash.ts";
import { limit, limitExceeded } from "../../base/limits.ts";
import type { FileEntry } from "../action.ts";
import { type Blob, blobOf, checkDigest, digestOf } from "./blobs.ts";
import { RemoteError } from "./errors.ts";
import { compareNames, type Digest, decode, encode } from "./messages.ts";

interface Named {
  readonly name: string;
  readonly digest: Digest;
}

interface Folder {
  readonly files: (Named & { isExecutable: boolean })[];
  readonly folders: Map<string, Folder>;
}

const emptyFolder = (): Folder => ({ files: [], folders: new Map() });
const byName = (a: Named, b: Named) => compareNames(a.name, b.name);

/**
 * Files as canonical Directory messages: the root first, and each before those that it holds. The root also gets
 * `encodedFolders`, which are not among the messages.
 */
export function encodeDirectories(
  files: Iterable<FileEntry>,
  encodedFolders: readonly Named[] = [],
): (Blob & { content: Uint8Array })[] {
  const root = emptyFolder();
  for (const file of files) {
    const steps = file.path.split("/");
    const name = steps.pop()!;
    let folder = root;
    for (const step of steps) folder = folder.folders.get(step) ?? folder.folders.set(step, emptyFolder()).get(step)!;
    folder.files.push({ name, digest: digestOf(file), isExecutable: file.executable });
  }

  const encoded = new Map<string, ReturnType<typeof blobOf>>();
  function add({ files, folders }: Folder, others: readonly Named[] = []): Digest {
    const directories = [...others, ...Array.from(folders, ([name, folder]) => ({ name, digest: add(folder) }))].sort(
      byName,
    );
    const blob = blobOf(encode("Directory", { files: files.sort(byName), directories }));
    encoded.set(blob.digest.hash, blob);
    return blob.digest;
  }
  add(root, encodedFolders);
  return [...encoded.values()].reverse();
}

/** An output folder's files, by their paths inside it, as a Tree message and as the Directory messages in it. */
export function encodeTree(files: Iterable<FileEntry>): { tree: Blob; directories: Blob[] } {
  const directories = encodeDirectories(files);
  const [root, ...children] = directories.map(({ content }) => content);
  return { tree: blobOf(encode("Tree", { root, children })), directories };
}

/** The files of a Tree from a server, as paths under `output`. No name can lead out of that folder. */
export function filesOfTree(bytes: Uint8Array, output: string): FileEntry[] {
  const { root, children } = decode("Tree", bytes);
  const byHash = new Map(children.map((child) => [sha256(child), child]));
  const wrong = (problem: string) => new RemoteError("wrong", `its listing of ${output} ${problem}`);
  const found: FileEntry[] = [];
  // A few directories that each hold the next one twice would otherwise unfold without end.
  let room = limit("REMOTE_FILES");
  const pending: [path: string, encoded: Uint8Array][] = [[output, root]];
  for (const [folder, encoded] of pending) {
    const { files, directories, symlinks } = decode("Directory", encoded);
    const names = [...files, ...directories].map(({ name }) => name);
    const unfit = names.find((name) => /^\.{0,2}$|[/\0]/.test(name));
    if (unfit !== undefined) throw wrong(`has the name ${JSON.stringify(unfit)}`);
    if (new Set(names).size < names.length) throw wrong("has a name twice");
    if (symlinks.length > 0) throw wrong("has a link");
    room -= names.length;
    if (room < 0) throw limitExceeded("REMOTE_FILES", { file: output });
    for (const { name, digest, isExecutable } of files) {
      const { hash, sizeBytes } = checkDigest(digest, `a file of ${output}`);
      found.push({ path: `${folder}/${name}`, digest: hash, size: sizeBytes, executable: isExecutable });
    }
    for (const { name, digest } of directories) {
      const child = digest?.sizeBytes === 0 ? Buffer.alloc(0) : byHash.get(digest?.hash ?? "");
      if (!child) throw wrong("lacks a folder that it names");
      pending.push([`${folder}/${name}`, child]);
    }
  }
  return found;
}
