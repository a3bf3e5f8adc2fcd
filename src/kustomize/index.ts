export type { ChartRenderer, ChartRequest, Files, KustomizeOptions, KustomizeResult } from "./host.ts";
