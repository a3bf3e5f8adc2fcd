import { DURATION_FORM, parseDuration } from "../../src/base/duration.ts";
import { type Flag, type FlagValues, flag } from "../../src/base/flags.ts";
import { pushFlags } from "../oci/providers.ts";

const DRY_RUNS = new Map<string, "client" | "server" | undefined>([
  ["true", "server"],
  ["server", "server"],
  ["client", "client"],
  ["false", undefined],
  ["none", undefined],
]);

const dryRun: Flag<"client" | "server" | undefined> = {
  help: "Have the server try it, and change and push nothing; =client leaves the trying to kubectl",
  fallback: undefined,
  read: (text) => (DRY_RUNS.has(text) ? { value: DRY_RUNS.get(text) } : "server, client or none"),
};

const timeout: Flag<string> = {
  help: "How long to wait for CRDs to be established, and with --wait for workloads",
  placeholder: "DURATION",
  fallback: "5m",
  read: (value) => (parseDuration(value) ? { value } : DURATION_FORM),
};

/** For every verb. Those that share a name with an attribute take its place. */
export const readingFlags = {
  context: flag.string("NAME", "The kubeconfig context to use"),
  cluster: flag.string("NAME", "The kubeconfig cluster to use"),
  server: flag.string("URL", "The API server's address, by which to find the context", { short: "s" }),
  user: flag.string("NAME", "The kubeconfig user to act as"),
  kubeconfig: flag.string("FILE", "Read this in place of $KUBECONFIG"),
  namespace: flag.string("NAME", "For objects that have none, if the target names none", { short: "n" }),
  selector: flag.string("LABELS", "Take only the objects whose labels match, as in app=web,tier!=db", { short: "l" }),
  help: flag.boolean("Show this help", { short: "h" }),
};

export const changingFlags = {
  ...readingFlags,
  dry_run: dryRun,
  yes: flag.boolean("Go ahead without asking, for a protected target or a prune", { short: "y" }),
};

export const pruneFlags = {
  prune: flag.boolean("Also delete what this target applied earlier and no longer has"),
  prune_from: flag.list("NAMESPACE", "With --prune: a namespace that the target has moved out of"),
};

export const serverSideFlags = { server_side: flag.boolean("Use server-side apply") };

export const writingFlags = {
  ...changingFlags,
  wait: flag.boolean("Follow rollouts, jobs and pods until they are ready, and fail if they are not"),
  timeout,
  ...pushFlags,
};

export const applyFlags = { ...writingFlags, ...pruneFlags, ...serverSideFlags };

/** No verb has a flag that `.apply` lacks. */
export type VerbFlags = Partial<FlagValues<typeof applyFlags>>;
