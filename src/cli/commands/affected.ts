import { flag } from "../../base/flags.ts";
import { buildFlags } from "../../session/flags.ts";
import { Session } from "../../session/session.ts";
import { defineCommand, Exit } from "../command.ts";
import { revisionAndPatterns } from "../revision-arguments.ts";

export default defineCommand({
  usage: "REVISION [PATTERN...] [flags]",
  description:
    "Prints the manifest targets whose output differs between a git revision and the working tree, removed ones too.",
  examples: ["bk affected origin/main", "bk affected HEAD~1 //shop/... --inputs"],
  flags: { ...buildFlags, inputs: flag.boolean("List every target whose inputs differ, and build nothing") },

  async run({ flags, args, rest }, terminal) {
    const { revision, patterns } = revisionAndPatterns("affected", [...args, ...rest]);
    const compare = flags.inputs
      ? (await import("../../review/compare-inputs.ts")).changedInputs
      : (await import("../../review/compare-manifests.ts")).changedManifests;
    const changed = await compare(await Session.open(".", flags, terminal), revision, patterns);
    terminal.out(changed.map(({ label }) => `${label}\n`).join(""));
    return Exit.ok;
  },
});
