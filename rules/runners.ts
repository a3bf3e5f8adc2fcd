import type { Runners } from "../src/exec/runner.ts";

/** The code behind each kind of action. Apart from the rules, so that executing never loads analysis. */
export const runners: Runners = {};
