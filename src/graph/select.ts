import { BkError } from "../base/diagnostic.ts";
import { Builtin } from "../starlark/builtin.ts";
import { Dict, Instance, repr, Tuple, type Value } from "../starlark/values.ts";
import type { Label } from "../workspace/label.ts";
import { attr, type Declared, type Given, type LabelReader, read } from "./attributes.ts";
import { NeedsBazel } from "./foreign.ts";
import type { RuleNode } from "./node.ts";
import { defineRule } from "./rule.ts";
import { toGiven } from "./starlark-values.ts";

// A command has one configuration, its defines, so a select is settled as soon as its package has been read.

const DEFAULT = "//conditions:default";

const settingAttributes = {
  define_values: attr.stringDict("The defines that must all have these values."),
  values: attr.stringDict('Flags of Bazel. bk knows one: {"define": "key=value"}.'),
  constraint_values: attr.custom("list of labels", "For Bazel alone.", read.list(read.json)),
  flag_values: attr.custom("dict from label to string", "For Bazel alone.", read.dict(read.json, read.string)),
};

export const configSetting = defineRule({
  name: "config_setting",
  doc: "A condition on `--define`s, to use as a key of `select`.",
  attrs: settingAttributes,
  analyze: () => ({ files: [] }),
});

const groupAttributes = {
  match_any: attr.labelList("Conditions of which one must hold."),
  match_all: attr.labelList("Conditions that must all hold."),
};

export const configSettingGroup = defineRule({
  name: "config_setting_group",
  doc: "A condition made of others.",
  attrs: groupAttributes,
  analyze: () => ({ files: [] }),
});

class Branches {
  constructor(
    readonly choices: Dict,
    readonly noMatchError: string,
  ) {}
}

/** A `select()`, or a sum of selects and plain values. */
export class SelectValue extends Instance {
  readonly type = "select";

  constructor(readonly terms: readonly (Branches | Value)[]) {
    super();
  }

  repr(): string {
    return this.terms
      .map((term) => (term instanceof Branches ? `select(${repr(term.choices)})` : repr(term)))
      .join(" + ");
  }

  override parts(): Value[] {
    return this.terms.map((term) => (term instanceof Branches ? term.choices : term));
  }

  override combine(operator: string, left: Value, right: Value): Value | undefined {
    if (operator !== "+" && operator !== "|") return undefined;
    return new SelectValue([left, right].flatMap((side) => (side instanceof SelectValue ? side.terms : [side])));
  }
}

export const select = new Builtin("select", "conditions, /, no_match_error?", (args) => {
  const choices = args.value(0);
  if (!(choices instanceof Dict)) throw args.wrongType(0, "a dict");
  if (choices.size === 0) throw new BkError("select() needs at least one condition");
  if (choices.entries().some(([key]) => key instanceof Tuple)) {
    throw new BkError("a condition of select() cannot be a tuple", { fix: "use selects.with_or from @bazel_skylib" });
  }
  return new SelectValue([new Branches(new Dict(choices.entries()), args.string(1, ""))]);
});

export interface Configuration {
  readonly defines: ReadonlyMap<string, string>;
  /** The rule that a label names, as soon as its BUILD file has run. */
  declaredRule(label: Label): RuleNode;
}

/** The `key=value`s that a setting asks for. */
function demandsOf({ label, attrs }: RuleNode): string[] {
  const { define_values, values, constraint_values, flag_values } = attrs as unknown as Declared<
    typeof settingAttributes
  >;
  const [unknown] = [
    ...[...values.keys()].filter((flag) => flag !== "define").map((flag) => `--${flag}`),
    ...(constraint_values ?? []),
    ...(flag_values?.keys() ?? []),
  ];
  if (unknown !== undefined) {
    throw new NeedsBazel(`${label} tests ${unknown}, which only Bazel knows`, {
      fix: 'bk selects on defines: use define_values = {"key": "value"}',
    });
  }
  const demands = [...Array.from(define_values, ([key, value]) => `${key}=${value}`), ...values.values()];
  if (demands.length > 0 && demands.every((demand) => demand.includes("="))) return demands;
  throw new BkError(`${label} names no define and value`, { fix: 'give it define_values = {"key": "value"}' });
}

