import { defaultFolder, type GitOpsTarget, ownPushes } from "../../../rules/gitops/targets.ts";
import { pushInputs } from "../../../rules/oci/providers.ts";
import { BkError, UsageError } from "../../base/diagnostic.ts";
import { type FlagValues, flag } from "../../base/flags.ts";
import type { Terminal } from "../../base/terminal.ts";
import { type Header, readHeader } from "../../gitops/header.ts";
import type { Snapshot } from "../../gitops/model.ts";
import { checkPaths } from "../../gitops/ownership.ts";
import { DEFAULT_BRANCHES, releaseBranchOf, releases } from "../../gitops/release-branch.ts";
import { branchNamer, type Context, prepareRun } from "../../gitops/run.ts";
import type { Node } from "../../graph/node.ts";
import { QueryEngine } from "../../graph/query/evaluate.ts";
import { parseQuery } from "../../graph/query/parse.ts";
import type { Target } from "../../graph/rule.ts";
import type { Session } from "../../session/session.ts";
import { settle } from "../../workspace/deferred.ts";
import { defineCommand, Exit } from "../command.ts";
import { reportPullRequests } from "../gitops-report.ts";
import { buildDeliverables, openGitOps, releasedIn, sharedFlags } from "../gitops-session.ts";

const ALL_BUT_EXPERIMENTS = "//... except //experimental/...";

const FLAGS = {
  target: flag.string("QUERY", "The targets to look at. A run over a subset deletes no file", {
    fallback: ALL_BUT_EXPERIMENTS,
  }),
  ...sharedFlags,
  gitops_dependencies_kind: flag.list(
    "PATTERN",
    "Before git changes, run the changed targets' dependencies of this kind",
  ),
  gitops_dependencies_name: flag.list("PATTERN", "Likewise, those whose label matches"),
  gitops_dependencies_attr: flag.list("NAME[=PATTERN]", "Likewise, those with such an attribute"),
};
type Flags = FlagValues<typeof FLAGS>;

async function query(
  session: Session,
  expression: string,
  keep: (node: Node) => boolean = () => true,
): Promise<Target[]> {
  const { loader, analyzer } = await session.graph();
  const parsed = parseQuery(expression);
  // Analysing one of Bazel's targets would start Bazel, and none of them is a manifest.
  const isWanted = (node: Node) => keep(node) && !(node.type === "rule" && node.rule.isForeign);
  // Those who come from rules_gitops name a target by its .gitops verb.
  const analyze = (node: Node) => analyzer.analyze(node.type === "verb" ? node.owner : node);
  return settle(() => [...new QueryEngine(loader).evaluate(parsed)].filter(isWanted).map(analyze));
}

/** The targets to look at, and whether a label that is not among them can be taken to be gone. */
async function select(
  session: Session,
  expression: string,
): Promise<{ targets: Target[]; sees(label: string): boolean }> {
  if (expression !== ALL_BUT_EXPERIMENTS && !/^\/\/\.\.\.(:all)?$/.test(expression)) {
    return { targets: await query(session, expression), sees: () => false };
  }
  const sees = (label: string) => expression !== ALL_BUT_EXPERIMENTS || !/^\/\/experimental[/:]/.test(label);
  // Other targets are not even analysed: one that needs a developer's --define must not stop a release.
  const isReleased = (node: Node) =>
    node.type === "rule" && Boolean(node.attrs.deploy_branch) && sees(String(node.label));
  return { targets: await query(session, "//...", isReleased), sees };
}

/** The branch to release. Where that would release nothing, a dry run shows what the default branch would. */
function chooseBranch({ options, source, terminal }: Context, all: readonly GitOpsTarget[]): string {
  if (options.release_branch) return options.release_branch;
  const { branch } = source;
  if (!options.dry_run) {
    if (branch) return branch;
    throw new UsageError("bk cannot tell which branch to release", { fix: "check one out, or pass --release_branch" });
  }
  const declared = all.map(({ header }) => header.release_branch_prefix);
  const prefixes = declared.filter((prefix) => prefix !== undefined);
  const hasTargets = (name: string) => declared.some((prefix) => releases(releaseBranchOf(name, prefixes), prefix));
  if (branch && (DEFAULT_BRANCHES.includes(branch) || hasTargets(branch))) return branch;
  const shown = DEFAULT_BRANCHES.find(hasTargets) ?? "main";
  terminal.info(
    `${branch ? `No target is released from ${branch}` : "No branch is checked out"}: showing what ${shown} would release.`,
  );
  return shown;
}

/** The prefixes of files in git count too: a release branch must clean up even after its last target. */
function prefixesIn({ files, branches }: Snapshot): string[] {
  const proposed = [...branches.values()].flatMap(({ pending }) =>
    pending.map(({ path, after }) => [path, after] as const),
  );
  return [...files, ...proposed].flatMap(([path, text]) => readHeader(path, text)?.release_branch_prefix ?? []);
}

