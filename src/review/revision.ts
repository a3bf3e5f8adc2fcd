import fs from "node:fs";
import path from "node:path";
import { BkError } from "../base/diagnostic.ts";
import { removeTree } from "../base/files.ts";
import { withLock } from "../base/lock.ts";
import { readSealed, writeSealed } from "../base/sealed.ts";
import { didYouMean } from "../base/suggest.ts";
import { redirected } from "../base/terminal.ts";
import { Git } from "../git/git.ts";
import { Session } from "../session/session.ts";
import { OUTPUT_FOLDER } from "../workspace/sources.ts";
import { findRoot } from "../workspace/workspace.ts";

async function unknownRevision(git: Git, revision: string): Promise<BkError> {
  const isShallow = await git.ask(["rev-parse", "--is-shallow-repository"]);
  if (isShallow === undefined)
    return new BkError(`${git.folder} is not in a git repository`, { fix: "bk compares against commits" });
  if (isShallow === "true") {
    return new BkError(`this shallow clone does not have the revision ${revision}`, {
      fix: 'fetch it, or run "git fetch --unshallow"; with actions/checkout, set fetch-depth: 0',
    });
  }
  const names = (await git.run(["for-each-ref", "--format=%(refname:short)"])).split("\n");
  const remote = names.find((name) => name.endsWith(`/${revision}`));
  return new BkError(`there is no revision ${revision}`, {
    fix: remote ? `did you mean "${remote}"?` : didYouMean(revision, [...names, "HEAD"]),
  });
}

/** What git does not hold, such as a vendor/ folder or a submodule, from the repository's top. */
async function unversioned(git: Git, top: string): Promise<string[]> {
  const listing = await git.run([
    "ls-files",
    "-z",
    "--full-name",
    "--others",
    "--ignored",
    "--exclude-standard",
    "--directory",
    ":/",
  ]);
  const modules = fs.existsSync(path.join(top, ".gitmodules"))
    ? await git.ask(["config", "--file", path.join(top, ".gitmodules"), "--get-regexp", "\\.path$"])
    : undefined;
  const paths = [
    ...listing.split("\0"),
    ...(modules?.split("\n") ?? []).map((line) => line.slice(line.indexOf(".path ") + 6)),
  ];
  return paths.map((each) => each.replace(/\/$/, "")).filter((each) => each && path.basename(each) !== OUTPUT_FOLDER);
}

/** Links a path of the working tree into the checkout, unless the commit has something there. */
function borrow(top: string, tree: string, name: string): boolean {
  const link = path.join(tree, name);
  const parent = path.dirname(link);
  if (!fs.existsSync(parent) || fs.realpathSync(parent) !== parent) return false;
  const present = fs.lstatSync(link, { throwIfNoEntry: false });
  if (present && !(present.isDirectory() && fs.readdirSync(link).length === 0)) return false;
  removeTree(link);
  fs.symlinkSync(path.join(top, name), link);
  return true;
}

/**
 * Brings a private checkout, with an index of its own, to a commit. It is kept, so next time git rewrites only what
 * differs, and the builds in it find most files as they were.
 */
async function checkOut(git: Git, top: string, commit: string, folder: string): Promise<string> {
  const [tree, index, record] = ["tree", "index", "links"].map((name) => path.join(folder, name)) as [
    string,
    string,
    string,
  ];
  const links = readSealed<string[]>(record);
  // The record is missing while the checkout changes, so one that was interrupted is begun afresh.
  const leftovers =
    links && fs.existsSync(index) ? links.map((name) => path.join(tree, name)) : [tree, index, `${index}.lock`];
  [record, ...leftovers].forEach(removeTree);
  fs.mkdirSync(tree, { recursive: true });
  const env = { GIT_INDEX_FILE: index, GIT_WORK_TREE: tree };
  const [borrowed] = await Promise.all([
    unversioned(git, top),
    git.run(["read-tree", "--reset", "-u", "--no-recurse-submodules", commit], { env }),
  ]);
  const real = fs.realpathSync(tree);
  writeSealed(
    record,
    borrowed.filter((name) => borrow(top, real, name)),
  );
  return real;
}

/** Runs work with a session on the workspace as a commit has it, or with none if the commit has no such workspace. */
export async function atRevision<T>(
  present: Session,
  revision: string,
  work: (past: Session | undefined) => Promise<T>,
): Promise<T> {
  const { workspace, options, terminal } = present;
  const git = new Git(workspace.root, {
    "core.sparseCheckout": "false",
    "core.fsmonitor": "false",
    "core.splitIndex": "false",
  });
  const found = await git.ask([
    "rev-parse",
    "--show-toplevel",
    "--verify",
    "--quiet",
    "--end-of-options",
    `${revision}^{commit}`,
  ]);
  if (found === undefined) throw await unknownRevision(git, revision);
  const [top = "", commit = ""] = found.split("\n");
  const folder = path.join(workspace.stateFolder, "revision");
  const onWait = (pid: number) => terminal.info(`waiting for another bk that compares revisions (pid ${pid})`);
  return withLock(path.join(folder, "lock"), onWait, async () => {
    const root = path.resolve(await checkOut(git, top, commit, folder), path.relative(top, workspace.root));
    if (findRoot(root) !== root) return work(undefined);
    // The past's warnings are nothing to act on, and its errors must not be taken for the present's.
    const quiet = redirected(terminal, {
      warn() {},
      error: (diagnostic) => terminal.error({ ...diagnostic, notes: [...(diagnostic.notes ?? []), `in ${revision}`] }),
    });
    return work(
      await Session.open(root, { ...options, profile: undefined, aside: "revision", standsFor: workspace }, quiet),
    );
  });
}

/** A pattern may name what only one side has. For one that is absent on both, this throws the usual error. */
export async function refuseUnknown(
  present: Session,
  absentNow: readonly string[],
  absentThen = absentNow,
): Promise<void> {
  const unknown = absentNow.filter((pattern) => absentThen.includes(pattern));
  if (unknown.length > 0) await present.targets(unknown);
}
