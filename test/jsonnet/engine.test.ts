import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { formatDiagnostic } from "../../src/base/diagnostic.ts";
import { BkError, evaluate, evaluateMulti, evaluateStream, parse, placeAt } from "../../src/jsonnet/index.ts";

const inline = (code, options) =>
  evaluate({ code: `std.toString(${code})`, name: "t" }, { ...options, stringOutput: true }).trimEnd();
const table = (text) =>
  text
    .trim()
    .split("\n")
    .map((line) => line.trim().split(" => "));
const importerOf =
  (files, reads = []) =>
  (path) => ({
    path,
    digest: files[path],
    read: () => reads.push(path) && files[path],
  });

function errorOf(code, options) {
  try {
    evaluate({ code, name: "t" }, options);
  } catch (error) {
    if (error instanceof BkError) return error.diagnostic;
    throw error;
  }
  expect.unreachable();
}

describe("the language", () => {
  test.each(
    table(String.raw`
      [0.1, 1e21, -0, 1e-7, 1_000.5, 5 % -3, 1 << 40, ~1, 1 / 33554432] => [0.10000000000000001, 1000000000000000000000, -0, 9.9999999999999995e-08, 1000.5, 2, 1099511627776, -2, 2.9802322387695312e-08]
      { a: 1, b: self.a + 1, c: { d: $.b } } { a: 10 } => {"a": 10, "b": 11, "c": {"d": 11}}
      { a: [1], h:: 1, v:: 2 } + { a+: [2], h: 3, v::: super.v, has: ['a' in super, 'z' in super] } => {"a": [1, 2], "has": [true, false], "v": 2}
      local mixin = { n+: 1 }; ({ n: 0 } + mixin + (mixin + mixin)).n => 3
      local base = { fixed: 1, late: self.x }; [(base { x: i }).late + base.fixed for i in [1, 2]] => [2, 3]
      { local v = k + self.x, [k]: v for k in ['a', 'b'] if k != null } + { x:: '!' } => {"a": "a!", "b": "b!"}
      { [null]: 1, __proto__: 2, constructor: 3, '10': 4, '9': 5 } => {"10": 4, "9": 5, "__proto__": 2, "constructor": 3}
      local a = b, b = 1, f(x, y=x + a) = [x, y]; f(y=5, x=2) + f(1) => [2, 5, 1, 2]
      [[error 'unused', 1][1], { a: error 'unused', b: 2 }.b, (function(x) 3)(error 'unused')] => [1, 2, 3]
      local f(n, sum) = if n == 0 then sum else f(n - 1, sum + n) tailstrict; f(200000, 0) => 20000100000
      [std.length('a😀'), 'a😀b'[2], 'a😀b'[1:2], '\uffff' < '😀', [1, 2, 3, 4][-3::2]] => [2, "b", "😀", true, [2, 4]]
      [1 + 'a', 'a' + [1], @'a''\', [1, [2]] < [1, [3]], { a: 1, b:: 2 } == { a: 1 }] => ["1a", "a[1]", "a'\\", true, true]
      std.foldl(function(sum, i) sum { ['f' + i]: i }, std.range(1, 20000), {}).f1 => 1
    `),
  )("%s", (code, expected) => expect(inline(code)).toBe(expected));

  test("text blocks", () => {
    expect(inline("[|||\n  a\n\n   b\n|||, |||-\n\tc\n|||]")).toBe('["a\\n\\n b\\n", "c"]');
  });

  test("output is laid out as the jsonnet command does it", () => {
    expect(evaluate({ code: "{ b: [1, {}], a: [], c: '\\u007f' }" })).toBe(
      '{\n   "a": [ ],\n   "b": [\n      1,\n      { }\n   ],\n   "c": "\\u007f"\n}\n',
    );
  });
});

