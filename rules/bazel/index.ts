import type { RuleSet } from "../../src/graph/rule.ts";
import { analyzeForeign } from "./foreign.ts";
import { bazelOutput } from "./output.ts";

export const bazel: RuleSet = { callables: [bazelOutput], analyzeForeign };
