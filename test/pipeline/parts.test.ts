import fc from "fast-check";
import { expect, test } from "vitest";
import { formatDuration, parseDuration } from "../../src/base/duration.ts";
import { refInCi } from "../../src/git/source.ts";
import { compileKey } from "../../src/pipeline/cache-key.ts";
import { contextOf } from "../../src/pipeline/ref.ts";
import { completeArgs } from "../../src/pipeline/run/context.ts";
import { Masker } from "../../src/pipeline/run/mask.ts";
import { matches } from "../../src/pipeline/when.ts";

test("durations are read as people and Go write them", () => {
  const texts = ["1 min", "90s", "1h30m", "1.5 hours", "250ms", "2 days", "1 min 5 s", "0"];
  expect(texts.map(parseDuration)).toEqual([60_000, 90_000, 5_400_000, 5_400_000, 250, 172_800_000, 65_000, 0]);
  for (const text of ["", "5", "min", "-1s", "1 month", "1s!", "x1s", "25 days"]) {
    expect(parseDuration(text), text).toBeUndefined();
  }
  expect([12, 1500, 59_999, 3_725_000].map(formatDuration)).toEqual(["12 ms", "1.5 s", "1 min", "1 h 2 min 5 s"]);
});

test("when follows Agola's rules", () => {
  const refs = ["heads/main", "heads/fix/a", "heads/fix/wip", "tags/v1", "tags/main", "pull/7/head"];
  const matching = (...when) =>
    refs.filter((ref) =>
      matches(
        when.map(([subject, include, exclude = []]) => ({ subject, include, exclude })),
        contextOf(`refs/${ref}`, ""),
      ),
    );
  expect(matching(["branch", ["main"]])).toEqual(["heads/main"]);
  expect(matching(["branch", ["fix"]])).toEqual([]);
  expect(matching(["branch", ["/.*/"], ["/wip/"]])).toEqual(["heads/main", "heads/fix/a"]);
  expect(matching(["branch", ["main"]], ["tag", ["/^v[[:digit:]]/"]])).toEqual(["heads/main", "tags/v1"]);
  expect(matching(["ref", ["#refs/pull/\\d+/head#"]])).toEqual(["pull/7/head"]);
  expect(matching(["branch", ["/fix/"]], ["ref", [], ["refs/heads/fix/a"]])).toEqual(["heads/fix/wip"]);
});

test("the context comes from the CI system, where a pull request is never a branch", () => {
  const from = (env) => {
    const { ref_type, branch, tag, pull_request_id } = contextOf(refInCi(env), "");
    return `${ref_type}:${branch}${tag}${pull_request_id}`;
  };
  expect(from({ GITHUB_REF: "refs/pull/12/merge" })).toBe("pull_request:12");
  expect(from({ GITHUB_REF: "refs/tags/v1" })).toBe("tag:v1");
  expect(from({ GITHUB_REF: "refs/heads/main", GITHUB_EVENT_NAME: "pull_request_target" })).toBe(":");
  expect(from({ DRONE_TAG: "v1", DRONE_BRANCH: "main" })).toBe("tag:v1");
  expect(from({ DRONE_PULL_REQUEST: "4", DRONE_BRANCH: "main" })).toBe("pull_request:4");
  expect(from({ CI_COMMIT_BRANCH: "a/b" })).toBe("branch:a/b");
  expect(from({ CI_MERGE_REQUEST_IID: "3" })).toBe("pull_request:3");
  expect(from({ BUILDKITE_BRANCH: "main", BUILDKITE_PULL_REQUEST: "false" })).toBe("branch:main");
  expect(from({ CIRCLE_PULL_REQUEST: "https://example.com/a/b/pull/9", CIRCLE_BRANCH: "x" })).toBe("pull_request:9");
  expect(refInCi({})).toBeUndefined();
});

test("an argument comes from its flag, its variable or its default", () => {
  const declared = [{ name: "dry-run", fallback: "no", choices: ["yes", "no"] }, { name: "constructor" }];
  expect(completeArgs(declared, { constructor: "x" }, {})).toEqual({ "dry-run": "no", constructor: "x" });
  expect(completeArgs(declared, { constructor: "" }, { BK_ARG_DRY_RUN: "yes", BK_ARG_CONSTRUCTOR: "y" })).toEqual({
    "dry-run": "yes",
    constructor: "",
  });
  expect(() => completeArgs(declared, {}, {})).toThrow('needs the argument "constructor"');
  expect(() => completeArgs(declared, { "dry-run": "1" }, {})).toThrow('must be yes or no, not "1"');
  expect(() => completeArgs(declared, { other: "1" }, {})).toThrow('no argument "other"');
});

test("cache keys have Agola's functions", async () => {
  const sources = { file: async (name) => Buffer.from(name), env: (name) => name.toLowerCase() };
  expect(await compileKey('a-{{ md5sum "abc" }}-{{env `X`}}')(sources)).toBe("a-900150983cd24fb0d6963f7d28e17f72-x");
  expect(await compileKey('{{ sha256sum "abc" }}')(sources)).toMatch(/^ba7816bf8f01cfea/);
  expect(await compileKey("{{os}} {{arch}} {{year}}-{{month}}-{{day}} {{unixtime}}")(sources)).toMatch(
    /^[a-z]+ (amd|arm)64 20\d\d-\d\d-\d\d \d{19}$/,
  );
  for (const key of ["{{ md5sum }}", '{{ os "x" }}', "{{ .Branch }}", "{{ os"]) {
    expect(() => compileKey(key), key).toThrow("a cache key cannot hold");
  }
});

function maskedLines(secrets, chunks) {
  const masker = new Masker();
  for (const secret of secrets) masker.add(secret);
  const lines = [];
  const stream = masker.lines((more) => lines.push(...more));
  for (const chunk of chunks) stream.write(chunk);
  stream.end();
  return lines;
}

test("secrets are masked whole, overlapping, line by line and inside JSON", () => {
  const key = "-----BEGIN-----\nc2VjcmV0\n}";
  const text = `abcde\n${key}\nc2VjcmV0 }\n${JSON.stringify('q"t')}\nab`;
  expect(maskedLines(["abcd", "cde", key, 'q"t', ""], [Buffer.from(text)])).toEqual([
    "***",
    "***",
    "*** }",
    '"***"',
    "ab",
  ]);
});

test("masking does not depend on where output is cut into chunks", () => {
  const text = (maxLength) => fc.string({ unit: fc.constantFrom("a", "b", "é", "😀", "\n"), minLength: 1, maxLength });
  const property = fc.property(
    fc.array(text(4), { maxLength: 3 }),
    text(30),
    fc.integer({ min: 1, max: 5 }),
    (secrets, output, size) => {
      const bytes = Buffer.from(output);
      const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
        bytes.subarray(i * size, (i + 1) * size),
      );
      const lines = maskedLines(secrets, chunks);
      expect(lines).toEqual(maskedLines(secrets, [bytes]));
      for (const secret of secrets) if (secret.trim()) expect(lines.join("\n")).not.toContain(secret.trim());
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});