describe("the standard library", () => {
  test.each(
    table(String.raw`
      '%5.2f|%-4d|%04X|%+.1e|%g|%c|%s|%%|%*d' % [3.14159, 7, 255, 12345, 0.5, 65, [1], 3, 1] => _3.14|7   |00FF|+1.2e+04|0.5|A|[1]|%|  1
      '%(a)s %(b)03d' % { a: 'x', b:: -5 } => x -05
      [std.splitLimitR('a.b.c', '.', 1), std.stripChars('..a.', '.'), std.findSubstr('aa', '😀aaa'), std.trim(' a\n')] => [["a.b", "c"], "a", [1, 2], "a"]
      [std.escapeStringBash("'"), std.escapeStringDollars('$'), std.escapeStringXML('<'), std.parseHex('fF')] => ["''\"'\"''", "$$", "&lt;", 255]
      [std.join([0], [[1], null, [2]]), std.flatMap(function(c) c + c, 'ab'), std.remove([1, 2, 1], 1), std.avg([1, 2])] => [[1, 0, 2], "aabb", [2, 1], 1.5]
      [std.sort(['bb', 'c', 'a'], std.length), std.setDiff([1, 2, 3], [2]), std.setUnion([1], [0, 1]), std.maxArray([], onEmpty=0)] => [["c", "a", "bb"], [1, 3], [0, 1], 0]
      [std.mergePatch({ a: { b: 1, c: 2 } }, { a: { b: null }, d: 3 }), std.prune({ a: [{}, null], b: 0 })] => [{"a": {"c": 2}, "d": 3}, {"b": 0}]
      [{ a: 1 } + std.objectRemoveKey({ a: 2, b: self.a }, 'a'), std.get({ h:: 1 }, 'h', 2, false)] => [{"a": 1, "b": 1}, 2]
      [std.pow(10, 21), std.round(-2.5), std.mantissa(10), std.exponent(10), std.clamp(5, 1, 3)] => [1000000000000000000000, -3, 0.625, 4, 3]
      [std.base64('é'), std.decodeUTF8(std.base64DecodeBytes('w6k=')), std.md5('')[:8], std.sha3('')[:8]] => ["w6k=", "é", "d41d8cd9", "a69f73cc"]
      [std.parseYaml('a: [yes, 010, &x {b: ~}, *x]'), std.parseYaml('1\n---\n2')] => [{"a": [true, 8, {"b": null}, {"b": null}]}, [1, 2]]
      [std.manifestYamlDoc({ a: [{ b: 'x\n' }, [0.1]], on: {} }, quote_keys=false)] => ["a:\n- b: |\n    x\n-\n  - 0.1\n\"on\": {}"]
      [std.manifestJsonEx({ a: [], b: 0.1 }, ' '), std.manifestPython({ a: [null, true] })] => ["{\n \"a\": [\n\n ],\n \"b\": 0.1\n}", "{\"a\": [None, True]}"]
      [std.manifestToml({ a: [1], t: { b: [{ c: 1 }] } })] => ["a = [\n  1\n]\n\n[t]\n\n\n  [[t.b]]\n    c = 1"]
      [std.manifestIni({ sections: { s: { k: [1, 2] } } }), std.manifestXmlJsonml(['a', { b: 1 }, ['c'], 'd'])] => ["[s]\nk = 1\nk = 2\n", "<a b=\"1\"><c></c>d</a>"]
      [std.thisFile, (std { length(x):: 7 }).length([]), local std = { type: 1 }; std.type] => ["t", 7, 1]
      [std.native('regexSubst')('(a+)', 'baa', '<$1>'), std.native('escapeStringRegex')('a.b'), std.native('parseYaml')('on'), std.native('none')] => ["b<aa>", "a\\.b", ["on"], null]
      [std.native('manifestYamlFromJson')('{"b":[{"c":[1]}],"a":"1"}'), std.native('manifestJsonFromJson')('{"b":[ ],"a":1.0}', 1)] => ["a: \"1\"\nb:\n    - c:\n        - 1\n", "{\n \"b\": [],\n \"a\": 1.0\n}\n"]
    `),
  )("%s", (code, expected) => expect(inline(code)).toBe(expected.replace(/^_/, " ")));
});

