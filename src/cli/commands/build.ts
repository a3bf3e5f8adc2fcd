import { flag } from "../../base/flags.ts";
import type { Artifact } from "../../exec/action.ts";
import { outputPath } from "../../exec/output-tree.ts";
import { buildFlags } from "../../session/flags.ts";
import { OUTPUT_FOLDER } from "../../workspace/sources.ts";
import { buildSelection, inSession, selectionOf, summarise, watchFlag } from "../build-plan.ts";
import { defineCommand, Exit } from "../command.ts";

const MOST_FILES_SHOWN = 10;

const shown = ({ path, generated }: Artifact) => (generated ? `${OUTPUT_FOLDER}/${outputPath(path)}` : path);

export default defineCommand({
  usage: "PATTERN... [flags]",
  description: "Builds targets into bk-bin/. Nothing is pushed, and nothing outside bk-bin/ and the cache changes.",
  examples: ["bk build //shop:dev", "bk build //... -//legacy/... --keep_going"],
  flags: {
    ...buildFlags,
    watch: watchFlag,
    build_tag_filters: flag.string("TAGS", "Build only targets with one of these tags, and with no -tag"),
    json: flag.boolean("Print the targets, their files and the counts of actions as JSON"),
  },

  async run({ flags, args, rest }, terminal) {
    const selection = selectionOf("build", [...args, ...rest], flags.build_tag_filters);
    return inSession(flags, terminal, async (session) => {
      const started = Date.now();
      const built = await buildSelection(session, selection);
      const { plan, executor, actions, errors } = built;
      const done = plan.targets.filter(({ files }) => executor && files.every((file) => executor.has(file)));
      if (flags.json) {
        const targets = done.map(({ label, files }) => ({ label, files: files.map(shown) }));
        const { executed, cached } = actions;
        terminal.out(`${JSON.stringify({ success: errors === 0, actions: { executed, cached }, errors, targets })}\n`);
      }
      const outputs = done.flatMap(({ files }) => files.filter(({ generated }) => generated));
      if (outputs.length <= MOST_FILES_SHOWN) for (const file of outputs) terminal.info(`  ${shown(file)}`);
      terminal.info(summarise(built, started));
      return errors > 0 ? Exit.failed : Exit.ok;
    });
  },
});
