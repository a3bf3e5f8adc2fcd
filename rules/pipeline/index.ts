import type { RuleSet } from "../../src/graph/rule.ts";
import { dronePipeline, githubWorkflow } from "./export.ts";
import { pipeline } from "./pipeline.ts";

export const pipelines: RuleSet = { callables: [pipeline, githubWorkflow, dronePipeline] };
