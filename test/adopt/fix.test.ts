import { expect, test } from "vitest";
import { insert, planAddition } from "../../src/adopt/edit-build-file.ts";
import { workspace } from "../support/workspace.ts";

test.each([
  ['r(name = "a")', 'r(name = "a", srcs = ["x"])'],
  ['r(\n  name = "a"  # why\n)', 'r(\n  name = "a",  # why\n  srcs = ["x"],\n)'],
  ["r(srcs = [])", 'r(srcs = ["x"])'],
  ["r(srcs = ['a',])", "r(srcs = ['a', \"x\",])"],
  ['r(srcs = [\r\n    "a",  # keep\r\n])', 'r(srcs = [\r\n    "a",  # keep\r\n    "x",\r\n])'],
  ['r(srcs = glob(["*"]), **rest)', 'r(srcs = glob(["*"]) + ["x"], **rest)'],
  ["r(srcs = A if B else C)", 'r(srcs = (A if B else C) + ["x"])'],
  ['macro(name = "a")', undefined],
])("adding to %j", (text, expected) => {
  const insertions = planAddition(text, {
    place: { file: "BUILD", line: 1, column: 1 },
    rule: "r",
    attribute: "srcs",
    item: "x",
  });
  expect(insertions && insert(text, insertions)).toBe(expected);
});

test("bk fix adds files, libraries, bases, exports and visibility until the build passes", async () => {
  const ws = workspace({
    "lib/BUILD": '# Shared.\njsonnet_library(name = "lib", srcs = ["a.libsonnet"])',
    "lib/a.libsonnet": "importstr 'note.txt'",
    "lib/note.txt": "note",
    "app/main.jsonnet": "[import 'lib/a.libsonnet', import 'near.json']",
    "app/near.json": "1",
    "app/BUILD":
      '[jsonnet_to_json(\n    name = n,  # one each\n    src = "main.jsonnet",\n    outs = [n + ".json"],\n) for n in ["x", "y"]]\n',
    "base/BUILD":
      'kustomize(name = "base", kustomization = "kustomization.yaml", visibility = ["//visibility:public"])',
    "base/kustomization.yaml": "resources: [map.yaml]",
    "base/map.yaml": "{apiVersion: v1, kind: ConfigMap, metadata: {name: m}}",
    "prod/BUILD": 'kustomize(name = "prod", kustomization = "kustomization.yaml")',
    "prod/kustomization.yaml": "resources: [../base]",
  });
  expect(await ws.fails("build //app:x")).toContain('or run "bk fix"');
  expect(await ws.ok("fix")).toContain('prod/BUILD: added "//base" to deps of //prod:prod');
  await ws.ok("build //...");
  expect(ws.read("app/BUILD")).toBe(
    '[jsonnet_to_json(\n    name = n,  # one each\n    src = "main.jsonnet",\n    outs = [n + ".json"],\n    deps = ["//lib"],\n    data = ["//lib:note.txt", "near.json"],\n) for n in ["x", "y"]]\n',
  );
  expect(ws.read("lib/BUILD")).toBe(
    '# Shared.\njsonnet_library(name = "lib", srcs = ["a.libsonnet"], visibility = ["//app:__pkg__"])\n\nexports_files(["note.txt"])\n',
  );
  ws.write({ "app/main.jsonnet": "import 'nowhere.json'" });
  expect(await ws.fails("fix")).toContain("nowhere.json does not exist");
});
