import { BkError } from "../base/diagnostic.ts";
import { Builtin } from "../starlark/builtin.ts";
import { spendOnWalk } from "../starlark/thread.ts";
import { Dict, elementsOf, Float, Instance, List, Range, Struct, Tuple, type Value } from "../starlark/values.ts";
import { Label, packageFolder } from "../workspace/label.ts";
import { type Given, OutputName } from "./attributes.ts";

// Between Starlark's values and the plain data that rules work with.

export class LabelValue extends Instance {
  readonly type = "Label";

  constructor(readonly label: Label) {
    super();
  }

  repr = () => `Label(${JSON.stringify(String(this.label))})`;
  override str = () => String(this.label);
  override key = () => this.repr();
  override parts = () => [];

  override fields(): ReadonlyMap<string, Value> {
    const { pkg, name } = this.label;
    const parser = (method: string, parse: (text: string) => Label) =>
      [method, new Builtin(method, "name, /", (args) => new LabelValue(parse(args.string(0))))] as const;
    return new Map<string, Value>([
      ["name", name],
      ["package", pkg.path],
      ["repo_name", pkg.repository],
      ["workspace_name", pkg.repository],
      ["workspace_root", packageFolder({ ...pkg, path: "" })],
      parser("relative", (text) => Label.parse(text, pkg)),
      parser("same_package_label", (text) => Label.parse(`:${text}`, pkg)),
    ]);
  }
}

export function toGiven(value: Value): Given {
  spendOnWalk(4);
  if (typeof value === "bigint")
    throw new BkError(`${value} is too large for an attribute`, { fix: "write it as a string" });
  if (!(value instanceof Instance)) return value;
  if (value instanceof List || value instanceof Tuple || value instanceof Range) return elementsOf(value).map(toGiven);
  if (value instanceof Dict) return new Map(value.entries().map(([key, item]) => [toGiven(key), toGiven(item)]));
  if (value instanceof Struct) return new Map(Array.from(value.fields(), ([key, item]) => [key, toGiven(item)]));
  if (value instanceof LabelValue) return value.label;
  if (value instanceof Float) return value.value;
  if (value.type !== "select") throw new BkError(`a ${value.type} cannot be the value of an attribute`);
  throw new BkError("a select cannot be inside a list, a dict or another select", {
    fix: 'add it to the rest: ["a"] + select({...})',
  });
}

/** An attribute's value or some JSON, as Starlark sees it. Labels are spelt out, as in `native.existing_rule`. */
export function toStarlark(value: unknown): Value {
  if (value === undefined || value === null) return null;
  if (value instanceof Label) return String(value);
  if (value instanceof OutputName) return value.name;
  if (Array.isArray(value)) return new Tuple(value.map(toStarlark));
  if (typeof value === "number" && !Number.isSafeInteger(value)) return new Float(value);
  if (typeof value !== "object") return value as Value;
  const entries: [unknown, unknown][] = value instanceof Map ? [...value] : Object.entries(value);
  return new Dict(entries.map(([key, item]) => [toStarlark(key), toStarlark(item)]));
}
