import { failure } from "../errors.ts";
import { host } from "../host.ts";
import { quote, toText } from "../manifest.ts";
import { JsonnetObject } from "../object.ts";
import { compare, equals } from "../operators.ts";
import { characters } from "../strings.ts";
import { Func, isArray, type TypeName, typeOf, type Value } from "../values.ts";
import { define, type Library } from "./define.ts";

export function lengthOf(value: Value): number {
  if (isArray(value)) return value.length;
  if (typeof value === "string") return characters(value).length;
  if (value instanceof JsonnetObject) return value.names().length;
  if (value instanceof Func) return value.routine.fallbacks.filter((fallback) => !fallback).length;
  throw failure(`std.length: a ${typeOf(value)} has no length`);
}

const is = (type: TypeName) => define("v: any", (value) => typeOf(value) === type);
const arrayOrder = (holds: (order: number) => Value) =>
  define("arr1: array, arr2: array", (a, b) => holds(Math.sign(compare(a, b))));

export const core: Library = {
  type: define("x: any", typeOf),
  length: define("x: any", lengthOf),
  isArray: is("array"),
  isBoolean: is("boolean"),
  isFunction: is("function"),
  isNull: is("null"),
  isNumber: is("number"),
  isObject: is("object"),
  isString: is("string"),
  id: define("x: any", (value) => value),
  toString: define("a: any", toText),
  equals: define("x: any, y: any", equals),
  primitiveEquals: define("x: any, y: any", (a, b) => {
    if (typeOf(a) !== typeOf(b) || typeof a !== "object" || a === null) return a === b;
    throw failure(`primitiveEquals operates on primitive types, got ${typeOf(a)}`);
  }),
  assertEqual: define("a: any, b: any", (a, b) => {
    const show = (value: Value) => (typeof value === "string" ? quote(value) : toText(value));
    if (equals(a, b)) return true;
    throw failure(`Assertion failed. ${show(a)} != ${show(b)}`);
  }),
  xor: define("x: boolean, y: boolean", (a, b) => a !== b),
  xnor: define("x: boolean, y: boolean", (a, b) => a === b),
  extVar: define("x: string", (name) => host.current.externalVariable(name)),
  native: define("x: string", (name) => host.current.nativeFunction(name)),
  trace: define("str: string, rest: any", (message, rest) => {
    host.current.trace(message, host.callSite.source.place(host.callSite.offset));
    return rest;
  }),
  __compare: define("v1: any, v2: any", (a, b) => Math.sign(compare(a, b))),
  __compare_array: arrayOrder((order) => order),
  __array_less: arrayOrder((order) => order < 0),
  __array_greater: arrayOrder((order) => order > 0),
  __array_less_or_equal: arrayOrder((order) => order <= 0),
  __array_greater_or_equal: arrayOrder((order) => order >= 0),
};
