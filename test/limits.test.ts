import fs from "node:fs";
import { afterEach, describe, expect, test, vi } from "vitest";
import { BkError } from "../src/base/diagnostic.ts";
import { evaluate } from "../src/jsonnet/index.ts";
import { workspace } from "./support/workspace.ts";

// Limits are lowered here, so that reaching them is cheap.
afterEach(() => vi.unstubAllEnvs());

describe("Jsonnet", () => {
  function refusal(code) {
    try {
      evaluate({ code, name: "t.jsonnet" });
    } catch (error) {
      if (!(error instanceof BkError)) throw error;
      expect(error.diagnostic.place?.file).toBe("t.jsonnet");
      return error.diagnostic.fix;
    }
  }
  const repeated = (step, start) => `std.foldl(function(a, _) ${step}, std.range(1, 60), ${start})`;
  const [arrays, objects] = [repeated("[a, a]", "'x'"), repeated("{ a: a, b: a }", "1")];

  test.each([
    "local f(n) = if n == 0 then 1 else f(n - 1) + f(n - 1); f(60)",
    "local f(n) = f(n + 1) tailstrict; f(0)",
    "{ n: 60, a: if $.n == 0 then 1 else local n = $.n - 1; self { n: n }.a + self { n: n }.a }.a",
    "local r = std.range(1, 999); [0 for a in r for b in r for c in r for d in r if false]",
    repeated("a + a", "{ a: 1 }"),
    arrays,
    objects,
    `${arrays} == ${arrays}`,
    `${arrays} < ${arrays}`,
    `${objects} == ${objects}`,
    ...["deepJoin", "flattenDeepArray", "prune", "manifestYamlDoc", "manifestPython"].map((f) => `std.${f}(${arrays})`),
    ...["prune", "manifestYamlDoc", "manifestToml"].map((f) => `std.${f}(${objects})`),
    `std.manifestXmlJsonml(${repeated("['p', a, a]", "'x'")})`,
  ])("endless work runs out of steps: %s", (code) => {
    vi.stubEnv("BK_MAX_JSONNET_STEPS", "10000");
    expect(refusal(code)).toContain("BK_MAX_JSONNET_STEPS");
  });

  test.each([
    repeated("a + a", "[1]"),
    repeated("std.flattenArrays([a, a])", "[1]"),
    repeated("std.join(a, [a, a])", "[1]"),
    repeated("std.flatMap(function(_) a, a)", "[1, 2]"),
    "std.range(1, 1e12)",
    ...["stringChars(s)", "encodeUTF8(s)", "split(s, 'x')"].map(
      (call) => `local s = std.repeat('x', 1e6); std.${call}`,
    ),
  ])("no array outgrows its limit: %s", (code) => {
    vi.stubEnv("BK_MAX_JSONNET_LENGTH", "100000");
    expect(refusal(code)).toContain("BK_MAX_JSONNET_LENGTH");
  });

  test.each([repeated("a + a", "'x'"), "std.repeat('x', 1e12)"])("no string outgrows its limit: %s", (code) => {
    expect(refusal(code)).toContain("BK_MAX_JSONNET_STRING");
  });

  test("an object that holds itself is nested too deeply", () => {
    expect(refusal("{ a: self }")).toContain("BK_MAX_NESTING");
  });

  test("each evaluation has steps of its own", () => {
    vi.stubEnv("BK_MAX_JSONNET_STEPS", "1000");
    for (let i = 0; i < 5; i++) expect(evaluate({ code: "std.length([x for x in std.range(1, 300)])" })).toBe("300\n");
  });

  test("memory runs out before Node's heap does", async () => {
    const ws = workspace({ "t.jsonnet": "local r = std.range(1, 5000); [{ a: x } for x in r for y in r]" });
    const fails = (env) => ws.fails("jsonnet t.jsonnet", { env });
    expect(await fails({ BK_MAX_MEMORY_MB: "20" })).toMatch(/t\.jsonnet:1:.*BK_MAX_MEMORY_MB/s);
    expect(await fails({ NODE_OPTIONS: "--max-old-space-size=96" })).toMatch(/t\.jsonnet:1:.*--max-old-space-size/s);
  });
});

test("Starlark counts its walks through values that share their parts, and its memory", async () => {
  const uses = ["str(a)", "a == b", "{a: 1}", "json.encode(a)", "native.filegroup(name = 'x', tags = a)"];
  const doubling = "def f():\n  a, b = (1,), (1,)\n  for _ in range(60): a, b = (a, a), (b, b)\n  ";
  const ws = workspace({ "memory/BUILD": "x = [[i] for i in range(10000000)]" });
  for (const [i, use] of uses.entries())
    ws.write({ [`p${i}/BUILD`]: 'load(":f.bzl", "f")\nf()', [`p${i}/f.bzl`]: doubling + use });
  for (const i of uses.keys()) {
    const error = await ws.fails(`query //p${i}:all`, { env: { BK_MAX_STARLARK_STEPS: "10000" } });
    expect(error).toMatch(/f\.bzl:4:.*BK_MAX_STARLARK_STEPS/s);
  }
  const error = await ws.fails("query //memory:all", { env: { BK_MAX_MEMORY_MB: "20" } });
  expect(error).toMatch(/memory\/BUILD:1:.*BK_MAX_MEMORY_MB/s);
});

