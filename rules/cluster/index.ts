import type { RuleSet } from "../../src/graph/rule.ts";
import { verbs } from "./verbs.ts";

export const cluster: RuleSet = { callables: [], verbs };
