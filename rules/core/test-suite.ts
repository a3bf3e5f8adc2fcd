import { attr } from "../../src/graph/attributes.ts";
import { passesTagFilters } from "../../src/graph/plan.ts";
import { defineRule, filesOf } from "../../src/graph/rule.ts";

export const testSuite = defineRule({
  name: "test_suite",
  doc: "Gives a set of tests one name. Its tags filter them: a test must have each tag, and none of the -tags.",
  isSuite: true,
  attrs: {
    tests: attr.labelList(
      "Tests and other suites, of which those that only Bazel can run are left out. By default, every test of the package that is not tagged manual.",
    ),
    testonly: attr.bool("Only tests, and other testonly targets, may depend on it.", { fallback: true }),
  },

  complete: ({ tests }, siblings) =>
    tests.length > 0
      ? {}
      : {
          tests: siblings.filter(({ rule, tags }) => rule.isTest && !tags.includes("manual")).map(({ label }) => label),
        },

  analyze(ctx) {
    const filters = ctx.tags.filter((tag) => tag !== "manual").map((tag) => tag.replace(/^\+/, ""));
    const suite = ctx.attrs.tests.flatMap((member) => {
      if (member.suite) return member.suite;
      if (member.test) return filters.every((filter) => passesTagFilters(member.tags, [filter])) ? [member] : [];
      throw ctx.error(`${member.label} is a ${member.kind}, not a test`, { attribute: "tests" });
    });
    return { files: filesOf(suite), suite };
  },
});
