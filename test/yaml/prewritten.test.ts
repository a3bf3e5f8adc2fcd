import fc from "fast-check";
import { expect, test } from "vitest";
import { fromJson } from "../../src/yaml/data.ts";
import { goStyle } from "../../src/yaml/go-style.ts";
import { field, toData } from "../../src/yaml/nodes.ts";
import { PrewrittenMapping } from "../../src/yaml/prewritten.ts";
import { readYaml } from "../../src/yaml/read.ts";
import { writeYaml } from "../../src/yaml/write.ts";
import { build } from "../kustomize/support.ts";

const schema = {
  description: "Two lines,\n\n  the second indented.",
  enum: ["a", "on", 1, true, {}, "a: b"],
  properties: { a2: { default: null, pattern: "^[a-z]+$" }, a10: { description: "word ".repeat(30).trim() } },
  rules: [{ message: "tab\there", rule: "x\n" }, { rule: "y" }],
  type: "object",
};
const printed = writeYaml([fromJson({ schema, zone: 1 })], goStyle);
const readLazily = (text) => field(readYaml(text, "a.yaml", { prewrite: { key: "schema", indent: 2 } })[0], "schema");

test("a map in Go's style keeps its text until it is read", () => {
  const node = readLazily(printed);
  expect(`schema:\n  ${node.textAt(2)}zone: 1\n`).toBe(printed);
  expect(node.textAt(4)).toBeUndefined();
  expect(toData(node, "1.2")).toEqual(fromJson(schema));
  expect(node.textAt(2)).toBeUndefined();
});

test("after any slip of the pen, the text that is kept is what would be written", () => {
  const slip = fc.tuple(
    fc.integer({ min: 7, max: printed.length }),
    fc.constantFrom(0, 0, 1, 2, 9),
    fc.constantFrom(
      "",
      ..." \n\t#-:'\"|>+&*a0.é😀\u2028",
      "  ",
      "\n  ",
      "\n    ",
      "\n      ",
      "\n    x",
      " # c",
      "\n# c",
      "on",
      "- ",
    ),
  );
  const wider = printed
    .replace(/^ +/gm, "  $&")
    .replace(/^ +- .*\n(?: {6}.*\n)*/gm, (item) => item.replace(/^(?=.)/gm, " "));
  expect(readLazily(wider).textAt(2)).toBe(readLazily(printed).textAt(2));
  let kept = 0;
  fc.assert(
    fc.property(fc.constantFrom(printed, wider), fc.array(slip, { minLength: 1, maxLength: 2 }), (start, slips) => {
      const text = slips.reduce((all, [at, cut, added]) => all.slice(0, at) + added + all.slice(at + cut), start);
      const outcome = (read) => {
        try {
          const node = read();
          const lines = node instanceof PrewrittenMapping && node.textAt(2);
          if (lines) kept++;
          return lines
            ? `schema:\n  ${lines}`
            : node && writeYaml([new Map([["schema", toData(node, "1.2")]])], goStyle);
        } catch (error) {
          if (error.diagnostic) return "refused";
          throw error;
        }
      };
      expect(outcome(() => readLazily(text))).toBe(outcome(() => field(readYaml(text, "a.yaml")[0], "schema")));
    }),
    { seed: 1, numRuns: Number(process.env.BK_PROPERTY_RUNS ?? 3000) },
  );
  expect(kept).toBeGreaterThan(100);
});

test("a patch reaches into a schema that was left unread", async () => {
  const header = "kind: CustomResourceDefinition\nmetadata:\n  name: a\nspec:\n  a:\n    b:\n      openAPIV3Schema:\n";
  const { text } = await build({
    "kustomization.yaml": "resources: [a.yaml]\npatches: [{path: patch.yaml}]",
    "a.yaml": `${header}        title: old\n        type: object\n`,
    "patch.yaml": `${header}        title: new\n`,
  });
  expect(text).toBe(`${header}        title: new\n        type: object\n`);
});
