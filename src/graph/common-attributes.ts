import { attr, type Declared, read } from "./attributes.ts";

const visibility = attr.custom(
  "list of labels",
  "Who may depend on it: //visibility:public, //pkg:__pkg__, //pkg:__subpackages__ or a package_group. By default, its own package.",
  // Kept as text, since these labels are not dependencies.
  read.list((given, label) => String(read.label(given, label))),
);

/** What every rule and macro takes. */
export const commonAttributes = {
  name: attr.string("The target's name, unique in its package.", { mandatory: true }),
  visibility,
  tags: attr.stringList(
    "Free-form words to filter by. bk acts on manual, no-cache, external, no-remote, no-remote-cache, no-remote-exec, local, no-sandbox, requires-network and bazel-only.",
  ),
  testonly: attr.bool("Only tests, and other testonly targets, may depend on it."),
  deprecation: attr.string("A warning for other packages that depend on it."),
  licenses: attr.stringList("Licence kinds, for bk query to find."),
};

const TIMEOUT_SECONDS = { short: 60, moderate: 300, long: 900, eternal: 3600 };
const TIMEOUT_OF_SIZE = { small: "short", medium: "moderate", large: "long", enormous: "eternal" } as const;

/** What every test takes besides. */
export const testAttributes = {
  size: attr.choice(["small", "medium", "large", "enormous"], "Sets the default timeout.", { fallback: "medium" }),
  timeout: attr.choice(["short", "moderate", "long", "eternal"], "60, 300, 900 or 3600 seconds."),
  flaky: attr.bool("Run it up to three times, and pass if one run does."),
};

export type CommonValues = Declared<typeof commonAttributes> & Partial<Declared<typeof testAttributes>>;

export function timeoutSeconds({ size = "medium", timeout }: CommonValues): number {
  return TIMEOUT_SECONDS[timeout ?? TIMEOUT_OF_SIZE[size]];
}
