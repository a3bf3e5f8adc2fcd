import { BkError } from "../base/diagnostic.ts";
import { type Arguments, Builtin, builtins } from "../starlark/builtin.ts";
import type { Thread } from "../starlark/thread.ts";
import { Dict, List, type Value } from "../starlark/values.ts";
import { attr, type Given } from "./attributes.ts";
import { commonAttributes } from "./common-attributes.ts";
import type { CallSite, RuleNode } from "./node.ts";
import { PackageBuilder, PUBLIC } from "./package-builder.ts";
import { readAttributes } from "./read-attributes.ts";
import type { Macro, Preset, Rule } from "./rule.ts";
import { LabelValue, toGiven, toStarlark } from "./starlark-values.ts";

// The functions with which a BUILD file, or a macro through `native`, declares its package.

function packageOf({ thread }: Arguments): PackageBuilder {
  if (thread.host instanceof PackageBuilder) return thread.host;
  throw new BkError("this can be called only while a BUILD file is loaded", {
    fix: "move it into a function, and call that from a BUILD file",
  });
}

/** A target is reported where the BUILD file asks for it, even through macros: that is the line its owner can change. */
function callSite({ frames }: Thread): CallSite {
  const { file, call, at } = frames[0]!;
  const place = file.place(at);
  return {
    place,
    placeOf(attribute) {
      const argument = call?.args.find(({ name }) => name === attribute);
      return argument ? file.place(argument.start) : place;
    },
  };
}

function givenBy({ keywords }: Arguments): [string, Given][] {
  return Array.from(keywords, ([name, value]) => [name, toGiven(value)]);
}

export function toCallable(definition: Rule | Macro | Preset): Builtin {
  const { callable, defaults } = "callable" in definition ? definition : { callable: definition, defaults: {} };
  const preset = Object.entries(defaults).map(([name, value]) => [name, toGiven(toStarlark(value))] as const);
  const positional = ("positional" in callable && callable.positional) || [];
  return new Builtin(callable.name, [...positional.map((name) => `${name}?`), "**kwargs"].join(", "), (args) => {
    const leading = positional.map((name, i): [string, Given] => [name, toGiven(args.value(i))]);
    const given = [...leading, ...givenBy(args)].filter(
      ([name, value]) => value !== null || !Object.hasOwn(defaults, name),
    );
    packageOf(args).call(callable, new Map([...preset, ...given]), callSite(args.thread));
    return null;
  });
}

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

function setDefaults(args: Arguments): null {
  const builder = packageOf(args);
  if (builder.rules.size > 0)
    throw new BkError("package() must come before every rule", { fix: "move it up, after the loads" });
  const values = readAttributes(packageFunction, givenBy(args), callSite(args.thread), builder.parseLabel);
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

function describeRule({ rule, attrs }: RuleNode): Value {
  return toStarlark({ ...attrs, kind: rule.name });
}

export const packageFunctions: readonly [string, Value][] = builtins({
  existing_rule: [
    "name, /",
    (args) => {
      const node = packageOf(args).rules.get(args.string(0));
      return node && describeRule(node);
    },
  ],
  existing_rules: [
    "",
    (args) => new Dict(Array.from(packageOf(args).rules, ([name, node]) => [name, describeRule(node)])),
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
