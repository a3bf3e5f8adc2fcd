import { UsageError } from "../../base/diagnostic.ts";
import { runnableOf } from "../../graph/runnable.ts";
import { buildFlags } from "../../session/flags.ts";
import { Session } from "../../session/session.ts";
import { parsePattern } from "../../workspace/pattern.ts";
import { watchFlag } from "../build-plan.ts";
import { defineCommand, Exit } from "../command.ts";
import type { PreparedRun } from "../watch.ts";

/** Everything is built before anything runs, so that a mistake in the last target leaves no half-done deployment. */
async function prepare(session: Session, labels: readonly string[], args: readonly string[]): Promise<PreparedRun> {
  const { workspace, terminal } = session;
  const { loader } = await session.graph();
  const runnables = (await session.targets(labels)).map((target) => runnableOf(target, loader));
  const files = await session.build(runnables.flatMap(({ inputs }) => inputs));
  return {
    files,
    isProgram: runnables.every(({ isProgram }) => isProgram),
    async run(replaced) {
      let answer: number = Exit.ok;
      for (const runnable of runnables) {
        if (answer !== Exit.ok && !runnable.isQuestion) break;
        const own = files.subset(runnable.inputs);
        const exitCode = await runnable.run({ args, files: own, workspace, terminal, replaced });
        answer = Math.max(answer, exitCode);
        if (exitCode !== Exit.ok && !runnable.isQuestion) break;
      }
      return answer;
    },
  };
}

export default defineCommand({
  usage: "TARGET... [flags] [-- ARGUMENTS]",
  description:
    "Builds the targets, then runs them in order until one fails. A target that makes manifests has verbs, such as\n" +
    "TARGET.show and TARGET.apply. The words after -- go to each target.",
  examples: [
    "bk run //shop:dev.show",
    "bk run //db:dev.apply //shop:dev.apply -- --wait",
    "bk run //shop:dev.apply --watch",
  ],
  flags: { ...buildFlags, watch: watchFlag },

  async run({ flags, args, rest }, terminal) {
    if (args.length === 0)
      throw new UsageError("bk run needs a target", { fix: "for example: bk run //shop:dev.show" });
    const wildcard = args.find((text) => text.startsWith("-") || "withFiles" in parsePattern(text, ""));
    if (wildcard) throw new UsageError(`bk run takes no wildcard, such as ${wildcard}`, { fix: "name each target" });
    const options = { ...flags, command: "run" };
    const build = (session: Session) => prepare(session, args, rest);
    if (flags.watch) return (await import("../watch.ts")).watchAndRun(options, terminal, build);
    return (await build(await Session.open(".", options, terminal))).run();
  },
});
