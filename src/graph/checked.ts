import { BkError } from "../base/diagnostic.ts";
import type { RuleContext } from "./rule.ts";

/** Runs a check of an attribute's value, so that its error points there. */
export function checked<T>(ctx: Pick<RuleContext, "error">, attribute: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw error instanceof BkError ? ctx.error(error.message, { attribute, fix: error.diagnostic.fix }) : error;
  }
}
