import { expect, test } from "vitest";
import { configMap } from "./support/gitops.ts";
import { workspace } from "./support/workspace.ts";

const crlf = (text) => text.replaceAll("\n", "\r\n");
const utf16 = (text) => Buffer.from(`\ufeff${crlf(text)}`, "utf16le");

const SAVED = {
  "with CRLF": crlf,
  "with CR": (text, name) => (name.endsWith(".env") ? text : text.replaceAll("\n", "\r")),
  "with a byte-order mark": (text) => `\ufeff${text}`,
  "as UTF-16 by PowerShell": utf16,
  "as big-endian UTF-16": (text) => utf16(text).swap16(),
  "with no final newline": (text) => text.trimEnd(),
};

const MAP = "apiVersion: v1\nkind: ConfigMap\nmetadata:\n  name: a\ndata:\n  text: |\n    café\n    two\n  k: v\n";
const DIGEST = `sha256:${"1".repeat(64)}`;
const pod = (image) =>
  `apiVersion: v1\nkind: Pod\nmetadata:\n  name: p\nspec:\n  containers:\n  - name: c\n    image: ${image}\n`;

/** One file of each kind that people write, in a package whose name has a space and an accent. */
const FILES = {
  "WORKSPACE.json": '// café\n{\n  "define": { "who": "café" },\n}\n',
  "WORKSPACE.lock.json": `{\n  "version": 1,\n  "images": { "localhost:5000/web:1": "${DIGEST}" }\n}\n`,
  ".bazelrc": "# café\nbuild --define=where=here\n",
  ".bazelignore": "# café\nignored\n",
  "ignored/BUILD": "not Starlark\n",
  "my é/BUILD": `# café
load(":defs.bzl", "TEXT")
genrule(name = "text", outs = ["text.txt"], cmd = "echo '%s' $(who) $(where) >\\"$@\\"" % TEXT)
jsonnet_to_json(name = "jsonnet", src = "a.jsonnet", outs = ["a.json"])
k8s_object(name = "from_yaml", template = "map.yaml")
k8s_object(name = "from_json", template = "map.json")
k8s_object(name = "locked", template = "pod.yaml")
kustomize(name = "overlay", kustomization = "kustomization.yaml", srcs = ["map.yaml", "patch.yaml", "a.env"])
golden_test(name = "golden", src = ":from_yaml", golden = "golden.yaml")
pipeline(name = "release", src = "steps.yaml")
`,
  "my é/defs.bzl": '# café\nTEXT = """one\ntwo""" + \\\n    "!"\n',
  "my é/a.jsonnet": "// café\n{\n  a: |||\n    café\n\n    two\n  |||,\n}\n",
  "my é/map.yaml": `# café\n---\n---\n${MAP}---\n`,
  "my é/map.json": `${JSON.stringify(JSON.parse(configMap("a", "café")), null, 2)}\n`,
  "my é/pod.yaml": pod("localhost:5000/web:1"),
  "my é/kustomization.yaml":
    "resources: [map.yaml]\npatches:\n- path: patch.yaml\nconfigMapGenerator:\n- {name: a, behavior: merge, envs: [a.env]}\n",
  "my é/patch.yaml": MAP.replace("k: v", "k: patched"),
  "my é/a.env": "# café\nA=café\nB=two words\n",
  "my é/golden.yaml": MAP,
  "my é/steps.yaml":
    "version: v0\nruns:\n- name: r\n  tasks:\n  - name: t\n    steps:\n    - run: |\n        x=café\n        test $x = café\n",
};

test.each(Object.entries(SAVED))("files saved %s mean what clean ones do", async (_, save) => {
  const ws = workspace(Object.fromEntries(Object.entries(FILES).map(([name, text]) => [name, save(text, name)])));
  await ws.ok("test //...");
  const output = (name) => ws.read(`bk-bin/my é/${name}`);
  expect(output("text.txt")).toBe("one\ntwo! café here\n");
  expect(JSON.parse(output("a.json"))).toEqual({ a: "café\n\ntwo\n" });
  expect(output("from_yaml.yaml")).toBe(MAP);
  expect(output("from_json.yaml")).toContain("  value: café\n");
  expect(output("locked.yaml")).toMatch(new RegExp(`image: localhost:5000/web(:1)?@${DIGEST}\n`));
  expect(output("overlay.yaml")).toContain("  A: café\n  B: two words\n  k: patched\n  text: |\n    café\n    two\n");
  await ws.ok(["run", "//my é:release"]);
});

