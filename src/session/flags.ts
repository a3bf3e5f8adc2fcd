import { type Flag, type FlagValues, flag } from "../base/flags.ts";
import type { WorkspaceOptions } from "../workspace/workspace.ts";

/** For every command that loads BUILD files. */
export const workspaceFlags = {
  define: flag.list("KEY=VALUE", "Set a make variable, for $(KEY) and select"),
  config: flag.list("NAME", "Apply the build:NAME lines of .bazelrc"),
  action_env: flag.list("NAME[=VALUE]", "Give commands in actions an environment variable"),
  workspace_status_command: flag.string("COMMAND", "A command that prints stamps, one KEY value a line"),
};

/** A flag that takes a whole number, written as `form` allows. */
function numeric(placeholder: string, form: RegExp, expected: string, help: string): Flag<number | undefined> {
  const read = (text: string) => (form.test(text) ? { value: Number.parseInt(text, 10) } : expected);
  return { placeholder, help, fallback: undefined, read };
}

/** Each is absent unless given, since it stands over the like key of `remote` in WORKSPACE.json. */
const remoteFlags = {
  remote_cache: flag.string("URL", "Share results through an http, https, grpc or grpcs cache; empty for none"),
  remote_executor: flag.string("URL", "Run actions on a grpc or grpcs Remote Execution server; empty for none"),
  remote_instance_name: flag.string("NAME", "Which of the server's instances to use"),
  remote_header: flag.list("NAME=VALUE", "Send a header to the remote cache and executor"),
  remote_cache_header: flag.list("NAME=VALUE", "Send a header to the remote cache alone"),
  remote_exec_header: flag.list("NAME=VALUE", "Send a header to the remote executor alone"),
  remote_upload_local_results: flag.boolean("Write to the remote cache, as by default; false makes it read-only"),
  remote_accept_cached: flag.boolean("Read from the remote cache, as by default"),
  remote_allow_secrets: flag.boolean("Let actions that hold Secrets use the remote cache and executor"),
  remote_local_fallback: flag.boolean("Run an action on this machine when the remote executor fails"),
  remote_default_exec_properties: flag.list("NAME=VALUE", "A platform property, by which the server picks workers"),
  remote_node: flag.string("PROGRAM", "Where node is on remote workers, if not in /usr/local/bin or /usr/bin"),
  remote_timeout: numeric(
    "SECONDS",
    /^[1-9]\d*s?$/,
    "a whole number of seconds above 0",
    "How long a remote server may take to answer; 20 by default",
  ),
  remote_retries: numeric("N", /^\d+$/, "a whole number", "How often to try a remote call again; 3 by default"),
  tls_certificate: flag.string("FILE", "The authority to trust for the remote cache and executor, as PEM"),
  tls_client_certificate: flag.string("FILE", "A certificate to show to the remote cache and executor, as PEM"),
  tls_client_key: flag.string("FILE", "The key of that certificate, as PEM"),
};

/** For every command that builds. */
export const buildFlags = {
  ...workspaceFlags,
  jobs: flag.count("How many actions may run at once; by default, one for each core, or 32 remotely", { short: "j" }),
  keep_going: flag.boolean("Build as much as possible after an error", { short: "k" }),
  profile: flag.string("FILE", "Write where the time went, as a Chrome trace"),
  explain: flag.boolean("Say why each action runs"),
  ...remoteFlags,
};

export type SessionOptions = Partial<FlagValues<typeof buildFlags>> & WorkspaceOptions;