test("a file of very many values runs out of memory while it is parsed", async () => {
  const list = `[${"1,".repeat(2_000_000)}]`;
  const ws = workspace({ BUILD: `x = ${list}`, "a.jsonnet": list, "kustomization.yaml": `resources: ${list}` });
  const fails = (args) => ws.fails(args, { env: { BK_MAX_MEMORY_MB: "20" } });
  expect(await fails("query //:all")).toMatch(/BUILD.*BK_MAX_MEMORY_MB/s);
  expect(await fails("jsonnet a.jsonnet")).toMatch(/a\.jsonnet.*BK_MAX_MEMORY_MB/s);
  expect(await fails("kustomize .")).toMatch(/kustomization\.yaml.*BK_MAX_MEMORY_MB/s);
});

test("a file that is too large is named, and never read", async () => {
  const ws = workspace({
    "k/kustomization.yaml": "resources: [big.yaml]",
    "k/big.yaml": "",
    "big.jsonnet": "",
    "big/BUILD": "",
    "inner/WORKSPACE.json": "",
  });
  for (const file of ["k/big.yaml", "big.jsonnet", "big/BUILD", "inner/WORKSPACE.json"])
    fs.truncateSync(ws.path(file), 3 * 2 ** 30);
  expect(await ws.fails("kustomize k")).toMatch(/k\/big\.yaml.*BK_MAX_FILE_BYTES/s);
  expect(await ws.fails("jsonnet big.jsonnet")).toMatch(/big\.jsonnet.*BK_MAX_FILE_BYTES/s);
  expect(await ws.fails("query //big:all")).toMatch(/big\/BUILD.*BK_MAX_FILE_BYTES/s);
  expect(await ws.fails("query //...", { cwd: "inner" })).toMatch(/WORKSPACE\.json.*BK_MAX_FILE_BYTES/s);
  const env = { BK_MAX_FILE_BYTES: "100" };
  expect(await ws.fails("jsonnet /dev/zero", { env })).toMatch(/\/dev\/zero.*BK_MAX_FILE_BYTES/s);
  expect(await ws.fails("jsonnet -", { env, input: " ".repeat(101) })).toMatch(/<stdin>.*BK_MAX_FILE_BYTES/s);
});

test("nesting, aliases, recursion and time each name their file and their limit", async () => {
  const deep = "[".repeat(50_000) + "]".repeat(50_000);
  const head = "apiVersion: v1\nkind: ConfigMap\nmetadata: {name: a}\n";
  const aliases = Array.from({ length: 40 }, (_, i) => `a${i + 1}: &a${i + 1} [*a${i}, *a${i}]\n`).join("");
  const ws = workspace({
    BUILD: `[k8s_object(name = f.replace(".", "_"), template = f) for f in ["deep.yaml", "deep.json", "aliases.yaml"]]
[jsonnet_to_json(name = f, src = f + ".jsonnet", outs = [f + ".out"]) for f in ["nested", "imports", "endless"]]
kustomize(name = "k", kustomization = "kustomization.yaml", srcs = ["aliases.yaml"])
genrule(name = "slow", outs = ["slow.txt"], cmd = "sleep 600")`,
    "deep.yaml": `${head}data: ${deep}`,
    "deep.json": `{"apiVersion": "v1", "kind": "ConfigMap", "metadata": {"name": "a"}, "data": ${deep}}`,
    "aliases.yaml": `${head}a0: &a0 [x]\n${aliases}`,
    "kustomization.yaml": "resources: [aliases.yaml]",
    "nested.jsonnet": deep,
    "imports.jsonnet": "import 'imports.jsonnet'",
    "endless.jsonnet": "local f(n) = 1 + f(n + 1); f(0)",
    "p/BUILD": `x = ${deep}`,
  });
  const env = { BK_MAX_JSONNET_DEPTH: "200", BK_MAX_STACK_MB: "4" };
  const errors = (await ws.fails("build --keep_going -- //:all -//:slow", { env })).split(/^error: /m);
  for (const expected of [
    /^deep\.yaml.*BK_MAX_NESTING/s,
    /^deep\.json.*BK_MAX_NESTING/s,
    /^nested\.jsonnet.*BK_MAX_NESTING/s,
    /^imports\.jsonnet.*BK_MAX_STACK_MB/s,
    /^endless\.jsonnet.*BK_MAX_JSONNET_DEPTH/s,
  ])
    expect(errors).toContainEqual(expect.stringMatching(expected));
  expect(errors.filter((error) => /^aliases\.yaml.*BK_MAX_YAML_ALIAS_NODES/s.test(error))).toHaveLength(2);
  expect(await ws.fails("query //p:all")).toMatch(/p\/BUILD:1:.*BK_MAX_NESTING/s);
  const late = await ws.fails("build //:slow", { env: { BK_MAX_ACTION_SECONDS: "1" } });
  expect(late).toMatch(/BUILD:4.*BK_MAX_ACTION_SECONDS/s);
});
