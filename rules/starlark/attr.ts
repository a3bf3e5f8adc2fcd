import { BkError } from "../../src/base/diagnostic.ts";
import { type Attribute, attr, type Given, read, wrongType } from "../../src/graph/attributes.ts";
import type { BzlFile, RuleContext, Target } from "../../src/graph/rule.ts";
import { toGiven } from "../../src/graph/starlark-values.ts";
import type { Arguments } from "../../src/starlark/builtin.ts";
import { List, Tuple, type Value } from "../../src/starlark/values.ts";
import { ApiValue, apiFunction, expect, type Getters, isFunction, itemsOf, lacking, Namespace } from "./object.ts";
import { ProviderValue, programOf } from "./providers.ts";

/** What an attribute asks of the targets that it names. */
export interface Demands {
  /** The endings that files may have. An empty list allows any file, and undefined only rules. */
  readonly endings?: readonly string[];
  readonly isSingleFile: boolean;
  readonly isExecutable: boolean;
  /** A target must have all the providers of one of these lists, if there are any. */
  readonly providers: readonly (readonly ProviderValue[])[];
}

/** What `attr.string()` and its like give. */
export class AttributeValue extends ApiValue {
  readonly type = "Attribute";

  constructor(
    readonly kind: string,
    readonly attribute: Attribute,
    /** Set if it names targets. */
    readonly demands?: Demands,
  ) {
    super();
  }

  protected getters(): Getters {
    return {};
  }

  /** The files that a target brings to the attribute: a rule's files with other endings are left out, as in Bazel. */
  filesOf({ files }: Target): Target["files"] {
    const { endings = [] } = this.demands!;
    return endings.length === 0
      ? files
      : files.filter((file) => file.directory || endings.some((end) => file.path.endsWith(end)));
  }

  check(target: Target, attribute: string, ctx: RuleContext): void {
    const { endings, isSingleFile, isExecutable, providers } = this.demands!;
    const refuse = (problem: string, fix?: string) =>
      ctx.error(`"${attribute}" of ${ctx.label} ${problem}`, { attribute, fix });
    const isFile = target.kind.endsWith(" file");
    const isProvided = providers.some((all) => all.every((provider) => provider.find(target, ctx)));
    if (isFile && !endings && (target.kind === "source file" || providers.length > 0) && !isProvided) {
      throw refuse(
        `takes rules, but ${target.label} is a file`,
        "name a rule, or give the attribute allow_files = True",
      );
    }
    if (!isFile && providers.length > 0 && !isProvided) {
      const wanted = providers.map((all) => all.map(({ name }) => name).join(" and ")).join(", or ");
      throw refuse(`needs ${wanted}, which the ${target.kind} ${target.label} does not provide`);
    }
    if (!isProvided && target.files.length > 0 && this.filesOf(target).length === 0) {
      throw refuse(`takes files that end in ${endings!.join(" or ")}, but ${target.label} has none`);
    }
    if (isSingleFile) ctx.singleFile({ ...target, files: this.filesOf(target) }, attribute);
    if (isExecutable && !programOf(target)) throw refuse(`needs a program, but ${target.label} is not one`);
  }
}

const SCALAR = "default?, doc?, mandatory?";
const COLLECTION = "mandatory?, allow_empty?, *, default?, doc?";
const TARGETS = "allow_files?, providers?, cfg?";
const LACKED_FOR_TARGETS = ["aspects", "allow_rules", "flags", "materializer"];

type Kind = readonly [signature: string, model: Attribute];
const custom = (type: string, reader: Attribute["read"], fallback: unknown) =>
  attr.custom(type, "", reader, { fallback });

const PLAIN_KINDS: Readonly<Record<string, Kind>> = {
  bool: [SCALAR, attr.bool("")],
  int: [`${SCALAR}, values?`, attr.int("", { fallback: 0 })],
  string: [`${SCALAR}, values?`, attr.string("", { fallback: "" })],
  int_list: [COLLECTION, custom("list of integers", read.list(read.int), [])],
  string_list: [COLLECTION, attr.stringList("")],
  string_dict: ["allow_empty?, *, default?, doc?, mandatory?", attr.stringDict("")],
  string_list_dict: [
    "allow_empty?, *, default?, doc?, mandatory?",
    custom("dict of lists of strings", read.dict(read.string, read.list(read.string)), new Map()),
  ],
  output: ["doc?, mandatory?", attr.output("")],
  output_list: ["allow_empty?, *, doc?, mandatory?", attr.outputList("")],
};

