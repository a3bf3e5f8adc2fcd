import { BkError, type Diagnostic } from "../base/diagnostic.ts";
import { pause } from "../base/http.ts";
import type { Authorship, Clone } from "./clone.ts";
import type { Description } from "./description.ts";
import type { Proposal, Snapshot } from "./model.ts";
import type { Options } from "./options.ts";
import { closePullRequest, openPullRequest } from "./pull-requests.ts";
import type { GitServer, PullRequest } from "./servers/server.ts";

/** What became of one deploy branch. `pushed` is for when there is no server, and `planned` for a dry run. */
export interface Outcome {
  readonly proposal: Proposal;
  readonly status: "planned" | "created" | "updated" | "unchanged" | "pushed" | "closed" | "superseded" | "failed";
  readonly description?: Description;
  readonly pull?: PullRequest;
  readonly error?: Diagnostic;
}

export interface Steps {
  plan(snapshot: Snapshot): readonly Proposal[];
  describe(proposal: Proposal): Description;
  /** Puts in place what the proposals' manifests need. If it throws, git stays as it is. */
  prepare(proposals: readonly Proposal[]): Promise<void>;
}

const MOST_PASSES = 3;
const MOST_ROUNDS = 10;
/** For a push that fails although the branch has not moved. */
const MOST_REFUSALS = 4;

/** Why a branch cannot be brought up to date, if a person's work would be lost. */
export function blockage({ branch, existing, needsPush }: Proposal): Diagnostic | undefined {
  if (!needsPush || !existing?.foreignCommits.length) return undefined;
  return {
    message: `${branch} has commits that bk did not make, so bk leaves it as it is`,
    notes: existing.foreignCommits.slice(0, 10),
    fix: "merge its pull request, or move those commits elsewhere and delete the branch; then run again",
  };
}

/**
 * Brings branches and pull requests in line with a plan. It keeps no state of its own: each step looks at what is
 * there, so a run that was killed, or that raced another, is completed by the next.
 */
export class Delivery {
  private readonly outcomes = new Map<string, Outcome>();
  /** By branch: the base commit on which this run has pushed it. */
  private readonly pushedOn = new Map<string, string>();
  /** By branch: how often in a row its push failed while it stayed at this tip. */
  private readonly refusals = new Map<string, { tip?: string; count: number; reason: string }>();
  private readonly withdrawn = new Set<string>();

  constructor(
    private readonly clone: Clone,
    private readonly server: GitServer | undefined,
    private readonly authorship: Authorship,
    private readonly options: Options,
    private readonly steps: Steps,
  ) {}

  async run(first: Snapshot): Promise<Outcome[]> {
    for (let pass = 1, snapshot = first; ; pass++) {
      const standing = (await this.updateBranches(snapshot)).filter((proposal) => !this.hasFailed(proposal));
      for (const proposal of standing) await this.attempt(proposal, () => this.announce(proposal));
      // A merge during those requests would leave a pull request that is empty, or make the server refuse one.
      const touched = standing.filter(
        ({ branch }) => (this.outcomes.get(branch)?.status ?? "unchanged") !== "unchanged",
      );
      if (!this.server || touched.length === 0 || pass === MOST_PASSES) break;
      const { baseCommit } = this.clone;
      snapshot = await this.clone.read();
      if (this.clone.baseCommit === baseCommit) break;
      for (const proposal of touched) if (this.hasFailed(proposal)) this.outcomes.delete(proposal.branch);
      this.withdrawn.clear();
    }
    return [...this.outcomes.values()];
  }

