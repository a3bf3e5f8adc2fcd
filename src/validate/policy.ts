import { BkError } from "../base/diagnostic.ts";
import { isRecord } from "../base/json.ts";
import { evaluate, type Options } from "../jsonnet/index.ts";
import { describeObject, identify, identityKey, type KubeObject } from "../manifest/object.ts";
import { type LocatedObject, placeOfField } from "../manifest/read.ts";
import { fromJson, toJsonText } from "../yaml/data.ts";
import type { Finding } from "./validate.ts";

const SHAPE = "a policy is function(objects), and gives an array of {object: o, field: 'spec.x', message: '...'}";

const CALL = `function(policy, objects)
  assert std.isFunction(policy) : ${JSON.stringify(SHAPE)};
  policy(objects)`;

/** `spec.containers[0].image` or `metadata.labels["a.b/c"]`, as steps. */
function stepsOf(field: string): string[] {
  return Array.from(field.matchAll(/\["(.*?)"\]|[^.[\]]+/g), ([step, quoted]) => quoted ?? step);
}

function subjectOf(object: unknown, subjects: readonly LocatedObject[]): LocatedObject | undefined {
  if (!isRecord(object)) return subjects.find((subject) => describeObject(subject.object) === object);
  const key = identityKey(identify(fromJson(object) as KubeObject));
  return subjects.find((subject) => identityKey(identify(subject.object)) === key);
}

function toFinding(complaint: unknown, file: string, subjects: readonly LocatedObject[]): Finding {
  if (typeof complaint === "string") return { place: { file }, message: complaint };
  const { object, field = "", message, ...others } = isRecord(complaint) ? complaint : ({} as Record<string, unknown>);
  const refuse = (problem: string) => new BkError(`a complaint ${problem}`, { place: { file }, fix: SHAPE });
  if (typeof message !== "string" || typeof field !== "string")
    throw refuse("needs a message, and its field must be a string");
  const [stray] = Object.keys(others);
  if (stray !== undefined) throw refuse(`has the unknown key "${stray}"`);
  const subject = subjectOf(object, subjects);
  if (!subject && object !== undefined && typeof object !== "string") throw refuse("is about none of the objects");
  return {
    place: subject ? placeOfField(subject, stepsOf(field)) : { file },
    object: subject ? describeObject(subject.object) : (object as string | undefined),
    field: field || undefined,
    message: subject ? `${message} (${file})` : message,
  };
}

/** Runs a Jsonnet function from objects to complaints. Nulls and nested arrays, as `if` and `for` leave them, are fine. */
export function checkPolicy(file: string, subjects: readonly LocatedObject[], options: Options): Finding[] {
  const objects = { code: toJsonText(subjects.map(({ object }) => object)) };
  const topLevelArguments = { policy: { codeFile: file }, objects };
  const result: unknown = JSON.parse(
    evaluate({ code: CALL, name: `<call of ${file}>` }, { ...options, topLevelArguments }),
  );
  if (!Array.isArray(result)) throw new BkError("this policy does not give an array", { place: { file }, fix: SHAPE });
  return result.flat(Infinity).flatMap((complaint) => (complaint === null ? [] : toFinding(complaint, file, subjects)));
}
