import { expect, test } from "vitest";
import { formatDiagnostic } from "../../src/base/diagnostic.ts";
import { mayNameImageLabel, replaceImages } from "../../src/manifest/images.ts";
import { findObjects, readDocuments } from "../../src/manifest/read.ts";
import { toJsonText } from "../../src/yaml/data.ts";

const hex = "0123456789abcdef".repeat(4);
const pinned = `r.io/web@sha256:${hex}`;
const web = { names: ["r.io/web:dev", "web", "//shop:image"], digest: `sha256:${hex}`, pinned };

function replace(spec, warnings = []) {
  const objects = findObjects(
    readDocuments(`apiVersion: a.io/v1\nkind: X\nmetadata: {name: web}\nspec: ${spec}`, "t.yaml"),
  );
  replaceImages(objects, [web], { warn: (warning) => warnings.push(formatDiagnostic(warning)) });
  return JSON.parse(toJsonText(objects[0].object));
}

test("replaces a whole string in any kind and field, beside an image field that is no string", () => {
  expect(replace('{image: {tag: 1}, runner: "//shop:image", args: [r.io/web:dev], imageName: web}').spec).toEqual({
    image: { tag: 1 },
    runner: pinned,
    args: [pinned],
    imageName: pinned,
  });
});

test("replaces part of a string only through a placeholder", () => {
  const { spec } = replace(
    '["--image=r.io/web:dev", "--image={{r.io/web:dev}}", "{{ //shop:image.digest }}", "v{{web.short-digest}}", "{{ $x }}"]',
  );
  expect(spec).toEqual(["--image=r.io/web:dev", `--image=${pinned}`, hex, "v0123456789", "{{ $x }}"]);
});

test("guesses at nothing", () => {
  const spec = { url: "redis://redis:6379", image: "redis:7", data: { image: "//cdn.example.com/a.png" } };
  expect(replace(JSON.stringify(spec)).spec).toEqual(spec);
});

test("a nickname does not replace names, labels or the program", () => {
  const same = { name: "web", serviceAccountName: "web", selector: { app: "web" }, command: ["web"] };
  const { metadata, spec } = replace(JSON.stringify({ ...same, image: "web" }));
  expect(spec).toEqual({ ...same, image: pinned });
  expect(metadata.name).toBe("web");
});

test("an undeclared label is an error in an image field or a placeholder, and a near one a warning elsewhere", () => {
  for (const spec of ["{image: //shop:imgae}", '["{{//shop:imgae}}"]', '{image: ":other"}']) {
    expect(() => replace(spec)).toThrow(/in spec.* of X\/web, is not among the target's images/);
    expect(mayNameImageLabel(spec)).toBe(true);
  }
  expect(mayNameImageLabel("image: r.io/web:dev\nurl: https://a")).toBe(false);
  const warnings = [];
  replace("{runner: //shop:imgae, path: //other/thing}", warnings);
  expect(warnings).toEqual([expect.stringMatching(/^t.yaml:4:16: .*did you mean "\/\/shop:image"/s)]);
});
