import os from "node:os";
import path from "node:path";
import { BkError, formatDiagnostic, UsageError } from "../base/diagnostic.ts";
import { readOptional } from "../base/files.ts";
import type { Template } from "../base/template.ts";
import type { Terminal } from "../base/terminal.ts";
import { compareText, decodeSource } from "../base/text.ts";
import { branchProblem } from "../git/names.ts";
import { parseRemote } from "../git/remote.ts";
import { committerIn, type Source } from "../git/source.ts";
import { Clone } from "./clone.ts";
import { blockage, Delivery, type Outcome, type Steps } from "./delivery.ts";
import { describeProposal } from "./description.ts";
import { readLocalFiles } from "./local-files.ts";
import type { Proposal, Snapshot } from "./model.ts";
import { DEFAULT_BRANCH_PREFIX, isOffline, type Options } from "./options.ts";
import { type Intent, planBranches } from "./plan.ts";
import { UNFINISHED } from "./pull-requests.ts";
import { connect } from "./servers/connect.ts";
import type { GitServer } from "./servers/server.ts";
import { stampsOf } from "./stamps.ts";

export interface Context {
  readonly options: Options;
  /** The workspace's. */
  readonly root: string;
  readonly source: Source;
  readonly terminal: Terminal;
}

/** What `bk gitops` and `bk promote` each bring to a run. */
export interface Job extends Pick<Steps, "prepare"> {
  /** Where to look, if the workspace stands in for the GitOps repository. */
  readonly folders: readonly string[];
  /** Asked again each time that the repository has been read. */
  intent(snapshot: Snapshot): Omit<Intent, "stamps">;
  /** Of a commit. */
  subject(proposal: Proposal): string;
}

export interface Result {
  readonly base: string;
  readonly outcomes: readonly Outcome[];
}

/** GitHub's, for when no server is asked. */
const USUAL_BODY_BYTES = 65_536;

/** The names of deploy branches, given the suffix that the release branch implies. */
export function branchNamer(options: Options, impliedSuffix: string): Intent["branchOf"] {
  const { deployment_branch_prefix: prefix = DEFAULT_BRANCH_PREFIX, deployment_branch_suffix: suffix = impliedSuffix } =
    options;
  return (deployBranch) => prefix + deployBranch + suffix;
}

function checkNames(options: Options): void {
  for (const name of [options.gitops_pr_into ?? "main", branchNamer(options, "")("NAME")]) {
    const problem = branchProblem(name);
    if (problem) throw new UsageError(`${JSON.stringify(name)} cannot be a branch: ${problem}`);
  }
}

function bodyTemplate({
  options: { gitops_pr_body: text, gitops_pr_body_file: file },
  root,
}: Context): Template | undefined {
  if (file === undefined) return text === undefined ? undefined : { file: "--gitops_pr_body", text };
  if (text !== undefined) throw new UsageError("give gitops_pr_body or gitops_pr_body_file, not both");
  const content = readOptional(path.resolve(root, file));
  if (content) return { file, text: decodeSource(content, file) };
  throw new UsageError(`the template ${file} does not exist`, {
    fix: "gitops_pr_body_file starts at the workspace's root",
  });
}

function stepsOf(job: Job, context: Context, base: string, server?: GitServer): Steps {
  const { options, source, terminal } = context;
  const stamps = options.stamp ? stampsOf(source, new Date()) : undefined;
  const wording = {
    title: options.gitops_pr_title ? { file: "--gitops_pr_title", text: options.gitops_pr_title } : undefined,
    body: bodyTemplate(context),
    base,
    source,
    mostBodyBytes: (server?.mostBodyBytes ?? USUAL_BODY_BYTES) - UNFINISHED.length,
  };
  const shown = new Set<string>();
  return {
    prepare: job.prepare,
    describe: (proposal) => describeProposal(proposal, wording),
    plan(snapshot) {
      const { proposals, warnings } = planBranches({ ...job.intent(snapshot), stamps }, snapshot);
      for (const warning of warnings) {
        if (!shown.has(formatDiagnostic(warning))) terminal.warn(warning);
        shown.add(formatDiagnostic(warning));
      }
      if (!proposals.some(({ branch }) => branch === base)) return proposals;
      throw new BkError(`the deploy branch ${base} is also the base of the pull requests`, {
        fix: "choose another deploy_branch or --deployment_branch_prefix",
      });
    },
  };
}

function preview({ plan, describe }: Steps, snapshot: Snapshot): Outcome[] {
  return plan(snapshot).flatMap((proposal): Outcome[] => {
    const error = blockage(proposal);
    if (error) return [{ proposal, status: "failed", error }];
    if (proposal.changes.length > 0) return [{ proposal, status: "planned", description: describe(proposal) }];
    return proposal.needsPush ? [{ proposal, status: "closed" }] : [];
  });
}

/** Checks the options, and gives the function that carries a job out. A build in between is then never in vain. */
export async function prepareRun(context: Context): Promise<(job: Job) => Promise<Result>> {
  const { options, root, source, terminal } = context;
  checkNames(options);
  if (isOffline(options)) {
    const base = options.gitops_pr_into ?? "main";
    return async (job) => ({ base, outcomes: preview(stepsOf(job, context, base), readLocalFiles(root, job.folders)) });
  }
  const address = options.git_repo ?? source.repository;
  if (address === undefined) {
    throw new UsageError("bk does not know which repository to push to", {
      fix: "pass --git_repo or set gitops.git_repo in WORKSPACE.json; --dry_run needs neither",
    });
  }

  const remote = parseRemote(address, root);
  // A dry run needs no token, but may need one that is there to read the repository.
  const server = await connect(options, remote).catch((error) =>
    options.dry_run && error instanceof UsageError ? undefined : Promise.reject(error),
  );
  const cloneOptions = {
    remote,
    login: server?.login.host === remote.host ? server?.login : undefined,
    base: options.gitops_pr_into,
    branchPrefix: options.deployment_branch_prefix ?? DEFAULT_BRANCH_PREFIX,
    mirror: options.git_mirror && path.resolve(root, options.git_mirror),
    temporaryFolder: options.gitops_tmpdir ?? os.tmpdir(),
  };
  return (job) =>
    Clone.use(cloneOptions, terminal, async (clone) => {
      const steps = stepsOf(job, context, clone.base, server);
      const snapshot = await clone.read();
      if (options.dry_run) return { base: clone.base, outcomes: preview(steps, snapshot) };
      const authorship = { committer: await committerIn(root), source, subject: job.subject };
      const outcomes = await new Delivery(clone, server, authorship, options, steps).run(snapshot);
      return { base: clone.base, outcomes: outcomes.sort((a, b) => compareText(a.proposal.branch, b.proposal.branch)) };
    });
}
