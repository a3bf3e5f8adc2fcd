import { runners } from "../../../rules/runners.ts";
import { BkError } from "../../base/diagnostic.ts";
import { plural } from "../../base/text.ts";
import { workspaceFlags } from "../../session/flags.ts";
import { Session } from "../../session/session.ts";
import { settle } from "../../workspace/deferred.ts";
import { packageFolder } from "../../workspace/label.ts";
import { defineCommand, Exit } from "../command.ts";

export default defineCommand({
  usage: "[PATTERN...] [flags]",
  description:
    "Downloads what building takes into the cache, so that it works offline: the repositories and tools of\n" +
    "WORKSPACE.json, and the pinned images and charts of the targets, by default //...",
  examples: ["bk fetch", "bk fetch //shop/..."],
  flags: workspaceFlags,

  async run({ flags, args, rest }, terminal) {
    const session = await Session.open(".", { ...flags, command: "fetch", aside: "fetch", keep_going: true }, terminal);
    const { workspace } = session;
    const [repositories, tools] = [workspace.settings.repositories, workspace.settings.tools].map((pins) =>
      Object.keys(pins ?? {}),
    ) as [string[], string[]];
    const outcomes = await Promise.allSettled([
      ...repositories.map((repository) => settle(() => workspace.locate(packageFolder({ repository, path: "" })))),
      ...tools.map((name) => workspace.tool(name)),
    ]);
    const failures = outcomes.flatMap((outcome) => (outcome.status === "rejected" ? [outcome.reason] : []));
    for (const failure of failures) {
      if (!(failure instanceof BkError)) throw failure;
      terminal.error(failure.diagnostic);
    }
    if (failures.length > 0) return Exit.failed;

    const patterns = [...args, ...rest];
    const plan = await session.plan({ patterns: patterns.length > 0 ? patterns : ["//..."] }, false);
    for (const error of plan.errors) terminal.error(error);
    const downloads = plan.actions.filter(({ kind }) => runners[kind]!.isDownload);
    const { failed } = await session.execute(downloads);
    if (failed + plan.errors.length > 0) return Exit.failed;
    const counts = [plural(repositories.length, "repository", "repositories"), plural(tools.length, "tool")];
    terminal.info(`Ready to build offline: ${counts.join(", ")} and ${plural(downloads.length, "other download")}`);
    return Exit.ok;
  },
});
