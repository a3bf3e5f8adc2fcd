import { type OutputUnit, type Schema, Validator } from "@cfworker/json-schema";
import { BkError } from "../base/diagnostic.ts";
import { isRecord } from "../base/json.ts";
import { type JsonFile, readJson } from "../base/read-json.ts";
import { didYouMean } from "../base/suggest.ts";
import { decodeSource } from "../base/text.ts";
import schema from "./settings.schema.json" with { type: "json" };
import { SETTINGS_FILE, type Settings } from "./settings.ts";

/** Complaints that only say that something inside is wrong. */
const WRAPPERS = ["properties", "additionalProperties", "patternProperties", "items", "$ref", "propertyNames"];

function pointerSteps(pointer: string): string[] {
  return pointer
    .split("/")
    .slice(1)
    .map((step) => decodeURI(step).replaceAll("~1", "/").replaceAll("~0", "~"));
}

function schemaAt(steps: readonly string[]): Record<string, unknown> {
  let part: unknown = schema;
  for (const step of steps) {
    if (!isRecord(part)) break;
    part = step === "$ref" ? schemaAt(pointerSteps(String(part.$ref))) : part[step];
  }
  return isRecord(part) ? part : {};
}

/** Turns the validator's chain of complaints, outermost first, into one error at the key or value concerned. */
function explain(complaints: readonly OutputUnit[], { placeOf }: JsonFile): BkError {
  const index = complaints.findIndex(({ keyword }) => !WRAPPERS.includes(keyword));
  const { keyword, instanceLocation, error } = complaints[index]!;
  const isUnknownKey = keyword === "false";
  const rule = schemaAt(pointerSteps(complaints[isUnknownKey ? index - 1 : index]!.keywordLocation).slice(0, -1));
  const description = typeof rule.description === "string" ? rule.description : undefined;
  const steps = pointerSteps(instanceLocation);
  if (isUnknownKey) {
    const known = Object.keys(rule.properties ?? {}).filter((key) => key !== "$schema");
    const listing = rule.patternProperties ? description : `the keys here are ${known.join(", ")}`;
    const fix = didYouMean(steps.at(-1)!, known) ?? listing;
    return new BkError(`unknown key "${steps.join(".")}"`, { place: placeOf(steps, "key"), fix });
  }
  const subject = steps.length > 0 ? `"${steps.join(".")}"` : "the whole file";
  const problem =
    keyword === "type"
      ? `must be of type ${[rule.type].flat().join(" or ")}`
      : `is not valid: ${error.replace(/^Instance/, "it").replace(/\.$/, "")}`;
  return new BkError(`${subject} ${problem}`, { place: placeOf(steps), fix: description });
}

/** Parses and checks WORKSPACE.json. An empty file is `{}`. */
export function readSettings(content: Uint8Array): Settings {
  const file = readJson(decodeSource(content, SETTINGS_FILE), SETTINGS_FILE);
  const { value = {} } = file;
  const { valid, errors } = new Validator(schema as Schema, "7").validate(value);
  if (!valid) throw explain(errors, file);
  return value as Settings;
}
