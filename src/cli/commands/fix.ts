import { runners } from "../../../rules/runners.ts";
import { repair } from "../../adopt/fix.ts";
import type { Diagnostic } from "../../base/diagnostic.ts";
import { redirected } from "../../base/terminal.ts";
import { plural } from "../../base/text.ts";
import { buildFlags } from "../../session/flags.ts";
import { Session } from "../../session/session.ts";
import { settle } from "../../workspace/deferred.ts";
import { defineCommand, Exit } from "../command.ts";

export default defineCommand({
  usage: "[PATTERN...] [flags]",
  description:
    "Builds, and adds each file or library that a target turns out to need to its BUILD file, with the visibility\n" +
    "that this takes. Comments and layout stay. By default it takes //...",
  examples: ["bk fix", "bk fix //shop:web"],
  flags: buildFlags,

  async run({ flags, args, rest }, terminal) {
    const patterns = args.length + rest.length > 0 ? [...args, ...rest] : ["//..."];
    const made = new Set<string>();
    // An action stops at the first file that it lacks, so each round may bring more to light.
    for (;;) {
      const errors: Diagnostic[] = [];
      const held = redirected(terminal, { error: (error) => void errors.push(error), warn() {} });
      const session = await Session.open(".", { ...flags, keep_going: true }, held);
      const plan = await session.plan({ patterns }, true);
      errors.push(...plan.errors);
      // A test that an engine evaluates may lack inputs too. One that runs a program is not for this command to start.
      const { executor } = await session.execute(
        plan.actions.filter(({ isTest, kind }) => !isTest || runners[kind]!.work === "engine"),
      );
      const { loader } = await session.graph();
      const repairs = (await settle(() => repair(loader, executor.outcomes))).filter((summary) => !made.has(summary));
      for (const summary of repairs) terminal.out(`${made.add(summary) && summary}\n`);
      if (repairs.length > 0) continue;
      for (const error of errors) terminal.error(error);
      terminal.info(
        `Added ${plural(made.size, "input")}${errors.length > 0 ? `; left to mend by hand: ${plural(errors.length, "error")}` : ""}`,
      );
      return errors.length > 0 ? Exit.failed : Exit.ok;
    }
  },
});