test("data keeps its bytes, and so does a string that the jsonnet command would read", async () => {
  const ws = workspace({
    BUILD: `jsonnet_to_json(name = "j", src = "a.jsonnet", outs = ["a.json"], deps = [":data"])
jsonnet_library(name = "data", srcs = ["d.txt"])
kustomize(name = "k", kustomization = "kustomization.yaml", srcs = ["d.txt"])`,
    "a.jsonnet": crlf("[|||\n  a\n|||, importstr 'd.txt', importbin 'd.txt']\n\n"),
    "kustomization.yaml": "secretGenerator: [{name: a, files: [d.txt]}]",
    "d.txt": "\ufeffa\r\n",
  });
  await ws.ok("build //:j //:k");
  expect(JSON.parse(ws.read("bk-bin/a.json"))).toEqual(["a\r\n", "\ufeffa\r\n", [239, 187, 191, 97, 13, 10]]);
  expect(ws.read("bk-bin/k.yaml")).toContain("d.txt: 77u/YQ0K\n");
});

test("where the meaning is unclear, the error names the file, the line and the cause", async () => {
  const cases = {
    "twice.yaml": [`${MAP}  k: w\n`, /:10:.*"k"/],
    "twice.json": [configMap("a").replace('"kind"', '"kind": "Secret",\n"kind"'), /:2:.*"kind"/],
    "tab.yaml": [MAP.replace("  name", "\tname"), /:4:.*tab/],
    "latin.yaml": [Buffer.from(MAP, "latin1"), /:7:.*code page/],
    "pasted.yaml": [MAP.replace("kind: ", "kind:\u00a0"), /:\d:.*no-break/s],
    "fenced.yaml": [`\`\`\`yaml\n${MAP}\`\`\`\n`, /:1:.*code fence/s],
  };
  const ws = workspace({
    BUILD: '[k8s_object(name = f.replace(".", "_"), template = f) for f in glob(["*.*"], ["W*"])]',
  });
  for (const [name, [content]] of Object.entries(cases)) ws.write({ [name]: content });
  const errors = (await ws.fails("build --keep_going //...")).split(/^error: /m);
  for (const [name, [, cause]] of Object.entries(cases))
    expect(errors.find((error) => error.startsWith(name))).toMatch(cause);
});

test("__proto__ and constructor are ordinary keys", async () => {
  const yaml = "{__proto__: a, constructor: b, toString: c}";
  const json = '{"__proto__": "a", "constructor": "b", "toString": "c"}';
  const ws = workspace({
    "WORKSPACE.json": `{"define": ${json}, "action_env": ${json}}`,
    "__proto__/BUILD": `KEYS = ${json}
genrule(name = "constructor", outs = ["toString"], cmd = "echo $(__proto__)$(constructor) $$__proto__$$constructor >$@")
jsonnet_to_json(name = "__proto__", src = "a.jsonnet", outs = ["a.json"], ext_strs = KEYS, tla_strs = KEYS)
jsonnet_to_json(name = "many", src = "many.jsonnet", outs = ["__proto__.json", "valueOf"], multiple_outputs = True)
k8s_object(name = "object", template = "map.yaml")
kustomize(name = "overlay", kustomization = "kustomization.yaml", srcs = ["map.yaml"])
template(name = "text", src = "a.hbs", out = "text.txt", values = KEYS)
oci_image(name = "image", labels = KEYS, env = KEYS)`,
    "__proto__/a.jsonnet": `function(__proto__, constructor, toString)
  [__proto__, std.extVar("__proto__"), std.parseJson('${json}'), std.parseYaml("${yaml}"), "valueOf" in {}]`,
    "__proto__/many.jsonnet": '{ "__proto__.json": 1, valueOf: 2 }',
    "__proto__/map.yaml": `{apiVersion: constructor/v1, kind: constructor, metadata: {name: constructor}, data: ${yaml}}`,
    "__proto__/kustomization.yaml": `resources: [map.yaml]\nnamespace: constructor\ncommonAnnotations: ${yaml}`,
    "__proto__/a.hbs": "{{__proto__}}{{constructor}}{{toString}}",
  });
  await ws.ok("build --keep_going //...");
  const output = (name) => ws.read(`bk-bin/__proto__/${name}`);
  const keys = JSON.parse(json);
  expect(output("toString")).toBe("ab ab\n");
  expect(JSON.stringify(JSON.parse(output("a.json")))).toBe(JSON.stringify(["a", "a", keys, keys, false]));
  expect(output("object.yaml")).toContain("data:\n  __proto__: a\n  constructor: b\n  toString: c\n");
  expect(output("overlay.yaml").match(/__proto__: a\n +constructor: b\n +toString: c\n/g)).toHaveLength(2);
  expect(output("text.txt")).toBe("abc");
  const blob = (digest) => JSON.parse(output(`image/blobs/${digest.replace(":", "/")}`));
  const { config } = blob(blob(output("image.digest").trim()).config.digest);
  expect(JSON.stringify(config.Labels)).toBe(JSON.stringify(keys));
  expect(config.Env).toContain("__proto__=a");
});
