import type { RuleSet } from "../../src/graph/rule.ts";
import { jsonnetLibrary } from "./library.ts";
import { monitoringMixin } from "./mixin.ts";
import { tankaEnvironment } from "./tanka.ts";
import { jsonnetToJson, jsonnetToJsonTest } from "./to-json.ts";

export const jsonnet: RuleSet = {
  callables: [jsonnetLibrary, jsonnetToJson, jsonnetToJsonTest, tankaEnvironment, monitoringMixin],
  homes: ["rules_jsonnet", "io_bazel_rules_jsonnet"],
};