describe("an error has its place, which ^ marks", () => {
  test.each(
    table(String.raw`
      { a: 1 ^b: 2 } => STATIC ERROR: expected "," or "}"
      if false then ^nope => STATIC ERROR: Unknown variable: nope
      { a: 1, ^a: 2 } => STATIC ERROR: Duplicate field: a
      [^self] => STATIC ERROR: self is used outside
      'a^\q' => STATIC ERROR: unknown escape
      [^{ a: 1 }.b] => RUNTIME ERROR: Field does not exist: b
      [0, ^1 - 'a'] => RUNTIME ERROR: Unexpected type string, expected number
      if ^1 then 2 => RUNTIME ERROR: Unexpected type number, expected boolean
      { ^assert self.a > 1 : 'too small', a: 1 } => RUNTIME ERROR: too small
      [^std.substr('a', 0.5, 1)] => from should be an integer
      [^std.range(0, 1e12)] => over the limit
      local f(x) = x; ^f(y=1) => RUNTIME ERROR: function has no parameter y
    `),
  )("%s", (marked, message) => {
    expect(errorOf(marked.replace("^", ""))).toMatchObject({
      message: expect.stringContaining(message),
      place: { column: marked.indexOf("^") + 1 },
    });
  });

  test("with a trace, and the field that was being manifested", () => {
    expect(formatDiagnostic(errorOf("local f() = error 'no';\n{ spec: { containers: [0, 1, { env: f() }] } }"))).toBe(
      [
        "t:1:13: RUNTIME ERROR: no",
        "  1 | local f() = error 'no';",
        "    |             ^",
        "  t:1:13-23  error 'no';",
        "  t:2:37-40  f() }] } }",
        "  while manifesting spec.containers[2].env",
      ].join("\n"),
    );
  });
});

describe("the library", () => {
  test("takes variables, arguments, native functions and a trace handler", () => {
    const traces = [];
    const output = evaluate(
      {
        code: "function(n, unset=0) std.trace('hi', [std.extVar('s'), std.extVar('c'), std.native('twice')({ n: n })])",
      },
      {
        externalVariables: { s: "1 + 1", c: { code: "1 + 1" } },
        topLevelArguments: { n: { code: "4" } },
        nativeFunctions: { twice: { parameters: ["of"], call: ({ n }) => ({ result: n * 2 }) } },
        onTrace: (message, { line }) => traces.push([message, line]),
      },
    );
    expect([JSON.parse(output), traces]).toEqual([["1 + 1", 2, { result: 8 }], [["hi", 1]]]);
  });

  test("gives files and streams", () => {
    expect([...evaluateMulti({ code: "{ b: 1, a: 2 }" })]).toEqual([
      ["a", "2\n"],
      ["b", "1\n"],
    ]);
    expect(evaluateStream({ code: "['x']" }, { stringOutput: true })).toEqual(["x\n"]);
  });

  test("parses a file once for each digest, and keeps no value from one evaluation for the next", () => {
    const [files, reads] = [{ lib: "{ v: std.extVar('v') }" }, []];
    const run = (v) => inline("(import 'lib').v", { importer: importerOf(files, reads), externalVariables: { v } });
    expect([run("a"), run("b"), reads.length]).toEqual(["a", "b", 1]);
    files.lib = "{ v: 'edited' }";
    expect(run("c")).toBe("edited");
  });

  test("imported JSON means what it would as Jsonnet", () => {
    const run = (text) => inline("import 'a.json'", { importer: importerOf({ "a.json": text }) });
    expect(run('{"b": {"__proto__": "\\":"}, "a": [1.50]}')).toBe('{"a": [1.5], "b": {"__proto__": "\\":"}}');
    expect(run("{ a: 1 } // Jsonnet in a .json file")).toBe('{"a": 1}');
    expect(() => run('{"a": 1, "a": 2}')).toThrow("Duplicate field");
    expect(() => run("[1e999]")).toThrow("too large");
  });

  test("parses to a tree with positions", () => {
    const code = "local a = 1;\n{ b: a }";
    const { value } = parse(code).body.fields[0];
    expect([value.type, placeAt("t", code, value.start)]).toMatchObject(["variable", { line: 2, column: 6 }]);
  });
});

test("any text gives a result or an error with a place", () => {
  const words =
    "( ) [ ] { } , : :: +: . ; = + - % == 1 'a' x a self super $ for in if then else local function std.length ||| \n".split(
      " ",
    );
  const program = fc
    .array(fc.constantFrom(...words), { maxLength: 14 })
    .map((parts) => `local x = [1]; { a: ${parts.join(" ")} }.a == 1`);
  fc.assert(
    fc.property(fc.oneof(program, fc.string({ unit: "binary" })), (code) => {
      try {
        evaluate({ code });
      } catch (error) {
        expect(error.diagnostic?.place?.line, error.stack).toBeGreaterThan(0);
      }
    }),
    { seed: 1, numRuns: Number(process.env.BK_PROPERTY_RUNS ?? 3000) },
  );
});
