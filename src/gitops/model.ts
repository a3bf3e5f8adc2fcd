import type { Place } from "../base/diagnostic.ts";
import type { Source } from "../git/source.ts";
import type { Header } from "./header.ts";

/** A file's text before and after. A side that is undefined lacks the file. */
export interface FileChange {
  readonly path: string;
  readonly before?: string;
  readonly after?: string;
}

/** A deploy branch as it is on the server. */
export interface DeployBranch {
  readonly name: string;
  readonly tip: string;
  /** What it did to manifests since it left the base. */
  readonly changes: readonly FileChange[];
  /** Those of `changes` that have not reached the base, by any kind of merge. */
  readonly pending: readonly FileChange[];
  /** Work by others that is nowhere else, a line for each commit. */
  readonly foreignCommits: readonly string[];
  /** What bk's last commit was rendered from. */
  readonly source?: Source;
}

/** The GitOps repository at one moment. */
export interface Snapshot {
  /** Every path in the base branch. */
  readonly paths: ReadonlySet<string>;
  /** The text of those that bk may have written. */
  readonly files: ReadonlyMap<string, string>;
  readonly branches: ReadonlyMap<string, DeployBranch>;
}

/** An image that a target builds and its manifests name. */
export interface BuiltImage {
  /** The same for two targets that use one image. */
  readonly id: string;
  readonly repository: string;
  readonly digest: string;
}

/** A target, as far as analysis knows it. */
export interface Claim {
  readonly header: Header;
  readonly place: Place;
}

/** A target that has been built. */
export interface Deliverable extends Claim {
  readonly text: string;
  readonly images: readonly BuiltImage[];
  /** Its digests are to come from git, and not from `images`. */
  readonly keepsImages: boolean;
}

/** What one deploy branch should do to the base. */
export interface Proposal {
  readonly branch: string;
  readonly deployBranch: string;
  /** The targets whose files change. */
  readonly targets: readonly string[];
  /** With none, there should be no pull request. */
  readonly changes: readonly FileChange[];
  readonly existing?: DeployBranch;
  /** The branch is not as it should be. */
  readonly needsPush: boolean;
}
