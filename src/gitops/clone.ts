import fs from "node:fs";
import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import { BkError } from "../base/diagnostic.ts";
import { removeTree, writeAtomically } from "../base/files.ts";
import { withCleanup } from "../base/interrupt.ts";
import { didYouMean } from "../base/suggest.ts";
import type { Terminal } from "../base/terminal.ts";
import { Git, withoutCredentials } from "../git/git.ts";
import { type BlobChange, blobId, listFiles, readBlobs, writeCommits } from "../git/objects.ts";
import { gitWithOrigin, type Login, type Remote, readRemote } from "../git/remote.ts";
import type { Source } from "../git/source.ts";
import { readBranches } from "./branch-history.ts";
import { commitMessage } from "./commit-message.ts";
import { mayBeGenerated } from "./header.ts";
import type { Proposal, Snapshot } from "./model.ts";
import { DEFAULT_BRANCHES } from "./release-branch.ts";

export interface CloneOptions {
  readonly remote: Remote;
  readonly login?: Login;
  /** By default, the repository's default branch. */
  readonly base?: string;
  readonly branchPrefix: string;
  /** A repository on this machine to borrow objects from. */
  readonly mirror?: string;
  readonly temporaryFolder: string;
}

export interface Authorship {
  readonly committer: string;
  readonly source: Source;
  subject(proposal: Proposal): string;
}

const TRACKING = "refs/remotes/origin/";
const FETCH = [
  "fetch",
  "--quiet",
  "--no-tags",
  "--no-write-fetch-head",
  "--recurse-submodules=no",
  "--filter=blob:none",
];

function chooseBase(listing: string, { base, remote }: CloneOptions): string {
  const branches = Array.from(listing.matchAll(/^\w+\trefs\/heads\/(.*)$/gm), ([, name]) => name!);
  const head = /^ref: refs\/heads\/(.*)\tHEAD$/m.exec(listing)?.[1];
  const chosen = (base ? [base] : [head, ...DEFAULT_BRANCHES]).find((name) => name && branches.includes(name));
  if (chosen) return chosen;
  const advice =
    branches.length === 0
      ? "push a first commit to it"
      : `--gitops_pr_into takes one of ${branches.slice(0, 10).join(", ")}`;
  throw new BkError(`${withoutCredentials(remote.url)} has no ${base ? `branch ${base}` : "default branch"}`, {
    fix: (base && didYouMean(base, branches)) || advice,
  });
}

function borrowObjects(mirror: string, folder: string, terminal: Terminal): void {
  const objects = ["objects", ".git/objects"].map((inner) => path.resolve(mirror, inner)).find(fs.existsSync);
  if (objects) writeAtomically(path.join(folder, "objects/info/alternates"), `${objects}\n`);
  else terminal.warn({ message: `the mirror ${mirror} is not a git repository, so everything is fetched` });
}

/**
 * A short-lived copy of the GitOps repository. It is partial, and sparse to the limit: it has the base and the deploy
 * branches, no working tree, and the content of no files but manifests.
 */
export class Clone {
  private tips = new Map<string, string>();
  private snapshot: Snapshot | undefined;
  private readonly texts = new Map<string, string>();

  static use<T>(options: CloneOptions, terminal: Terminal, work: (clone: Clone) => Promise<T>): Promise<T> {
    return withCleanup(async () => {
      fs.mkdirSync(options.temporaryFolder, { recursive: true });
      const folder = fs.mkdtempSync(path.resolve(options.temporaryFolder, "bk-gitops-"));
      try {
        const git = gitWithOrigin(folder, options.remote, options.login);
        const heads = ["ls-remote", "--symref", "origin", "HEAD", "refs/heads/*"];
        const listing = await readRemote(options.remote, () => git.attempt(heads));
        const base = chooseBase(listing, options);
        const format = /^\w{64}\t/m.test(listing) ? ["--object-format=sha256"] : [];
        await new Git(folder).run(["init", "--quiet", "--bare", "--template=", ...format]);
        if (options.mirror) borrowObjects(options.mirror, folder, terminal);
        return await work(new Clone(git, options, base));
      } finally {
        removeTree(folder);
      }
    });
  }

  private constructor(
    private readonly git: Git,
    private readonly options: CloneOptions,
    readonly base: string,
  ) {}

  /** As of the last `read`. */
  get baseCommit(): string {
    return this.tips.get(this.base)!;
  }

