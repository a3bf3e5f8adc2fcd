import type { RuleSet } from "../src/graph/rule.ts";

/** Every built-in rule, macro and verb. */
export const ruleSets: readonly RuleSet[] = [];
