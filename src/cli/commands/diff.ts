import { flag } from "../../base/flags.ts";
import type { Terminal } from "../../base/terminal.ts";
import { type DiffSection, renderMarkdown, renderText, summariseChanges } from "../../manifest/diff-render.ts";
import { diffManifests } from "../../review/compare-manifests.ts";
import { buildFlags } from "../../session/flags.ts";
import { Session } from "../../session/session.ts";
import { defineCommand, Exit } from "../command.ts";
import { revisionAndPatterns } from "../revision-arguments.ts";

/** GitHub takes comments of up to 65,536 characters; this leaves room for a heading. */
const COMMENT_BYTES = 65_000;

const FORMATS = {
  text(sections: DiffSection[], terminal: Terminal) {
    const paint: Terminal["paint"] = (style, text) => terminal.paint(style, text, "stdout");
    return sections
      .map(
        ({ title, changes }) => `${paint("bold", title)}: ${summariseChanges(changes)}\n${renderText(changes, paint)}`,
      )
      .join("\n");
  },
  markdown: (sections: DiffSection[]) => renderMarkdown(sections, COMMENT_BYTES) || "No manifest changes.\n",
  json: (sections: DiffSection[]) =>
    `${JSON.stringify(
      sections.map(({ title, changes }) => ({ target: title, changes })),
      null,
      2,
    )}\n`,
};

export default defineCommand({
  usage: "REVISION [PATTERN...] [flags]",
  description:
    "Shows how the rendered manifests differ between a git revision and the working tree, field by field.\nThe values of Secrets are masked.",
  examples: ["bk diff HEAD", "bk diff origin/main //shop/... --format markdown"],
  flags: {
    ...buildFlags,
    format: flag.choice(["text", "markdown", "json"], "How to print it", { fallback: "text" }),
    exit_code: flag.boolean("Exit with 1 if anything differs"),
  },

  async run({ flags, args, rest }, terminal) {
    const { revision, patterns } = revisionAndPatterns("diff", [...args, ...rest]);
    const sections = await diffManifests(await Session.open(".", flags, terminal), revision, patterns);
    terminal.out(FORMATS[flags.format](sections, terminal));
    if (sections.length === 0) terminal.info(`No manifest differs from ${revision}`);
    return flags.exit_code && sections.length > 0 ? Exit.failed : Exit.ok;
  },
});
