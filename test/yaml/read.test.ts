import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { BkError, formatDiagnostic } from "../../src/base/diagnostic.ts";
import { toJsonText } from "../../src/yaml/data.ts";
import { field, toData } from "../../src/yaml/nodes.ts";
import { readYaml } from "../../src/yaml/read.ts";

const read = (text, options?, version = "1.2") =>
  readYaml(text, "a.yaml", options).map((node) => JSON.parse(toJsonText(toData(node, version))));

function error(text) {
  try {
    readYaml(text, "a.yaml");
  } catch (thrown) {
    return formatDiagnostic(thrown.diagnostic);
  }
  throw new Error("it was read");
}

describe("reading", () => {
  test.for([
    ["a: 1\nb:\n- x\n- - y\n  - z: ~\n", { a: 1, b: ["x", ["y", { z: null }]] }],
    ["a: one\n  two\n\n  three # note\nb: c#d", { a: "one two\nthree", b: "c#d" }],
    ["a: |+\n  x\n\nb: >-\n  x\n  y\n\n   z\nc: |2\n   x\n", { a: "x\n\n", b: "x y\n\n z", c: " x\n" }],
    ["a: 'it''s'\nb: \"\\t\\x41\\u00e9\\ud83d\\ude00\\/\\\n   z\"", { a: "it's", b: "\tAé😀/z" }],
    ['{"a":1,"b":[true,{c},d: e,],\n\t"f":}', { a: 1, b: [true, { c: null }, { d: "e" }], f: null }],
    ["a:\n|\n  x\n", { a: "x\n" }],
    ["? a\n: - b\n? c\n", { a: ["b"], c: null }],
    ["a: &x {b: 1, c: 2}\nd:\n  c: 3\n  <<: [*x, {b: 4, e: 5}]", { a: { b: 1, c: 2 }, d: { b: 1, c: 3, e: 5 } }],
    ["[0644, 0x1f, 1_000, 1.10, .5, 1e3, 1.2.3, 1:30, on]", [420, 31, 1000, 1.1, 0.5, 1000, "1.2.3", "1:30", "on"]],
    ['[!!str 1, !!int "2", !!binary aGk=, !own 3]', ["1", 2, "hi", "3"]],
    ["\ufeffa: |\r\n  x\r\n  y\r\nb: 1", { a: "x\ny\n", b: 1 }],
  ])("%j", ([text, value]) => expect(read(text)).toEqual([value]));

  test("quotes and brackets may go on at any indentation, as they may for kubectl", () => {
    expect(read('a:\n  b: [\n  1,\n2]\n  c: "x\ny"\n')).toEqual([{ a: { b: [1, 2], c: "x y" } }]);
  });

  test("empty documents are null, and a file of comments has none", () => {
    expect(read("%YAML 1.1\n---\n--- a\n...\n--- # note\nb: 1\n---")).toEqual([null, "a", { b: 1 }, null]);
    expect(read("# nothing\n")).toEqual([]);
  });

  test("YAML 1.1 has more booleans", () => {
    expect(read("[on, No, 'yes', y]", {}, "1.1")).toEqual([[true, false, "yes", true]]);
  });

  test("__proto__ is a key like any other", () => {
    expect([...readYaml("__proto__: 1\nconstructor: 2", "a.yaml")[0].entries.keys()]).toEqual([
      "__proto__",
      "constructor",
    ]);
  });

  test("nodes know their place, style and text", () => {
    const [root] = readYaml("a:\n  mode: 0644\n  text: >\n    x\n", "a.yaml");
    const mode = field(field(root, "a"), "mode");
    expect(mode).toMatchObject({ text: "0644", tag: "int", style: "plain" });
    expect(mode.place).toEqual({ file: "a.yaml", line: 2, column: 9, source: "  mode: 0644" });
    expect(mode.keyPlace.column).toBe(3);
    expect(field(field(root, "a"), "text").style).toBe("folded");
  });

  test("YAML inside a block is placed in the outer file", () => {
    const holder = field(readYaml("x: 1\npatch: |\n    a: 1\n    b: 2\n", "a.yaml")[0], "patch");
    expect(field(readYaml(holder.text, holder)[0], "b").place).toMatchObject({ file: "a.yaml", line: 4, column: 8 });
  });

  test("a later key may win on request", () => {
    expect(read("a: 1\na: 2", { allowsDuplicateKeys: true })).toEqual([{ a: 2 }]);
  });
});

describe("errors", () => {
  test.for([
    ["a: 1\nb: 2\na: 3", /^a.yaml:3:1: the key "a" is given twice.*first given on line 1/s],
    ["a:\n\tb: 1", /^a.yaml:2:1: .*a tab is used for indentation/],
    ["a: b: c", /^a.yaml:1:5: .*cannot hold ": ".*in quotes/s],
    ["a:\n    b: 1\n  c: 2", /^a.yaml:3:3: .*indentation/],
    ["a: 'x\nb: 1", /^a.yaml:1:4: .*never closed/],
    ["a: [1,\n", /^a.yaml:1:4: .*\[ is never closed/],
    ["a: {{ name }}", /^a.yaml:1:5: .*quote text that starts with \{\{/s],
    ["a: &one 1\n---\nb: *one", /^a.yaml:3:4: the alias \*one has no anchor/],
    ['a: "\\d"', /^a.yaml:1:5: .*\\d is not a valid escape/],
    ["a: x\x1b", /^a.yaml:1:5: .*U\+001B/],
    ["a: !!int x", /not a !!int/],
  ])("%j", ([text, pattern]) => expect(error(text)).toMatch(pattern));

  test("nesting and the growth of aliases are limited, and the limits can be raised", () => {
    expect(error("[".repeat(100_000))).toMatch(/^a.yaml:1:1001: .*BK_MAX_NESTING/s);
    const levels = Array.from({ length: 12 }, (_, i) => `a${i + 1}: &a${i + 1} [${`*a${i}, `.repeat(9)}]`);
    vi.stubEnv("BK_MAX_YAML_ALIAS_NODES", "5000");
    expect(error(["a0: &a0 x", ...levels].join("\n"))).toMatch(/^a.yaml:5:.*limit of 5000/s);
    vi.unstubAllEnvs();
  });

  test("any text gives documents or a located error", () => {
    const token = fc.constantFrom(
      ..."\n\n   \t:-?#&*!|>'\"\\,[]{}%a1\u2028",
      ": ",
      "- ",
      "---",
      "...",
      "&a ",
      "*a",
      "<<: ",
    );
    fc.assert(
      fc.property(fc.array(token, { maxLength: 30, size: "max" }), (tokens) => {
        try {
          readYaml(tokens.join(""), "a.yaml");
        } catch (thrown) {
          return thrown instanceof BkError && thrown.diagnostic.place.line > 0;
        }
      }),
      { seed: 1, numRuns: Number(process.env.BK_PROPERTY_RUNS ?? 5000) },
    );
  });
});
