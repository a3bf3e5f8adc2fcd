import type { RuleSet } from "../../src/graph/rule.ts";
import { k8sTestSetup } from "./test-setup.ts";
import { k8sValidateTest } from "./validate-test.ts";
import { verbs } from "./verbs.ts";

export const cluster: RuleSet = { callables: [k8sTestSetup, k8sValidateTest], verbs };
