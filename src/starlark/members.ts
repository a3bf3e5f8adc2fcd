import { BkError } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";
import { Builtin, type Methods } from "./builtin.ts";
import { dictMethods, listMethods } from "./collection-methods.ts";
import { stringMethods } from "./string-methods.ts";
import { Dict, Instance, List, typeOf, type Value } from "./values.ts";

function methodsOf(value: Value): Methods<never> {
  return typeof value === "string"
    ? stringMethods
    : value instanceof List
      ? listMethods
      : value instanceof Dict
        ? dictMethods
        : {};
}

export function memberNames(value: Value): string[] {
  return [...Object.keys(methodsOf(value)), ...(value instanceof Instance ? value.fieldNames() : [])].sort();
}

export function findMember(value: Value, name: string): Value | undefined {
  const methods = methodsOf(value);
  if (!Object.hasOwn(methods, name)) return value instanceof Instance ? value.field(name) : undefined;
  const [signature, body] = methods[name]!;
  return new Builtin(name, signature, (args) => body(value as never, args));
}

export function getMember(value: Value, name: string): Value {
  const member = findMember(value, name);
  if (member !== undefined) return member;
  const refusal = value instanceof Instance && value.refuseField?.(name);
  if (refusal) throw refusal;
  const known = memberNames(value);
  const fix = didYouMean(name, known) ?? (known.length > 0 ? `it has ${known.join(", ")}` : undefined);
  throw new BkError(`a ${typeOf(value)} has no field or method "${name}"`, { fix });
}
