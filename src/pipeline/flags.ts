import { flag } from "../base/flags.ts";

/** The exit code of a run that has stopped for an approval: EX_TEMPFAIL, which means "try again later". */
export const EXIT_WAITING = 75;

/** The words after `--`. */
export const pipelineFlags = {
  plan: flag.boolean("Show what would run and why, and run nothing"),
  branch: flag.string("NAME", "Run as for this branch, whatever git or the CI system says"),
  tag: flag.string("NAME", "Run as for this tag"),
  arg: flag.list("KEY=VALUE", "Give the pipeline an argument"),
  approve: flag.list("TASK", "Approve a task or a stage"),
  resume: flag.boolean("Go on with the latest run, without repeating what has finished"),
  run: flag.count("With --resume: the number of the run to go on with"),
  host: flag.boolean("Run every task on this machine, even one whose runtime has containers"),
  engine: flag.choice(["docker", "podman"], "The container engine; by default, the first of these on PATH"),
  state: flag.string("FOLDER", "Keep the runs here, and not in the cache"),
  changed_since: flag.string("COMMIT", "Do nothing unless a file in the paths of the push trigger has changed since"),
  json: flag.boolean("Print the result, or the plan, as JSON; all else goes to stderr"),
  help: flag.boolean("Show this", { short: "h" }),
};
