import fc from "fast-check";
import { expect, test } from "vitest";
import { BkError } from "../../src/base/diagnostic.ts";
import { parseQuery } from "../../src/graph/query/parse.ts";
import { Label } from "../../src/workspace/label.ts";
import { parsePattern } from "../../src/workspace/pattern.ts";

const here = { repository: "", path: "p/q" };

test.each([
  [":x", "//p/q:x", "p/q/x"],
  ["d/f.txt", "//p/q:d/f.txt", "p/q/d/f.txt"],
  ["//a/b", "//a/b:b", "a/b/b"],
  ["//:x", "//:x", "x"],
  ["@r", "@r//:r", "external/r/r"],
  ["@@r//a:é b", "@r//a:é b", "external/r/a/é b"],
  ["@//a", "//a:a", "a/a"],
])("%s is %s", (text, full, path) => {
  const label = Label.parse(text, here);
  expect([String(label), label.path]).toEqual([full, path]);
});

test.each([
  "",
  ":",
  "//",
  "//a:b:c",
  "a:b",
  "../x",
  "//a/../b:c",
  "//a/:b",
  "/abs",
  "@r:x",
  "//a/...",
  "a\nb",
  "@..//a",
])("%j is not a label", (text) => expect(() => Label.parse(text, here)).toThrow("invalid label"));

test.each([
  ["...", { kind: "subtree", pkg: { path: "p" } }],
  ["//...", { kind: "subtree", pkg: { path: "" } }],
  ["./q/...:*", { kind: "subtree", pkg: { path: "p/q" }, withFiles: true }],
  [":all", { kind: "package", pkg: { path: "p" } }],
  ["q/", { kind: "path", path: "p/q" }],
  ["q:x", { kind: "label", label: { name: "x", pkg: { path: "p/q" } } }],
])("the pattern %s, typed in p", (text, expected) => expect(parsePattern(text, "p")).toMatchObject(expected));

test("any label, pattern or query parses or is refused, and no label leaves the workspace", () => {
  const text = fc
    .array(fc.constantFrom(..."/ // : @ . .. ... a * - ( ) , ' deps set let = in $ + 1".split(" "), " "))
    .map((parts) => parts.join(""));
  const readers = [
    (each) => expect(Label.parse(each, here).path).not.toMatch(/^\/|(^|\/)\.\.(\/|$)/),
    (each) => parsePattern(each, "p"),
    parseQuery,
  ];
  fc.assert(
    fc.property(text, fc.constantFrom(...readers), (each, read) => {
      try {
        read(each);
      } catch (error) {
        if (!(error instanceof BkError)) throw error;
      }
    }),
    { seed: 1, numRuns: Number(process.env.BK_PROPERTY_RUNS ?? 6000) },
  );
});
