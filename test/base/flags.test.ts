import { expect, test } from "vitest";
import { UsageError } from "../../src/base/diagnostic.ts";
import { flag, parseFlags } from "../../src/base/flags.ts";

const flags = {
  dry_run: flag.boolean(""),
  jobs: flag.count("", { short: "j", fallback: 2 }),
  define: flag.list("K=V", ""),
  output: flag.choice(["label", "json"], ""),
};
const parse = (line, options) => parseFlags(line.split(" "), flags, options);

test.each([
  ["--dry-run", { dry_run: true, jobs: 2 }],
  ["--dry_run=false", { dry_run: false }],
  ["-dry_run", { dry_run: true }],
  ["--nodry_run", { dry_run: false }],
  ["--no-dry-run", { dry_run: false }],
  ["-j4", { jobs: 4 }],
  ["-j 5", { jobs: 5 }],
  ["--define a=b=c --define=d=", { define: ["a=b=c", "d="] }],
])("%s", (line, expected) => expect(parse(line).flags).toMatchObject(expected));

test("negative patterns are arguments, and nothing after -- is read", () => {
  expect(parse("//... -//a/... -:b -- --jobs x")).toMatchObject({
    args: ["//...", "-//a/...", "-:b"],
    rest: ["--jobs", "x"],
  });
});

test("unknown flags can be kept, in order", () => {
  expect(parse("--force -l a --dry_run", { keepUnknown: true }).args).toEqual(["--force", "-l", "a"]);
});

test.each([
  ["--dry-rum", "unknown flag --dry-rum"],
  ["--jobs", "--jobs needs a value"],
  ["-j0", "a whole number above 0"],
  ["--output xml", "one of label, json"],
])("%s is bad usage", (line, message) => {
  expect(() => parse(line)).toThrow(UsageError);
  expect(() => parse(line)).toThrow(message);
});
