import { BkError } from "../../src/base/diagnostic.ts";
import type { Attribute, Attributes } from "../../src/graph/attributes.ts";
import { commonAttributes, testAttributes } from "../../src/graph/common-attributes.ts";
import { declareTarget } from "../../src/graph/declare.ts";
import type { Rule } from "../../src/graph/rule.ts";
import type { Arguments } from "../../src/starlark/builtin.ts";
import type { Thread } from "../../src/starlark/thread.ts";
import { Callable, Dict, type Keywords, type Value } from "../../src/starlark/values.ts";
import { argsAttribute, localAttribute } from "../core/program.ts";
import { manifestAttributes, manifestOutputs } from "../k8s/manifest-target.ts";
import { analyze } from "./analysis.ts";
import { AttributeValue } from "./attr.ts";
import { type Definition, outputNames, PLACEHOLDER } from "./definition.ts";
import { ManifestInfo } from "./delivery.ts";
import { apiFunction, expect, isFunction, itemsOf, lacking, stringPairs } from "./object.ts";
import { ProviderValue } from "./providers.ts";

const LACKED = [
  ...["toolchains", "fragments", "host_fragments", "exec_compatible_with", "exec_groups", "cfg", "build_setting"],
  ...["analysis_test", "initializer", "parent", "extendable", "subrules", "_skylark_testable"],
];

/** Only its default sets an attribute whose name starts with `_`. */
function asPrivate(name: string, attribute: Attribute): Attribute {
  if (attribute.fallback === undefined) throw new BkError(`the private attribute "${name}" needs a default`);
  const read = () => {
    throw new BkError("is private to the rule", { fix: "leave it out" });
  };
  return { ...attribute, read };
}

function attributesOf({ attrs, provides, isExecutable, isTest }: Definition): Attributes {
  const added: Attributes = {
    ...(isExecutable && { args: argsAttribute }),
    ...(isTest && { local: localAttribute }),
    ...(provides.includes(ManifestInfo) && manifestAttributes),
  };
  if (isExecutable && provides.includes(ManifestInfo)) {
    throw new BkError("a rule that provides ManifestInfo cannot be executable: its targets have verbs instead");
  }
  const taken = { ...commonAttributes, ...(isTest && testAttributes), ...added };
  const own = Array.from(attrs, ([name, { attribute }]) => {
    if (!/^[A-Za-z_]\w*$/.test(name)) throw new BkError(`"${name}" cannot be the name of an attribute`);
    if (Object.hasOwn(taken, name))
      throw new BkError(`the rule has the attribute "${name}" already`, {
        fix: `remove it from attrs, and read ctx.attr.${name}`,
      });
    return [name, name.startsWith("_") ? asPrivate(name, attribute) : attribute] as const;
  });
  return { ...Object.fromEntries(own), ...added };
}

function readOutputs(value: Value, attrs: Definition["attrs"]): Map<string, string> {
  if (isFunction(value)) throw lacking("rule(outputs = FUNCTION)", "give a dict, or use attr.output");
  const outputs = new Map(stringPairs(value, '"outputs"'));
  for (const [, name = ""] of [...outputs.values()].flatMap((template) => [...template.matchAll(PLACEHOLDER)])) {
    if (name !== "name" && attrs.get(name)?.kind !== "string") {
      throw lacking(`%{${name}} in outputs`, "use %{name}, or an attribute that is a string");
    }
  }
  return outputs;
}

function readDefinition(args: Arguments): Definition {
  const implementation = args.value("implementation");
  if (!isFunction(implementation)) throw args.wrongType("implementation", "a function");
  const entries = expect(args.value("attrs", new Dict()), Dict, '"attrs"', "a dict").entries();
  const attrs = new Map(
    entries.map(([name, value]) => [String(name), expect(value, AttributeValue, `attrs["${name}"]`, "made by attr")]),
  );
  const isTest = args.bool("test", false);
  return {
    implementation,
    attrs,
    outputs: readOutputs(args.value("outputs"), attrs),
    provides: itemsOf(args.value("provides"), '"provides"').map((item) =>
      expect(item, ProviderValue, 'each of "provides"', "a provider"),
    ),
    isExecutable: isTest || args.bool("executable", false),
    isTest,
  };
}

/** What `rule()` gives. It becomes an ordinary `Rule` once it has a name. */
class RuleValue extends Callable {
  readonly type = "rule";
  private readonly attrs: Attributes;
  private rule: Rule | undefined;

  constructor(
    private readonly definition: Definition,
    private readonly doc: string,
  ) {
    super();
    this.attrs = attributesOf(definition);
  }

  get name(): string {
    return this.rule?.name ?? "rule";
  }

  repr(): string {
    return `<rule ${this.name}>`;
  }

  override parts(): Value[] {
    return [this.definition.implementation];
  }

  override assignedTo(name: string): void {
    const { definition, doc, attrs } = this;
    this.rule ??= {
      name,
      doc,
      attrs,
      isTest: definition.isTest,
      implicitOutputs: (target, values) => [
        ...outputNames(definition, values).values(),
        ...(definition.provides.includes(ManifestInfo) ? manifestOutputs(target) : []),
      ],
      analyze: (ctx) => analyze(definition, ctx),
    };
  }

  call(thread: Thread, args: readonly Value[], keywords: Keywords): Value {
    if (!this.rule)
      throw new BkError("this rule has no name", { fix: "assign it at the top of a .bzl file: my_rule = rule(...)" });
    if (args.length > 0) throw new BkError(`${this.name}() takes only named arguments`);
    declareTarget(this.rule, keywords, thread, { mayLeave: !this.definition.provides.includes(ManifestInfo) });
    return null;
  }
}

export const rule = apiFunction(
  "rule",
  // Outputs have one root here, so output_to_genfiles is met either way.
  "implementation, *, attrs?, outputs?, executable?, test?, provides?, doc?, output_to_genfiles?",
  (args) => new RuleValue(readDefinition(args), args.string("doc", "")),
  LACKED,
);
