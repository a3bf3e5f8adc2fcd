import path from "node:path";
import { writeAtomically } from "../../base/files.ts";
import { flag } from "../../base/flags.ts";
import { gatherReport } from "../../report/gather.ts";
import { renderReport } from "../../report/html.ts";
import { buildFlags } from "../../session/flags.ts";
import { Session } from "../../session/session.ts";
import { defineCommand, Exit } from "../command.ts";

export default defineCommand({
  usage: "[PATTERN...] [flags]",
  description:
    "Writes one self-contained HTML file: the graph, each target's manifests and images, where each line came from,\n" +
    "and the deploy branches. The values of Secrets are masked. By default it takes //...",
  examples: ["bk report", "bk report --diff origin/main -o report.html"],
  flags: {
    ...buildFlags,
    diff: flag.string("REVISION", "Also show how the manifests differ from a git revision"),
    output: flag.string("FILE", "Where to write it; by default bk-bin/report.html", { short: "o" }),
  },

  async run({ flags, args, rest }, terminal) {
    const session = await Session.open(".", flags, terminal);
    const report = await gatherReport(
      session,
      args.length + rest.length > 0 ? [...args, ...rest] : ["//..."],
      flags.diff,
    );
    const file = path.resolve(flags.output ?? path.join(session.workspace.outputFolder, "report.html"));
    writeAtomically(file, renderReport(report));
    terminal.out(`${path.relative(".", file)}\n`);
    return Exit.ok;
  },
});
