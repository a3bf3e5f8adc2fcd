import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { BkError, formatDiagnostic, SourceFile } from "../../src/base/diagnostic.ts";
import { executeFile } from "../../src/starlark/interpreter.ts";
import { Thread } from "../../src/starlark/thread.ts";
import { universe } from "../../src/starlark/universe.ts";
import { repr } from "../../src/starlark/values.ts";

function run(text, modules = {}, name = "t.bzl") {
  const load = (module) => run(modules[module], modules, module);
  return executeFile(new SourceFile(name, text), { predeclared: universe, load }, new Thread(() => {}));
}

function errorOf(text, modules) {
  try {
    run(text, modules);
  } catch (error) {
    if (error instanceof BkError) return error.diagnostic;
    throw error;
  }
  expect.unreachable();
}

/** Lines of `expression => its repr`. */
const table = (text) =>
  text
    .trim()
    .split("\n")
    .map((line) => line.trim().split(" => "));

test.each(
  table(String.raw`
    (1 << 70) + 1, -7 // 2, -7 % 3, 7 % -3, ~5, 6 ^ 3 => (1180591620717411303425, -4, 2, -2, -6, 5)
    9007199254740991 + 2 - 9007199254740992 => 1
    7 / 2, 1e100, 2.0, 7.5 // 2, float("-inf"), 1 == 1.0 => (3.5, 1e+100, 2.0, 3.0, -inf, True)
    int("0x1f", 0), int("-z", 36), int(2.9), int(True), 0o17, 0b11 => (31, -35, 2, 1, 15, 3)
    "%s|%r|%d|%x|%%|%f" % ("a", "a", 2.5, 255, 1) => "a|\"a\"|2|ff|%|1.000000"
    "{} {}".format(1, None) + "{b}{{{0!r}}}".format("x", b = 2) => "1 None2{\"x\"}"
    "a,b,c".rsplit(",", 1), "a=b=c".partition("="), " x ".strip(), "ab".replace("", "-", 2) => (["a,b", "c"], ("a", "=", "b=c"), "x", "-a-b")
    "hello wOrld".title(), "Ab".istitle(), "a\nb\r\n".splitlines(), "banana".count("an", 2) => ("Hello World", True, ["a", "b"], 1)
    "abc".endswith(("x", "c")), "abc".removeprefix("a"), "abc".rfind("z"), hash("ab") => (True, "bc", -1, 3105)
    "abcdef"[::-2], [1, 2, 3][-2:], range(10)[2:8:3], (1, 2)[5:] => ("fdb", [2, 3], range(2, 8, 3), ())
    [(x, y) for x in range(3) if x for y in "ab".elems() if y != "a"] => [(1, "b"), (2, "b")]
    {k: v for k, v in zip([2, 1, 2], ["a", "b", "c"])} | {"__proto__": 0} => {2: "c", 1: "b", "__proto__": 0}
    {1: "int"}[1.0], {(1, "a"): 2}.get((1, "a")), dict([("a", None)], b = 1).get("a", 5) => ("int", 2, None)
    sorted(["bb", "a", "cc"], key = len, reverse = True), max(1, 3, 2), min([[2], [1, 5]]) => (["bb", "cc", "a"], 3, [1, 5])
    (lambda a, b = 2, *c, d, **e: (a, b, c, d, e))(1, d = 4, f = 5) => (1, 2, (), 4, {"f": 5})
    struct(b = 1, a = [2]), getattr(struct(), "x", 3), dir(struct(z = 1)) => (struct(a = [2], b = 1), 3, ["z"])
    json.encode({"b": [1, 2.5], "a": struct(x = None)}) => "{\"a\":{\"x\":null},\"b\":[1,2.5]}"
    json.decode('{"n": 12345678901234567890, "f": 1.0}'), json.indent("[1,{}]", indent = " ") => ({"n": 12345678901234567890, "f": 1.0}, "[\n 1,\n {}\n]")
    0 or "x", 1 and [], not 1 in [2], 1 if None else 2 => ("x", [], True, 2)
    r"a\n" + '''b'c''' + "\x41\101" => "a\\nb'cAA"
  `),
)("%s", (expression, expected) => expect(repr(run(`x = ${expression}`).get("x"))).toBe(expected));