  /** Fetches, and gives the repository as it is now. */
  async read(): Promise<Snapshot> {
    const { git } = this;
    const refspecs = [this.base, `${this.options.branchPrefix}*`].map(
      (name) => `+refs/heads/${name}:${TRACKING}${name}`,
    );
    await readRemote(this.options.remote, () => git.attempt([...FETCH, "--prune", "origin", ...refspecs]));
    const refs = await git.run(["for-each-ref", "--format=%(refname:lstrip=3) %(objectname)", TRACKING]);
    const tips = new Map(refs.split("\n").map((line) => line.split(" ") as [string, string]));
    if (!this.snapshot || !isDeepStrictEqual(tips, this.tips)) {
      this.tips = tips;
      this.snapshot = await this.examine();
    }
    return this.snapshot;
  }

  private async examine(): Promise<Snapshot> {
    const { git } = this;
    const others = new Map([...this.tips].filter(([name]) => name !== this.base));
    const listed = await listFiles(git, this.baseCommit);
    const histories = await readBranches(git, others, { commit: this.baseCommit, files: listed });
    const manifests = [...listed].filter(([file]) => mayBeGenerated(file));
    const relevant = (changes: readonly BlobChange[]) => changes.filter((change) => mayBeGenerated(change.path));
    const changed = histories
      .flatMap(({ changes }) => relevant(changes))
      .flatMap(({ before, after }) => [before, after]);
    await this.loadTexts([...manifests.map(([, id]) => id), ...changed]);

    const textOf = (id?: string) => id && (this.texts.get(id) ?? "");
    const withTexts = (changes: readonly BlobChange[]) =>
      relevant(changes).map(({ path, before, after }) => ({ path, before: textOf(before), after: textOf(after) }));
    const branches = histories.map((each) => ({
      ...each,
      changes: withTexts(each.changes),
      pending: withTexts(each.pending),
    }));
    return {
      paths: new Set(listed.keys()),
      files: new Map(manifests.map(([file, id]) => [file, textOf(id)!])),
      branches: new Map(branches.map((branch) => [branch.name, branch])),
    };
  }

  private async loadTexts(ids: readonly (string | undefined)[]): Promise<void> {
    const wanted = [...new Set(ids)].filter((id) => id !== undefined && !this.texts.has(id)) as string[];
    if (wanted.length === 0) return;
    // A server that cannot filter has sent everything already, and may refuse to be asked for a blob.
    const listing = await this.git.run([
      "cat-file",
      "--batch-all-objects",
      "--unordered",
      "--batch-check=%(objectname)",
    ]);
    const present = new Set(listing.split("\n"));
    const input = wanted.filter((id) => !present.has(id)).join("\n");
    const fetch = ["-c", "fetch.negotiationAlgorithm=noop", ...FETCH, "--stdin", "origin"];
    if (input) await readRemote(this.options.remote, () => this.git.attempt(fetch, { input }));
    for (const [id, text] of await readBlobs(this.git, wanted)) this.texts.set(id, text);
  }

  /**
   * Makes each branch the base plus one commit, unless it has moved since the last `read`. Gives what git said for
   * each branch that it did not confirm.
   */
  async push(proposals: readonly Proposal[], { committer, source, subject }: Authorship): Promise<Map<string, string>> {
    const parent = this.baseCommit;
    const changing = proposals.filter(({ changes }) => changes.length > 0);
    const commits = changing.map((proposal) => {
      const blobs = proposal.changes.map(({ path, after }) => ({ path, after: after && blobId(after, parent) }));
      return {
        parent,
        files: proposal.changes,
        message: commitMessage(subject(proposal), proposal.targets, source, blobs),
      };
    });
    const ids = await writeCommits(this.git, committer, commits);
    const { stdout, stderr } = await this.git.attempt([
      ...["push", "--porcelain", "--recurse-submodules=no"],
      ...proposals.map(({ branch }) => `--force-with-lease=refs/heads/${branch}:${this.tips.get(branch) ?? ""}`),
      "origin",
      ...proposals.map((proposal) => `${ids[changing.indexOf(proposal)] ?? parent}:refs/heads/${proposal.branch}`),
    ]);
    const lines = stdout.toString().matchAll(/^(.)\t\w+:refs\/heads\/(\S+)\t(.*)$/gm);
    const reports = new Map(Array.from(lines, ([, mark, branch, summary]) => [branch!, { mark, summary }]));
    const unconfirmed = proposals.filter(({ branch }) => (reports.get(branch)?.mark ?? "!") === "!");
    const reasonFor = (branch: string) => withoutCredentials(`${reports.get(branch)?.summary ?? ""}\n${stderr}`.trim());
    return new Map(unconfirmed.map(({ branch }) => [branch, reasonFor(branch)]));
  }
}
