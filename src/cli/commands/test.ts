import path from "node:path";
import { formatDiagnostic } from "../../base/diagnostic.ts";
import { writeAtomically } from "../../base/files.ts";
import { flag } from "../../base/flags.ts";
import type { Style, Terminal } from "../../base/terminal.ts";
import { compareText, plural } from "../../base/text.ts";
import { buildFlags } from "../../session/flags.ts";
import type { Session } from "../../session/session.ts";
import { type Built, buildSelection, inSession, selectionOf, summarise, watchFlag } from "../build-plan.ts";
import { defineCommand, Exit } from "../command.ts";
import { junitXml, type TestReport } from "../junit.ts";

const APPEARANCE: Record<TestReport["status"], [word: string, style: Style]> = {
  passed: ["PASSED", "green"],
  cached: ["PASSED (cached)", "green"],
  updated: ["UPDATED", "yellow"],
  failed: ["FAILED", "red"],
  "not run": ["NOT RUN", "yellow"],
};

async function collect(session: Session, { plan, executor }: Built, update: boolean): Promise<TestReport[]> {
  const actions = new Map(plan.actions.map((action) => [action.id, action]));
  const reports: TestReport[] = [];
  for (const { label, actionId, accept } of plan.tests.toSorted((a, b) => compareText(a.label, b.label))) {
    const action = actions.get(actionId)!;
    const outcome = executor?.outcomes.get(action);
    if (!executor || !outcome) {
      reports.push({ label, status: "not run" });
    } else if (outcome.status !== "failed") {
      const status = outcome.status === "cached" ? "cached" : "passed";
      reports.push({ label, status, seconds: outcome.seconds, log: outcome.result.log });
    } else if (update && accept) {
      session.workspace.writeSource(accept.golden, executor.files([accept.actual]).read(accept.actual.path));
      reports.push({ label, status: "updated", log: `wrote ${accept.golden}` });
    } else {
      const failure = await session.describeFailure(action, outcome);
      const { seconds } = outcome;
      reports.push({ label, status: "failed", seconds, message: failure.message, log: formatDiagnostic(failure) });
    }
  }
  return reports;
}

function show(reports: readonly TestReport[], output: "summary" | "errors" | "all", terminal: Terminal): void {
  const paintDiff = (line: string) =>
    /^ {2}[-+]/.test(line) ? terminal.paint(line[2] === "+" ? "green" : "red", line) : line;
  for (const { label, status, log } of reports) {
    const isShown = output === "all" || (output === "errors" && (status === "failed" || status === "updated"));
    if (log && isShown)
      terminal.info(`${terminal.paint("bold", label)}\n${log.trimEnd().split("\n").map(paintDiff).join("\n")}\n`);
  }
  const width = reports.reduce((widest, { label }) => Math.max(widest, label.length), 0);
  for (const { label, status, seconds } of reports) {
    const [word, style] = APPEARANCE[status];
    const time = seconds === undefined ? "" : ` in ${seconds.toFixed(1)} s`;
    terminal.out(`${label.padEnd(width)}  ${terminal.paint(style, word, "stdout")}${time}\n`);
  }
  const tally = new Map<string, number>();
  for (const { status } of reports) {
    const group = status === "cached" ? "passed" : status;
    tally.set(group, (tally.get(group) ?? 0) + 1);
  }
  terminal.out(`${plural(reports.length, "test")}: ${[...tally].map(([group, n]) => `${n} ${group}`).join(", ")}\n`);
}

export default defineCommand({
  usage: "PATTERN... [flags]",
  description: "Builds targets and runs the tests among them. A pass is cached until one of its inputs changes.",
  examples: ["bk test //...", "bk test //shop:dev_test --update", "bk test //... --junit_xml results.xml"],
  flags: {
    ...buildFlags,
    watch: watchFlag,
    update: flag.boolean("Accept the output of each golden test that fails, by rewriting its golden file"),
    test_output: flag.choice(["summary", "errors", "all"], "Whose logs to show", { fallback: "errors" }),
    test_tag_filters: flag.string("TAGS", "Take only targets with one of these tags, and with no -tag"),
    cache_test_results: flag.boolean("Reuse earlier passes", { fallback: true }),
    affected: flag.string(
      "REVISION",
      "Run only the tests whose inputs differ from a git revision; by default, of //...",
    ),
    junit_xml: flag.string("FILE", "Write the results as JUnit XML"),
    json: flag.boolean("Print the results and the counts of actions as JSON"),
  },

  async run({ flags, args, rest }, terminal) {
    const patterns = flags.affected && args.length + rest.length === 0 ? ["//..."] : [...args, ...rest];
    const asked = selectionOf("test", patterns, flags.test_tag_filters);
    return inSession({ ...flags, command: "test" }, terminal, async (session) => {
      const started = Date.now();
      const selection = flags.affected
        ? await (await import("../../review/compare-inputs.ts")).affectedTests(session, flags.affected, asked)
        : asked;
      const built = await buildSelection(session, selection, { rerunTests: !flags.cache_test_results });
      const tests = await collect(session, built, flags.update === true);
      const hasFailures = tests.some(({ status }) => status === "failed");
      if (flags.junit_xml) writeAtomically(path.resolve(flags.junit_xml), junitXml(tests));
      terminal.info(summarise(built, started));
      if (flags.json) {
        const { executed, cached } = built.actions;
        const success = built.errors === 0 && !hasFailures;
        terminal.out(`${JSON.stringify({ success, actions: { executed, cached }, errors: built.errors, tests })}\n`);
      } else if (tests.length > 0 && built.executor) {
        show(tests, flags.test_output, terminal);
      }
      if (built.errors > 0) return Exit.failed;
      if (tests.length > 0) return hasFailures ? Exit.testsFailed : Exit.ok;
      if (flags.affected) {
        terminal.info(`No test is affected since ${flags.affected}`);
        return Exit.ok;
      }
      terminal.error({ message: `no tests match ${selection.patterns.join(" ")}` });
      return Exit.noTests;
    });
  },
});
