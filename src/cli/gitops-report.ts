import type { Style, Terminal } from "../base/terminal.ts";
import { plural } from "../base/text.ts";
import type { Outcome } from "../gitops/delivery.ts";
import { isOffline, type Options } from "../gitops/options.ts";
import type { Result } from "../gitops/run.ts";
import { printable, renderText, summariseChanges } from "../manifest/diff-render.ts";
import { Exit } from "./command.ts";

const COLOURS: Partial<Record<Outcome["status"], Style>> = {
  created: "green",
  pushed: "green",
  updated: "yellow",
  failed: "red",
};

function toJson({ proposal, status, description, pull, error }: Outcome, base: string): object {
  return {
    branch: proposal.branch,
    base,
    deploy_branch: proposal.deployBranch,
    status,
    number: pull?.number,
    url: pull?.url,
    title: description?.title,
    body: description?.body,
    targets: proposal.targets,
    files: proposal.changes.map(({ path }) => path),
    diff: description?.sections,
    error: error?.message,
  };
}

function renderPreview(
  { proposal, description }: Outcome,
  base: string,
  paint: (style: Style, text: string) => string,
): string {
  if (!description) return "";
  const heading = [
    paint("bold", `Pull request: ${description.title}`),
    `  branch:  ${proposal.branch} -> ${base}`,
    `  targets: ${proposal.targets.map(printable).join(" ")}`,
  ];
  const files = description.sections.map(
    ({ title, changes }) =>
      `  ${paint("cyan", printable(title))}\n${renderText(changes, paint).replace(/^(?=.)/gm, "  ")}`,
  );
  return `${[`${heading.join("\n")}\n`, ...files].join("\n")}\n`;
}

function renderTable(outcomes: readonly Outcome[], paint: (style: Style, text: string) => string): string {
  const widthOf = (texts: string[]) => Math.max(...texts.map(({ length }) => length));
  const statusWidth = widthOf(outcomes.map(({ status }) => status));
  const branchWidth = widthOf(outcomes.map(({ proposal }) => proposal.branch));
  const row = ({ proposal, status, description, pull }: Outcome) => {
    const changes = description?.sections.flatMap((section) => section.changes);
    const risks = changes?.flatMap((change) => change.risks).length;
    const summary = changes && summariseChanges(changes) + (risks ? ` (${plural(risks, "risk")})` : "");
    const cells = [
      paint(COLOURS[status] ?? "dim", status.padEnd(statusWidth)),
      proposal.branch.padEnd(branchWidth),
      pull?.url,
      summary,
    ];
    return `${cells.filter(Boolean).join("  ").trimEnd()}\n`;
  };
  return outcomes.map(row).join("");
}

/** Prints what `bk gitops` or `bk promote` did or would do, and gives the exit code. */
export function reportPullRequests({ base, outcomes }: Result, options: Options, terminal: Terminal): number {
  const paint = (style: Style, text: string) => terminal.paint(style, text, "stdout");
  for (const { error } of outcomes) if (error) terminal.error(error);
  if (options.json) {
    terminal.out(
      `${JSON.stringify(
        outcomes.map((outcome) => toJson(outcome, base)),
        null,
        2,
      )}\n`,
    );
  } else {
    if (options.dry_run) for (const outcome of outcomes) terminal.out(renderPreview(outcome, base, paint));
    terminal.out(renderTable(outcomes, paint));
  }
  if (outcomes.length === 0) terminal.info(`No changes: ${isOffline(options) ? "the workspace" : base} is up to date.`);
  else if (options.dry_run) terminal.info("This was a dry run: nothing was pushed.");
  return outcomes.some(({ error }) => error) ? Exit.failed : Exit.ok;
}
