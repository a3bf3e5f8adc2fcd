import { BkError } from "../base/diagnostic.ts";
import { type Arguments, builtins } from "../starlark/builtin.ts";
import { Dict, List, type Value } from "../starlark/values.ts";
import { attr } from "./attributes.ts";
import { commonAttributes } from "./common-attributes.ts";
import { callSite, packageOf } from "./declare.ts";
import { PUBLIC } from "./package-builder.ts";
import { readAttributes } from "./read-attributes.ts";
import type { Macro } from "./rule.ts";
import { LabelValue, toGiven, toStarlark } from "./starlark-values.ts";

// The functions with which a BUILD file, or a macro through `native`, declares its package.

const packageFunction: Macro = {
  name: "package",
  doc: "Sets defaults for the package's targets.",
  attrs: {
    name: attr.unsupported("a package is named by its folder"),
    default_visibility: commonAttributes.visibility,
    default_testonly: commonAttributes.testonly,
    default_deprecation: commonAttributes.deprecation,
  },
  expand() {},
};

/** What `package()` may set for Bazel's own rules, where Bazel reads the same file. */
const BAZEL_DEFAULTS = ["features", "default_applicable_licenses", "default_package_metadata"];

function setDefaults(args: Arguments): null {
  const builder = packageOf(args);
  if (builder.declared().length > 0)
    throw new BkError("package() must come before every rule", { fix: "move it up, after the loads" });
  const given = [...args.keywords]
    .filter(([name]) => !(BAZEL_DEFAULTS.includes(name) && builder.around.isBazelWorkspace))
    .map(([name, value]) => [name, toGiven(value)] as const);
  const values = readAttributes(packageFunction, given, callSite(args.thread), builder.parseLabel);
  const defaults = Object.entries(values).map(([name, value]) => [name.replace("default_", ""), value]);
  builder.defaults = { ...builder.defaults, ...Object.fromEntries(defaults) };
  return null;
}

function glob(args: Arguments): Value {
  const include = args.strings(0);
  const found = packageOf(args).glob({ include, exclude: args.strings(1), withFolders: !args.bool(2, true) });
  if (found.length > 0 || args.bool(3, true)) return new List(found);
  throw new BkError(`glob(${JSON.stringify(include)}) matches nothing`, {
    fix: "correct the patterns, or set allow_empty = True",
  });
}

function exportFiles(args: Arguments): null {
  const builder = packageOf(args);
  const visibility =
    args.value(1) === null ? [PUBLIC] : args.strings(1).map((text) => String(builder.parseLabel(text)));
  const { place } = callSite(args.thread);
  for (const name of args.strings(0)) builder.exportFile(name.replace(/^:/, ""), visibility, place);
  return null;
}

export const packageFunctions: readonly [string, Value][] = builtins({
  existing_rule: ["name, /", (args) => toStarlark(packageOf(args).describe(args.string(0)))],
  existing_rules: [
    "",
    (args) => {
      const builder = packageOf(args);
      return new Dict(builder.declared().map((name) => [name, toStarlark(builder.describe(name))]));
    },
  ],
  exports_files: ["srcs, visibility?", exportFiles],
  glob: ["include?, exclude?, exclude_directories?, allow_empty?", glob],
  licenses: [
    "kinds, /",
    (args) => {
      const builder = packageOf(args);
      builder.defaults = { ...builder.defaults, licenses: args.strings(0) };
      return null;
    },
  ],
  package: ["**kwargs", setDefaults],
  package_name: ["", (args) => packageOf(args).id.path],
  package_relative_label: [
    "label, /",
    (args) => {
      const label = args.value(0);
      return label instanceof LabelValue ? label : new LabelValue(packageOf(args).parseLabel(args.string(0)));
    },
  ],
  repo_name: ["", (args) => packageOf(args).id.repository],
  repository_name: ["", (args) => `@${packageOf(args).id.repository}`],
});
