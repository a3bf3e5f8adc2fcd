import fc from "fast-check";
import { expect, test } from "vitest";
import { BkError, formatDiagnostic } from "../../src/base/diagnostic.ts";
import { formatReference, lockKey, parseReference, parseRepository } from "../../src/oci/reference.ts";

const digest = `sha256:${"ab".repeat(32)}`;

test.each([
  ["nginx", "docker.io", "library/nginx"],
  ["nginx:1.27", "docker.io", "library/nginx", "1.27"],
  ["shop/web", "docker.io", "shop/web"],
  ["index.docker.io/nginx", "docker.io", "library/nginx"],
  ["localhost/web", "localhost", "web"],
  ["localhost:5000", "docker.io", "library/localhost", "5000"],
  ["localhost:5000/a/b__c-d.e:V_1", "localhost:5000", "a/b__c-d.e", "V_1"],
  ["[::1]:5000/web", "[::1]:5000", "web"],
  ["Registry.Example/web", "registry.example", "web"],
  [`a.example/web:1@${digest}`, "a.example", "web", "1", digest],
])("reads %s", (text, registry, path, tag?, digest?) => {
  expect(parseReference(text)).toMatchObject({ registry, path, tag, digest });
});

function complaint(check) {
  try {
    check();
  } catch (error) {
    return formatDiagnostic(error.diagnostic);
  }
}

test.each([
  ["", "names no repository"],
  ["https://a.example/web", "leave out the scheme"],
  ["a.example/Web", 'write "web"'],
  ["Shop/web", 'write "shop"'],
  ["a.example//web", '"" is not lower-case'],
  ["a.example/../web", '".." is not lower-case'],
  ["a.example:99999/web", "not a host with an optional port"],
  ["web:1.0+build", 'use a tag such as "1.0_build"'],
  ["web:{STABLE_X}", "give the stamp a value"],
  ["web:", "a tag is 1 to 128"],
  [`web:${"a".repeat(129)}`, "a tag is 1 to 128"],
  ["web\n", "is not lower-case"],
  ["web@sha256:abc", "64 lower-case"],
  ["a".repeat(256), "longer than 255"],
])("refuses %j", (text, reason) => {
  expect(complaint(() => parseReference(text))).toContain(reason);
});

test("a repository has no tag", () => {
  expect(complaint(() => parseRepository("a.example:5000/web:1"))).toContain('write "a.example:5000/web"');
});

const settings = { seed: 1, numRuns: Number(process.env.BK_PROPERTY_RUNS ?? 2000) };

test("a well-formed reference gives back its parts", () => {
  const parts = fc.record({
    registry: fc.stringMatching(/^(localhost|[a-w]{1,5}\.example)(:[1-9]\d{0,3})?$/),
    path: fc.stringMatching(/^[a-z0-9]{1,4}((\.|__?|-{1,3}|\/)[a-z0-9]{1,4}){0,5}$/),
    tag: fc.option(fc.stringMatching(/^\w[\w.-]{0,127}$/), { nil: undefined }),
    digest: fc.option(fc.stringMatching(/^sha256:[0-9a-f]{64}$/), { nil: undefined }),
  });
  fc.assert(
    fc.property(parts, (given) => {
      const repository = `${given.registry}/${given.path}`;
      expect(parseReference(formatReference({ ...given, repository }))).toEqual({ ...given, repository });
    }),
    settings,
  );
});

test("any text is refused, or is a reference that is safe in a URL and reads back the same", () => {
  const piece = fc.constantFrom(
    ..."a Z 0 5000 . .. / : @ - _ [ ::1 ] ? # % é \n localhost docker.io".split(" "),
    digest,
  );
  const texts = fc.oneof(fc.string({ unit: "binary" }), fc.string({ unit: piece, maxLength: 9 }));
  fc.assert(
    fc.property(texts, (text) => {
      let reference: ReturnType<typeof parseReference>;
      try {
        reference = parseReference(text);
      } catch (error) {
        return void expect(error).toBeInstanceOf(BkError);
      }
      expect(formatReference(reference)).toBe(text);
      expect(new URL(`https://${reference.registry}/${reference.path}`).pathname).toBe(`/${reference.path}`);
      expect(lockKey(parseReference(lockKey(reference)))).toBe(lockKey(reference));
    }),
    settings,
  );
});
