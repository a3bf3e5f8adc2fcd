import type { Artifact } from "../../src/exec/action.ts";
import { attr } from "../../src/graph/attributes.ts";
import { defineRule, type Target, type Test } from "../../src/graph/rule.ts";
import type { GoldenArgs } from "./golden-runner.ts";

/** The test that a built file equals a checked-in one, which need not exist yet. */
export function compareWithGolden(actual: Artifact, golden: Target, ignoresComments?: boolean): Test {
  const [expected] = golden.files;
  const path = expected?.path ?? golden.label.path;
  return {
    kind: "golden",
    args: { actual: actual.path, golden: path, ignoresComments } satisfies GoldenArgs,
    inputs: [actual, ...golden.files],
    accept: expected?.generated ? undefined : { actual, golden: path },
  };
}

export const goldenTest = defineRule({
  name: "golden_test",
  doc: "Compares a target's output with a checked-in file. `bk test --update` rewrites that file, or creates it.",
  isTest: true,
  attrs: {
    src: attr.label("The target whose one file is checked.", { mandatory: true }),
    golden: attr.label("The expected text.", { mandatory: true, mayBeMissing: true }),
  },

  analyze(ctx) {
    const { src, golden } = ctx.attrs;
    const actual = ctx.singleFile(src, "src");
    if (golden.files.length > 0 && ctx.singleFile(golden, "golden").path === actual.path) {
      throw ctx.error(`${ctx.label} compares ${actual.path} with itself`, {
        attribute: "golden",
        fix: "give the golden file a name that no output has",
      });
    }
    if (actual.directory) throw ctx.error(`${src.label} makes a folder, not one file`, { attribute: "src" });
    return { files: [], test: compareWithGolden(actual, golden) };
  },
});