const TARGET_KINDS: Readonly<Record<string, Kind>> = {
  label: [`*, ${SCALAR}, ${TARGETS}, allow_single_file?, executable?`, attr.label("")],
  label_list: [`allow_empty?, *, ${SCALAR}, ${TARGETS}`, attr.labelList("")],
  label_keyed_string_dict: [`allow_empty?, *, ${SCALAR}, ${TARGETS}`, attr.labelKeyedDict("")],
  string_keyed_label_dict: [`allow_empty?, *, ${SCALAR}, ${TARGETS}`, attr.labelDict("")],
};

function providerLists(value: Value): ProviderValue[][] {
  const items = itemsOf(value, '"providers"');
  const isNested = items.some((item) => item instanceof List || item instanceof Tuple);
  const lists = isNested ? items.map((item) => itemsOf(item, 'each item of "providers"')) : [items];
  return lists
    .filter((list) => list.length > 0)
    .map((list) => list.map((item) => expect(item, ProviderValue, 'each of "providers"', "a provider")));
}

function demandsOf(args: Arguments): Demands {
  // Tools and what they make are built alike, so the configurations that Bazel names are all the same one.
  const cfg = args.value("cfg", "target");
  if (cfg !== "target" && cfg !== "exec" && cfg !== "host")
    throw lacking("transitions", 'set cfg to "exec" or "target"');
  const [allowed, other] = ["allow_single_file", "allow_files"].filter((name) => args.value(name) !== null);
  if (other) throw new BkError('"allow_files" and "allow_single_file" cannot both be given', { fix: "keep one" });
  const files = allowed === undefined ? false : args.value(allowed);
  return {
    endings: files === false ? undefined : files === true ? [] : args.strings(allowed!),
    isSingleFile: allowed === "allow_single_file",
    isExecutable: args.bool("executable", false),
    providers: providerLists(args.value("providers")),
  };
}

function attributeOf(model: Attribute, args: Arguments, file: BzlFile): Attribute {
  const choices = itemsOf(args.value("values"), '"values"').map(toGiven);
  const mayBeEmpty = args.bool("allow_empty", true);
  const given = args.value("default");
  if (isFunction(given)) throw lacking("computed defaults", "work the value out in a macro");
  return {
    ...model,
    doc: args.string("doc", ""),
    mandatory: args.bool("mandatory", false),
    home: file.label.pkg,
    fallback: given === null ? model.fallback : readDefault(model, toGiven(given), file),
    read(value, label) {
      const result = model.read(value, label);
      if (choices.length > 0 && !choices.includes(value))
        throw wrongType(choices.map((choice) => JSON.stringify(choice)).join(" or "), value);
      if (!mayBeEmpty && [...(result as Iterable<unknown>)].length === 0) throw new BkError("cannot be empty");
      return result;
    },
  };
}

function readDefault(model: Attribute, given: Given, file: BzlFile): unknown {
  try {
    return model.read(given, file.parseLabel);
  } catch (error) {
    throw error instanceof BkError ? new BkError(`"default": ${error.message}`, error.diagnostic) : error;
  }
}

export function attrModule(file: BzlFile): Value {
  const definers = (kinds: Readonly<Record<string, Kind>>, namesTargets: boolean) =>
    Object.entries(kinds).map(([kind, [signature, model]]) => {
      const define = (args: Arguments) =>
        new AttributeValue(kind, attributeOf(model, args, file), namesTargets ? demandsOf(args) : undefined);
      return [kind, () => apiFunction(`attr.${kind}`, signature, define, namesTargets ? LACKED_FOR_TARGETS : [])];
    });
  const getters = () => Object.fromEntries([...definers(PLAIN_KINDS, false), ...definers(TARGET_KINDS, true)]);
  return new Namespace("attr", getters, ["license", "dormant_label", "dormant_label_list", "label_list_dict"]);
}