/** The defines by which a condition holds, or undefined if it does not. */
function match(label: Label, configuration: Configuration, enclosing: readonly string[] = []): string[] | undefined {
  if (String(label) === DEFAULT) return [];
  if (enclosing.includes(String(label))) throw new BkError(`the condition ${label} is made of itself`);
  const inner = (part: Label) => match(part, configuration, [...enclosing, String(label)]);
  const node = configuration.declaredRule(label);
  if (node.rule.name === "alias") return inner(node.attrs.actual as Label);
  if (node.rule === configSetting) {
    const given = Array.from(configuration.defines, ([key, value]) => `${key}=${value}`);
    const demands = demandsOf(node);
    return demands.every((demand) => given.includes(demand)) ? demands : undefined;
  }
  if (node.rule !== configSettingGroup) {
    const Failure = node.rule.isForeign ? NeedsBazel : BkError;
    throw new Failure(`${label} is a ${node.rule.name}, but a condition must be a config_setting`);
  }
  const { match_any: any, match_all: all } = node.attrs as unknown as Declared<typeof groupAttributes>;
  if (any.length > 0 === all.length > 0) throw new BkError(`${label} needs one of match_any and match_all`);
  const matches = [...any, ...all].map(inner).filter((demands) => demands !== undefined);
  return matches.length >= Math.max(all.length, 1) ? matches.flat() : undefined;
}

const spell = (given: Given) => JSON.stringify(read.json(given instanceof Map ? [...given] : given));

function pick(choices: ReadonlyMap<Label, Given>, noMatchError: string, configuration: Configuration): Given {
  const matching = [...choices].flatMap(([label, value]) => {
    const demands = match(label, configuration);
    return demands ? [{ label, value, demands }] : [];
  });
  // As in Bazel, a condition wins over those that it is a special case of.
  const survivors = matching.filter(({ demands: own }) =>
    matching.every(({ demands }) => !own.every((d) => demands.includes(d)) || demands.every((d) => own.includes(d))),
  );
  if (survivors.length === 0) {
    throw new BkError(noMatchError || `none of its conditions holds: ${[...choices.keys()].join(", ")}`, {
      fix: `pass the --define that one of them asks for, or add a "${DEFAULT}"`,
    });
  }
  if (survivors.every(({ value }) => spell(value) === spell(survivors[0]!.value))) return survivors[0]!.value;
  throw new BkError(`several of its conditions hold: ${survivors.map(({ label }) => label).join(", ")}`, {
    fix: "add a condition that asks for the defines of all of them",
  });
}

function add(left: Given, right: Given): Given {
  if (left === null || right === null) return left ?? right;
  if (typeof left === "string" && typeof right === "string") return left + right;
  if (Array.isArray(left) && Array.isArray(right)) return [...left, ...right];
  if (left instanceof Map && right instanceof Map) return new Map([...left, ...right]);
  throw new BkError("what is added to a select must be of its own type: strings, lists or dicts");
}

/** Copies a select, whose lists the caller may go on to change, and gives the function that settles it. */
export function prepareSelect({ terms }: SelectValue, readLabel: LabelReader): (configuration: Configuration) => Given {
  const readChoices = read.dict(read.label, (given) => given);
  const copies = terms.map((term) =>
    term instanceof Branches
      ? { choices: readChoices(toGiven(term.choices), readLabel), noMatchError: term.noMatchError }
      : { plain: toGiven(term) },
  );
  return (configuration) =>
    copies
      .map((copy) => (copy.choices ? pick(copy.choices, copy.noMatchError, configuration) : copy.plain))
      .reduce(add);
}