async function runDependencies(session: Session, flags: Flags, targets: readonly GitOpsTarget[]): Promise<void> {
  const quote = (word: string) => (word.includes('"') ? `'${word}'` : `"${word}"`);
  const filters = [
    ...flags.gitops_dependencies_kind.map((kind) => `kind(${quote(kind)}`),
    ...flags.gitops_dependencies_name.map((name) => `filter(${quote(name)}`),
    ...flags.gitops_dependencies_attr.map((text) => {
      const [name, ...pattern] = text.split("=");
      return `attr(${quote(name!)}, ${quote(pattern.join("=") || ".*")}`;
    }),
  ];
  if (filters.length === 0 || targets.length === 0) return;
  const dependencies = `deps(set(${targets.map(({ header }) => quote(header.target)).join(" ")}))`;
  const { workspace } = session;
  // Standard output is for the pull requests.
  const terminal: Terminal = Object.create(session.terminal);
  terminal.out = (data) => session.terminal.info(Buffer.from(data).toString().trimEnd());
  const matching = await query(session, filters.map((filter) => `${filter}, ${dependencies})`).join(" + "));
  for (const { runnable, label, place } of matching) {
    if (!runnable) continue;
    const exitCode = await runnable.run({ args: [], files: await session.build(runnable.inputs), workspace, terminal });
    if (exitCode !== Exit.ok) throw new BkError(`${label} exited with ${exitCode}`, { place });
  }
}

async function pushImages(session: Session, flags: Flags, targets: readonly GitOpsTarget[]): Promise<void> {
  const pushes = targets.flatMap(({ unit }) => ownPushes(unit));
  if (pushes.length === 0) return;
  const { publishImages } = await import("../../../rules/oci/publish.ts");
  const { workspace, terminal } = session;
  await publishImages(
    pushes,
    { files: await session.build(pushInputs(pushes)), workspace, terminal },
    flags.push_parallelism,
  );
}

export default defineCommand({
  usage: "[flags]",
  description:
    "Renders the targets of the release branch and pushes their images. Then, for each deploy_branch, it pushes one\n" +
    "branch to the GitOps repository and opens, updates or closes its pull request. The gitops key of WORKSPACE.json\n" +
    "holds defaults for the flags.",
  examples: ["bk gitops --dry_run", "bk gitops --git_repo https://github.com/acme/cloud.git --release_branch main"],
  flags: FLAGS,

  async run({ flags, args, rest }, terminal) {
    const [stray] = [...args, ...rest];
    if (stray !== undefined)
      throw new UsageError("bk gitops takes only flags", { fix: "choose targets with --target" });
    const { session, context } = await openGitOps(flags, terminal);
    const { options } = context;
    const carryOut = await prepareRun(context);

    const { targets, sees } = await select(session, flags.target.trim());
    const all = releasedIn(targets, session, options);
    const branch = chooseBranch(context, all);
    const declared = all.flatMap(({ header }) => header.release_branch_prefix ?? []);
    const release = releaseBranchOf(branch, declared);
    const chosen = all.filter(({ header }) => releases(release, header.release_branch_prefix));
    if (chosen.length === 0) {
      const others = [...new Set(all.map(({ header }) => header.release_branch_prefix ?? "main"))];
      const fix = others.length > 0 ? `--release_branch takes ${others.join(", ")}` : "give a target a deploy_branch";
      terminal.warn({ message: `no target is released from ${branch}`, fix });
    }
    checkPaths(chosen, all);
    const deliverables = await buildDeliverables(chosen, session, options);

    const prepared = new Set<GitOpsTarget>();
    const result = await carryOut({
      folders: [defaultFolder(options), ...all.map(({ folder }) => folder)],
      subject: ({ deployBranch }) => `Deploy ${deployBranch} from ${branch}`,
      intent(snapshot) {
        const owner = chosen.length > 0 ? release : releaseBranchOf(branch, prefixesIn(snapshot));
        const covers = ({ target, workspace, release_branch_prefix: prefix }: Header) =>
          sees(target) && workspace === session.workspace.settings.name && releases(owner, prefix);
        return { deliverables, claims: all, covers, branchOf: branchNamer(options, owner.suffix) };
      },
      async prepare(proposals) {
        const groups = new Set(proposals.map(({ deployBranch }) => deployBranch));
        const due = chosen.filter((target) => groups.has(target.header.deploy_branch!) && !prepared.has(target));
        for (const target of due) prepared.add(target);
        await pushImages(session, flags, due);
        await runDependencies(session, flags, due);
      },
    });
    return reportPullRequests(result, options, terminal);
  },
});