test("statements, closures and methods that change their receiver", () => {
  const program = `
def counter():
    seen = []
    def note(item):
        seen.append(item)
        return seen
    return note

def main():
    note, table = counter(), {"a": 1}
    for i, (left, right) in enumerate([(1, 2), (3, 4), (5, 6), (7, 8)]):
        if i == 0:
            continue
        elif i == 3:
            break
        note(left * right)
    same = note(0)
    same += [9]
    same.insert(0, same.pop()); same.remove(0)
    table["a"] += 1
    table.update(b = table.setdefault("c", 3))
    return note(1), table.popitem(), table

x = main()
`;
  expect(repr(run(program).get("x"))).toBe('([9, 12, 30, 1], ("a", 2), {"c": 3, "b": 3})');
});

describe("an error has its place, which ^ marks", () => {
  test.each(
    table(String.raw`
      x = [1, 2 ^3] => expected "," or "]"
      x = ^(1, => never closed
      x = ^"abc => never closed
      x = "a^\d" => invalid escape
      def f():⏎→^pass => a tab
      x = 1 < 2 ^< 3 => cannot be chained
      ^while True: pass => reserved word
      x = ^lenn([]) => "lenn" is not defined
      x = 1⏎^x = 2 => cannot be assigned again
      ^if True: pass => only inside functions
      x = dict(a = 1, ^a = 2) => given twice
      x = {"a": 1, ^"a": 2} => given twice
      x = "a" ^+ 1 => unsupported operation: string + int
      x = [].^apend => no field or method "apend"
      x = {"a": 1}[^"b"] => no key "b"
      x = 1 ^// 0 => division by zero
      def f(): return ^f()⏎x = f() => no recursion
      def f(a): pass⏎x = ^f() => needs "a"
      def f():⏎  x = [1]⏎  for i in x: ^x.append(i)⏎f() => while a loop runs
      def f():⏎  print(^y)⏎  y = 1⏎f() => before it has a value
      ^a, b = 1, 2, 3 => 3 values to unpack
      x = "a" ^* (1 << 40) => over the limit
      x = ^list(range(1 << 40)) => over the limit
      x = [1]⏎x.append(x)⏎y = ^json.encode(x) => nested too deeply
    `),
  )("%s", (marked, message) => {
    const text = marked.replaceAll("⏎", "\n").replaceAll("→", "\t");
    const before = text.slice(0, text.indexOf("^")).split("\n");
    expect(errorOf(text.replace("^", ""))).toMatchObject({
      message: expect.stringContaining(message),
      place: { line: before.length, column: before.at(-1).length + 1 },
    });
  });
});

test("what a loaded file defines is frozen, and the error shows the calls that led there", () => {
  const error = errorOf('load("m", "note")\nnote(1)', { m: "_SEEN = {0: []}\ndef note(x):\n  _SEEN[0].append(x)" });
  expect(formatDiagnostic(error)).toMatch(/^m:3:3: this list is frozen.*from t\.bzl:2:1: note\(1\)/s);
});

test("a loop that would run for ever is stopped", () => {
  vi.stubEnv("BK_MAX_STARLARK_STEPS", "10000");
  expect(errorOf("def f():\n  for i in range(1 << 50): pass\nf()").fix).toContain("BK_MAX_STARLARK_STEPS");
  vi.unstubAllEnvs();
});

test("any text gives a result or an error with a place", () => {
  const words =
    'x = ( ) [ ] { } , : . + - * ** % 1 2.5 "s" for in if else not lambda def return f len range None \n \n__ \\'.split(
      " ",
    );
  const program = fc
    .array(fc.constantFrom(...words), { maxLength: 14 })
    .map((parts) => `x = ${parts.join(" ").replaceAll("_", " ")}`);
  fc.assert(
    fc.property(fc.oneof(program, fc.string({ unit: "binary" })), (text) => {
      try {
        run(text);
      } catch (error) {
        expect(error.diagnostic?.place?.line, error.stack).toBeGreaterThan(0);
      }
    }),
    { seed: 1, numRuns: Number(process.env.BK_PROPERTY_RUNS ?? 3000) },
  );
});
