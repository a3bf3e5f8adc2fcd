import { expect, test } from "vitest";
import { workspace } from "../../support/workspace.ts";

const build = `template(name = "t", src = "t.hbs", out = "t.txt", defines = ["region"], data = {"config": "c.json"}, partials = {"row": "row.hbs"},
  values = {"html": "<a & 'b'>", "by": "{BUILD_USER}", "rows": [{"n": 1}, {"n": 2}]})`;
const files = {
  "WORKSPACE.json": '{"define": {"region": "eu"}}',
  BUILD: build,
  "c.json": '{"ports": [80]}',
  "row.hbs": "[{{n}}]",
};

test("fills in values, stamps, defines, data and partials, and escapes nothing", async () => {
  const ws = workspace({
    ...files,
    "t.hbs": "{{html}} {{by}} {{region}} {{json config.ports}} {{#each rows}}{{> row}}{{/each}} \\{{ $kept }}",
  });
  await ws.ok("build :t");
  expect(ws.read("bk-bin/t.txt")).toBe("<a & 'b'> tester eu [80] [1][2] {{ $kept }}");
});

test.each([
  ["one\n  {{regoin}}", /t.hbs:2:5: the template uses "regoin".*did you mean "region"/s],
  ["{{> row}}", /row.hbs:1:4: the template uses "n"/],
  ["{{json nothing}}", /t.hbs:1:\d+: /],
  ["\n{{#if by}}", /t.hbs:2: bad template/],
])("%j is refused", async (text, expected) => {
  expect(await workspace({ ...files, "t.hbs": text }).fails("build :t")).toMatch(expected);
});
