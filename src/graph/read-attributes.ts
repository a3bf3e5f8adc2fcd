import { BkError } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";
import type { Attributes, Given, LabelReader } from "./attributes.ts";
import { type CommonValues, commonAttributes, testAttributes } from "./common-attributes.ts";
import { BAZEL_ATTRIBUTES, NeedsBazel } from "./foreign.ts";
import type { CallSite } from "./node.ts";
import type { Macro, Rule } from "./rule.ts";

interface Schema {
  readonly attributes: Attributes;
  /** Each accepted spelling, to the attribute's name. */
  readonly names: ReadonlyMap<string, string>;
  readonly fallbacks: Readonly<Record<string, unknown>>;
  readonly mandatory: readonly string[];
}

const schemas = new WeakMap<Rule | Macro, Schema>();

/** A callable's own attributes together with the common ones. */
export function schemaOf(callable: Rule | Macro): Schema {
  let schema = schemas.get(callable);
  if (!schema) {
    const isTest = "isTest" in callable && callable.isTest;
    const attributes: Attributes = { ...commonAttributes, ...(isTest && testAttributes), ...callable.attrs };
    const entries = Object.entries(attributes);
    schema = {
      attributes,
      names: new Map(entries.flatMap(([name, { aliases }]) => [name, ...aliases].map((as) => [as, name] as const))),
      fallbacks: Object.fromEntries(entries.map(([name, { fallback }]) => [name, fallback])),
      mandatory: entries.filter(([, { mandatory }]) => mandatory).map(([name]) => name),
    };
    schemas.set(callable, schema);
  }
  return schema;
}

/** The attributes that a call gave, checked and converted. */
export type ExplicitValues = Partial<CommonValues> & Readonly<Record<string, unknown>>;

/** Checks a call's arguments against the callable's attributes. As in Bazel, `None` means left out. */
export function readAttributes(
  callable: Rule | Macro,
  given: Iterable<readonly [string, Given]>,
  site: CallSite,
  readLabel: LabelReader,
): ExplicitValues {
  const { attributes, names, mandatory } = schemaOf(callable);
  const values: Record<string, unknown> = {};
  for (const [spelling, value] of given) {
    const name = names.get(spelling);
    const failure = (message: string, fix?: string, isBazels = false) =>
      new (isBazels ? NeedsBazel : BkError)(message, { place: site.placeOf(spelling), fix });
    if (name === undefined) {
      const fix = didYouMean(spelling, names.keys()) ?? `"bk help ${callable.name}" lists its attributes`;
      throw failure(`${callable.name} has no attribute "${spelling}"`, fix, BAZEL_ATTRIBUTES.includes(spelling));
    }
    if (value === null) continue;
    if (Object.hasOwn(values, name))
      throw failure(`"${spelling}" is another name of "${name}", which is already given`, "keep one");
    try {
      values[name] = attributes[name]!.read(value, readLabel);
    } catch (error) {
      if (!(error instanceof BkError)) throw error;
      const joint = error.message.startsWith("invalid label") ? " has an " : " ";
      throw failure(
        `attribute "${spelling}" of ${callable.name}${joint}${error.message}`,
        error.diagnostic.fix,
        error instanceof NeedsBazel,
      );
    }
  }
  const missing = mandatory.find((name) => !Object.hasOwn(values, name));
  if (missing === undefined) return values;
  throw new BkError(`${callable.name} needs the attribute "${missing}"`, {
    place: site.place,
    fix: `add ${missing} = ... (${attributes[missing]!.type}): ${attributes[missing]!.doc}`,
  });
}
