import { type FlagValues, flag } from "../base/flags.ts";

/** For every command that loads BUILD files. */
export const workspaceFlags = {
  define: flag.list("KEY=VALUE", "Set a make variable, for $(KEY) and select"),
  config: flag.list("NAME", "Apply the build:NAME lines of .bazelrc"),
  action_env: flag.list("NAME[=VALUE]", "Give commands in actions an environment variable"),
  workspace_status_command: flag.string("COMMAND", "A command that prints stamps, one KEY value a line"),
};

/** For every command that builds. */
export const buildFlags = {
  ...workspaceFlags,
  jobs: flag.count("How many actions may run at once; by default, one for each core", { short: "j" }),
  keep_going: flag.boolean("Build as much as possible after an error", { short: "k" }),
  explain: flag.boolean("Say why each action runs"),
};

export type SessionOptions = Partial<FlagValues<typeof buildFlags>> & {
  /** The command whose lines of .bazelrc apply. */
  readonly command?: string;
  /** Builds into the cache under this name, in place of bk-bin/. */
  readonly aside?: string;
};