  /** Pushes, then looks again, until nothing is left to push: any ref may move in between, the base too. */
  private async updateBranches(first: Snapshot): Promise<readonly Proposal[]> {
    for (let round = 1, snapshot = first; ; round++, snapshot = await this.clone.read()) {
      const proposals = this.steps.plan(snapshot);
      for (const proposal of proposals) this.giveUpIfStuck(proposal, round);
      const changing = proposals.filter((proposal) => proposal.changes.length > 0 && !this.hasFailed(proposal));
      // A fault in a template shows before anything has changed.
      if (round === 1) for (const proposal of changing) this.steps.describe(proposal);
      await this.steps.prepare(changing);
      // Closed before its branch is reset, since nothing would lead a later run to it afterwards.
      for (const proposal of proposals) await this.attempt(proposal, () => this.withdraw(proposal));

      const due = proposals.filter((proposal) => this.isDue(proposal));
      if (due.length === 0) return proposals;
      // A server's hook may refuse a whole push for the sake of one branch.
      const retried = due.filter(({ branch }) => this.refusals.has(branch));
      if (retried.length > 0) await pause(Math.min(round - 1, MOST_REFUSALS));
      for (const batch of [due.filter((proposal) => !retried.includes(proposal)), ...retried.map((one) => [one])]) {
        if (batch.length > 0) await this.push(batch);
      }
    }
  }

  /** If another run has pushed after this one, on the same base, the later one stands. */
  private isDue(proposal: Proposal): boolean {
    const wasOvertaken = proposal.existing && this.pushedOn.get(proposal.branch) === this.clone.baseCommit;
    return proposal.needsPush && !wasOvertaken && !this.hasFailed(proposal);
  }

  private giveUpIfStuck(proposal: Proposal, round: number): void {
    if (!this.isDue(proposal)) return;
    const refusal = this.refusals.get(proposal.branch);
    const isRefused = refusal?.count === MOST_REFUSALS && refusal.tip === proposal.existing?.tip;
    const error =
      blockage(proposal) ??
      (isRefused
        ? {
            message: `cannot push ${proposal.branch}`,
            notes: [refusal.reason],
            fix: "bk must be allowed to force-push deploy branches",
          }
        : undefined) ??
      (round > MOST_ROUNDS
        ? { message: `cannot push ${proposal.branch}: it, or its base, keeps moving`, fix: "run again" }
        : undefined);
    if (error) this.record({ proposal, status: "failed", error });
  }

  private async push(batch: readonly Proposal[]): Promise<void> {
    const unconfirmed = await this.clone.push(batch, this.authorship);
    for (const { branch, existing } of batch) {
      const [reason, earlier] = [unconfirmed.get(branch), this.refusals.get(branch)];
      const count = earlier && earlier.tip === existing?.tip ? earlier.count + 1 : 1;
      if (reason === undefined) this.pushedOn.set(branch, this.clone.baseCommit);
      else this.refusals.set(branch, { tip: existing?.tip, count, reason });
    }
  }

  private async withdraw(proposal: Proposal): Promise<void> {
    const { branch, changes, existing } = proposal;
    if (changes.length > 0 || !existing || existing.foreignCommits.length > 0 || this.withdrawn.has(branch)) return;
    this.withdrawn.add(branch);
    const pull = this.server && (await closePullRequest(this.server, { head: branch, base: this.clone.base }));
    if (pull || (proposal.needsPush && !this.server)) this.record({ proposal, status: "closed", pull });
  }

  private async announce(proposal: Proposal): Promise<void> {
    if (proposal.changes.length === 0) return;
    if (proposal.needsPush) return this.record({ proposal, status: "superseded" });
    const description = this.steps.describe(proposal);
    const wasPushed = this.pushedOn.has(proposal.branch);
    if (!this.server) return this.record({ proposal, description, status: wasPushed ? "pushed" : "unchanged" });
    const branches = { head: proposal.branch, base: this.clone.base };
    const { title, body } = description;
    const { pull, status } = await openPullRequest(this.server, branches, { title, body }, this.options);
    const soFar = this.outcomes.get(proposal.branch)?.status ?? (wasPushed ? "updated" : status);
    this.record({ proposal, description, pull, status: status === "unchanged" ? soFar : status });
  }

  /** One branch's trouble with the server does not stop the others. */
  private async attempt(proposal: Proposal, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (!(error instanceof BkError)) throw error;
      this.record({
        proposal,
        status: "failed",
        error: { ...error.diagnostic, message: `${proposal.branch}: ${error.message}` },
      });
    }
  }

  private record(outcome: Outcome): void {
    this.outcomes.set(outcome.proposal.branch, outcome);
  }

  private hasFailed({ branch }: Proposal): boolean {
    return this.outcomes.get(branch)?.status === "failed";
  }
}
