import { createHash } from "node:crypto";
import type { Git } from "./git.ts";

// Reading and writing commits with no working tree, so that no filter, attribute or link can alter a byte or a path.

/** A file that differs between two commits, by the ids of its blobs. A side that is undefined lacks it. */
export interface BlobChange {
  readonly path: string;
  readonly before?: string;
  readonly after?: string;
}

export interface NewCommit {
  readonly parent: string;
  readonly message: string;
  /** A file with no text is deleted. */
  readonly files: readonly { readonly path: string; readonly after?: string }[];
}

/** The id that git gives a file's content, in a repository whose ids look like `sample`. */
export function blobId(text: string, sample: string): string {
  const hash = createHash(sample.length === 64 ? "sha256" : "sha1");
  return hash
    .update(`blob ${Buffer.byteLength(text)}\0`)
    .update(text)
    .digest("hex");
}

/** The id of every file, link and submodule of a commit, by path. */
export async function listFiles(git: Git, commit: string): Promise<Map<string, string>> {
  const entries = (await git.run(["ls-tree", "-r", "-z", commit])).matchAll(/\d+ \w+ (\w+)\t([^\0]*)\0/g);
  return new Map(Array.from(entries, ([, id, path]) => [path!, id!]));
}

/**
 * What each commit changes, by its id. For a merge, that is the files that differ from every parent. An entry of two
 * ids compares the first with the second, in place of its parents.
 */
export async function changesOf(git: Git, commits: readonly string[]): Promise<Map<string, BlobChange[]>> {
  const found = new Map<string, BlobChange[]>();
  if (commits.length === 0) return found;
  const args = ["diff-tree", "--stdin", "--always", "-r", "-z", "-c", "--raw", "--root", "--no-renames"];
  const raw = await git.run(args, { input: `${commits.join("\n")}\n` });
  const present = (id: string) => (/^0+$/.test(id) ? undefined : id);
  let changes: BlobChange[] = [];
  for (const [, ids, path, commit] of raw.matchAll(/:+(?:\d{6} )+([0-9a-f ]+) [A-Z]+\0([^\0]*)\0|([0-9a-f]{40,})/g)) {
    if (commit) {
      changes = [];
      found.set(commit, changes);
    } else {
      const sides = ids!.split(" ");
      changes.push({ path: path!, before: present(sides[0]!), after: present(sides.at(-1)!) });
    }
  }
  return found;
}

/** The text of blobs, by id. In a partial clone, fetch them first: git would ask for each by itself. */
export async function readBlobs(git: Git, ids: readonly string[]): Promise<Map<string, string>> {
  const output = await git.bytes(["cat-file", "--batch"], { input: ids.map((id) => `${id}\n`).join("") });
  const blobs = new Map<string, string>();
  for (let offset = 0; offset < output.length; ) {
    const start = output.indexOf("\n", offset) + 1;
    const [id, , size] = output.toString("latin1", offset, start - 1).split(" ");
    offset = size === undefined ? start : start + Number(size) + 1;
    if (size !== undefined) blobs.set(id!, output.toString("utf8", start, offset - 1));
  }
  return blobs;
}

/** Writes commits in one go, and gives their ids. */
export async function writeCommits(git: Git, committer: string, commits: readonly NewCommit[]): Promise<string[]> {
  const data = (text: string) => `data ${Buffer.byteLength(text)}\n${text}\n`;
  const quote = (path: string) => `"${path.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;
  const stream = commits.flatMap(({ parent, message, files }, i) => [
    `commit refs/bk/new\nmark :${i + 1}\ncommitter ${committer} now\n${data(message)}from ${parent}\n`,
    ...files.map(({ path, after }) =>
      after === undefined ? `D ${quote(path)}\n` : `M 100644 inline ${quote(path)}\n${data(after)}`,
    ),
    `\nget-mark :${i + 1}\n`,
  ]);
  const ids = await git.run(["fast-import", "--quiet", "--force", "--date-format=now"], { input: stream.join("") });
  return ids.split("\n").filter(Boolean);
}
