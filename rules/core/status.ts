import type { RuleContext } from "../../src/graph/rule.ts";

const isStable = (key: string) => /^STABLE_|^BUILD_(USER|HOST)$/.test(key);

/** One of Bazel's two status files. The time of the build makes what reads it run every time, so it is optional. */
export function statusText(ctx: RuleContext, which: "stable" | "volatile", withTime = false): string {
  return ctx
    .stampKeys()
    .filter((key) => isStable(key) === (which === "stable") && (withTime || key !== "BUILD_TIMESTAMP"))
    .map((key) => `${key} ${ctx.stampValue(key)}\n`)
    .join("");
}
