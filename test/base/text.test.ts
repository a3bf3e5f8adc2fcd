import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { expect, test } from "vitest";
import { formatDiagnostic, placeAt } from "../../src/base/diagnostic.ts";
import { goRegExp, goReplace } from "../../src/base/go-regexp.ts";
import { didYouMean } from "../../src/base/suggest.ts";
import { decodeSource, shellQuote, splitWords } from "../../src/base/text.ts";

const text = "a: é\nb: 😀\n";
const utf16 = (content) => Buffer.from(content, "utf16le");

test.each([
  ["a byte-order mark", Buffer.from(`\ufeff${text}`)],
  ["CRLF", Buffer.from(text.replaceAll("\n", "\r\n"))],
  ["UTF-16", utf16(`\ufeff${text}`)],
  ["big-endian UTF-16", utf16(`\ufeff${text}`).swap16()],
  ["UTF-16 with no mark", utf16(text)],
])("a source with %s reads like a clean one", (_, bytes) => expect(decodeSource(bytes, "f")).toBe(text));

test("a legacy code page is refused, at its line", () => {
  expect(() => decodeSource(Buffer.from("a\nb: é", "latin1"), "f")).toThrow(
    expect.objectContaining({ diagnostic: expect.objectContaining({ place: { file: "f", line: 2, column: 4 } }) }),
  );
});

test("a diagnostic shows its line, a caret, its notes and its fix", () => {
  const place = placeAt("p/BUILD", "x = 1\n\ty = z\n", 11);
  expect(formatDiagnostic({ message: "no z", place, notes: ["one\ntwo"], fix: "define it" })).toBe(
    "p/BUILD:2:6: no z\n  2 | \ty = z\n    | \t    ^\n  one\n  two\n  fix: define it",
  );
});

test("only near misses are suggested", () => {
  expect(didYouMean("scrs", ["deps", "srcs"])).toBe('did you mean "srcs"?');
  expect(didYouMean("volume", ["deps", "srcs"])).toBeUndefined();
});

test("quoted words come back whole, from a shell and from splitWords", () => {
  const words = fc.sample(fc.string({ unit: fc.constantFrom(..."a $'\"\\`*\n;é") }), { seed: 1, numRuns: 200 });
  const line = words.map(shellQuote).join(" ");
  expect(
    execFileSync("/bin/sh", ["-c", `printf '%s\\0' ${line}`])
      .toString()
      .split("\0")
      .slice(0, -1),
  ).toEqual(words);
  expect(splitWords(line)).toEqual(words);
});

test("patterns written for Go match as they do there", () => {
  expect(goRegExp("(?i)^[[:alpha:]\\-]+\\z").test("Ab-c")).toBe(true);
  expect(goRegExp("^\\Qa.b\\E{x}]$").test("a.b{x}]")).toBe(true);
  expect(goRegExp("^[\\w-.]+$").test("a-b.c")).toBe(true);
  expect(goReplace("(?P<first>a)(b)", "abab", "${2}$first$$")).toBe("ba$ba$");
  expect(goReplace("x*", "axb", "-")).toBe("-a-b-");
  expect(() => goRegExp("(")).toThrow("not a valid regular expression");
});
