import { BkError } from "../base/diagnostic.ts";
import { type Arguments, Builtin } from "../starlark/builtin.ts";
import type { Thread } from "../starlark/thread.ts";
import { type Keywords, List, Tuple, type Value } from "../starlark/values.ts";
import type { Given } from "./attributes.ts";
import { BAZEL_ONLY_TAG, NeedsBazel } from "./foreign.ts";
import type { CallSite } from "./node.ts";
import { PackageBuilder } from "./package-builder.ts";
import { schemaOf } from "./read-attributes.ts";
import type { Macro, Preset, Rule } from "./rule.ts";
import { type Configuration, prepareSelect, SelectValue } from "./select.ts";
import { toGiven, toStarlark } from "./starlark-values.ts";

// From a call of a rule in Starlark to a target of the package being loaded.

/** Where one of these asks for more than bk has, Bazel can build it. A deployment is never passed over so quietly. */
const ALSO_BAZELS = /^(alias|filegroup|genrule|pkg_tar|sh_binary|sh_library|sh_test|test_suite)$/;

export function packageOf({ thread }: Pick<Arguments, "thread">): PackageBuilder {
  if (thread.host instanceof PackageBuilder) return thread.host;
  throw new BkError("this can be called only while a BUILD file is loaded", {
    fix: "move it into a macro, and call that from a BUILD file",
  });
}

/** A target is reported where the BUILD file asks for it, even through macros: that is the line its owner can change. */
export function callSite({ frames }: Thread): CallSite {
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

function stringsIn(value: Value | undefined): string[] {
  const items = value instanceof List || value instanceof Tuple ? value.items : [value];
  return items.filter((item) => typeof item === "string");
}

/** What bk can tell of a call whose other arguments it cannot read. */
function outlineOf(kind: string, keywords: Keywords, site: CallSite) {
  const [name] = stringsIn(keywords.get("name"));
  if (name === undefined) return undefined;
  const visibility = keywords.get("visibility");
  return {
    kind,
    name,
    site,
    tags: stringsIn(keywords.get("tags")),
    visibility: visibility instanceof List ? visibility.items.map((item) => String(toGiven(item))) : undefined,
    outputs: [...stringsIn(keywords.get("out")), ...stringsIn(keywords.get("outs"))],
  };
}

/** Declares a target that only Bazel can build, if the call names one. */
export function declareForeign(kind: string, keywords: Keywords, thread: Thread, reason: string): void {
  if (!(thread.host instanceof PackageBuilder)) return;
  const outline = outlineOf(kind, keywords, callSite(thread));
  if (outline) thread.host.leaveToBazel({ ...outline, reason });
}

export function leaveIfTagged(kind: string, keywords: Keywords, thread: Thread): boolean {
  const isTagged = keywords.has("name") && stringsIn(keywords.get("tags")).includes(BAZEL_ONLY_TAG);
  if (isTagged) declareForeign(kind, keywords, thread, `it is tagged ${BAZEL_ONLY_TAG}`);
  return isTagged;
}

type Choice = (configuration: Configuration) => Given;

function settle(attribute: string, choose: Choice, builder: PackageBuilder, site: CallSite): Given {
  try {
    return choose(builder.around);
  } catch (error) {
    if (!(error instanceof BkError) || error.diagnostic.place) throw error;
    const Failure = error instanceof NeedsBazel ? NeedsBazel : BkError;
    const details = { ...error.diagnostic, place: site.placeOf(attribute) };
    throw new Failure(`cannot select "${attribute}": ${error.message}`, details);
  }
}

/**
 * What a target that fails still shows of its attributes. Whoever looks for targets by one, as `bk gitops` does by
 * `deploy_branch`, must meet its error, and not take it to be gone.
 */
function textsOf(callable: Rule | Macro, given: ReadonlyMap<string, Given>, choices: ReadonlyMap<string, Choice>) {
  const { names } = schemaOf(callable);
  const all = [...given, ...Array.from(choices.keys(), (name) => [name, "select(...)"] as const)];
  const isOwn = (name: string) => Object.hasOwn(callable.attrs, names.get(name) ?? "");
  return Object.fromEntries(
    all.flatMap(([name, value]) => (typeof value === "string" && isOwn(name) ? [[names.get(name)!, value]] : [])),
  );
}

/** `mayLeave` lets Bazel have the targets that bk cannot make sense of. */
export function declareTarget(
  callable: Rule | Macro,
  keywords: Keywords,
  thread: Thread,
  { preset = new Map<string, Given>(), mayLeave = false },
): void {
  const [builder, site] = [packageOf({ thread }), callSite(thread)];
  const isLeftBy = (error: unknown): error is NeedsBazel =>
    error instanceof NeedsBazel && mayLeave && builder.around.isBazelWorkspace;
  if (leaveIfTagged(callable.name, keywords, thread)) return;

  const given = new Map(preset);
  const give = (name: string, value: Given) => (value !== null || !preset.has(name)) && given.set(name, value);
  const choices = new Map<string, Choice>();
  try {
    for (const [name, value] of keywords) {
      if (value instanceof SelectValue) choices.set(name, prepareSelect(value, builder.parseLabel));
      else give(name, toGiven(value));
    }
    if (choices.size === 0) return builder.call(callable, given, site);
  } catch (error) {
    if (!isLeftBy(error)) throw error;
    return declareForeign(callable.name, keywords, thread, error.message);
  }

  const outline = outlineOf(callable.name, keywords, site);
  if (!outline) throw new BkError(`${callable.name} needs a "name" that is a plain string`);
  // The conditions may be declared further down.
  builder.postpone(outline, () => {
    let isSettled = false;
    try {
      for (const [name, choose] of choices) give(name, settle(name, choose, builder, site));
      isSettled = true;
      builder.call(callable, given, site);
    } catch (error) {
      if (isLeftBy(error)) return builder.leaveToBazel({ ...outline, reason: error.message });
      if (isSettled || !(error instanceof BkError)) throw error;
      builder.addFailing(outline, textsOf(callable, given, choices), error);
    }
  });
}

export function toCallable(definition: Rule | Macro | Preset): Builtin {
  const { callable, defaults } = "callable" in definition ? definition : { callable: definition, defaults: {} };
  const options = {
    preset: new Map(Object.entries(defaults).map(([name, value]) => [name, toGiven(toStarlark(value))])),
    mayLeave: ALSO_BAZELS.test(callable.name),
  };
  const positional = ("positional" in callable && callable.positional) || [];
  return new Builtin(callable.name, [...positional.map((name) => `${name}?`), "**kwargs"].join(", "), (args) => {
    const leading = positional.map((name, i) => [name, args.value(i)] as const);
    const keywords = leading.length > 0 ? new Map([...leading, ...args.keywords]) : args.keywords;
    return void declareTarget(callable, keywords, args.thread, options);
  });
}
