import fc from "fast-check";
import { expect, test } from "vitest";
import { fromJson } from "../../src/yaml/data.ts";
import { goStyle } from "../../src/yaml/go-style.ts";
import { toData } from "../../src/yaml/nodes.ts";
import { portableStyle } from "../../src/yaml/portable-style.ts";
import { readYaml } from "../../src/yaml/read.ts";
import { writeYaml } from "../../src/yaml/write.ts";

const go = (json) => writeYaml([fromJson(json)], goStyle);

test("Go's style sorts keys naturally, and does not indent lists", () => {
  expect(go({ a10: [{ b: [] }, [1]], a2: {}, A: null, 10: 1.5e-7, 9: 1234567.5, _x: true })).toBe(
    '_x: true\n"9": 1.2345675e+06\n"10": 1.5e-07\nA: null\na2: {}\na10:\n- b: []\n- - 1\n',
  );
});

test.for([
  ["on", '"on"'],
  ["0644", '"0644"'],
  ["1:30", '"1:30"'],
  ["2001-12-14", '"2001-12-14"'],
  ["a: b", "'a: b'"],
  ["a\tb", '"a\\tb"'],
  ["😀", '"\\U0001F600"'],
  ["a\nb\n", "|\n  a\n  b"],
  ["a \nb", '"a \\nb"'],
  [`${"word ".repeat(16)}end`, `${"word ".repeat(15)}word\n  end`],
])("Go's style writes %j as kubectl does", ([text, written]) => expect(go({ k: text })).toBe(`k: ${written}\n`));

const piece = fc.constantFrom(
  ..."\n\n   \t:-#'\"\\[{&!|>é😀\r\0\x85\u2028\ufeff01.e",
  "on",
  "y",
  "0755",
  "2001-12-14",
  "null",
  "a".repeat(40),
);
const text = fc.array(piece, { maxLength: 10 }).map((pieces) => pieces.join(""));
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(text, text, fc.integer(), fc.constantFrom(null, true, 0.1, 1e21, -1e-9, 2n ** 63n)),
    fc.array(tie("value"), { maxLength: 3 }),
    fc.array(fc.tuple(text, tie("value")), { maxLength: 3 }).map((entries) => new Map(entries)),
  ),
}));

test.for([
  ["Go's", goStyle],
  ["the portable", portableStyle],
])("what %s style writes is read back the same in both versions", ([, style]) => {
  fc.assert(
    fc.property(value, (inner) => {
      const data = new Map([["k", inner]]);
      const [node] = readYaml(writeYaml([data], style), "a.yaml");
      expect([toData(node, "1.1"), toData(node, "1.2")]).toEqual([data, data]);
    }),
    { seed: 1, numRuns: Number(process.env.BK_PROPERTY_RUNS ?? 1000) },
  );
});
