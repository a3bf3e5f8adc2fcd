// Each parser's own tests feed it jumbled text. These reach what lies behind the parsers, and the YAML reader.
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { BkError, SourceFile } from "../src/base/diagnostic.ts";
import { evaluate } from "../src/jsonnet/index.ts";
import { executeFile } from "../src/starlark/interpreter.ts";
import { Thread } from "../src/starlark/thread.ts";
import { universe } from "../src/starlark/universe.ts";
import { toData } from "../src/yaml/nodes.ts";
import { readYaml } from "../src/yaml/read.ts";

for (const name of ["JSONNET_STEPS", "STARLARK_STEPS", "JSONNET_LENGTH", "STARLARK_LENGTH"])
  vi.stubEnv(`BK_MAX_${name}`, "100000");

function expectResultOrPlacedError(texts, read) {
  const holds = (text) => {
    try {
      read(text);
    } catch (error) {
      if (!(error instanceof BkError)) throw error;
      expect(error.diagnostic.place?.file).toBe("t");
    }
  };
  fc.assert(fc.property(texts, holds), { seed: 1, numRuns: Number(process.env.BK_PROPERTY_RUNS ?? 3000) });
}

const oneOf = (text) => fc.constantFrom(...text.trim().split(/\s+/));

/** Calls and operations on awkward values, nested. */
function expressions(values, functions, operators) {
  return fc.letrec((tie) => ({
    any: fc.oneof({ maxDepth: 2 }, values, values, tie("compound")),
    compound: fc.oneof(
      {
        weight: 4,
        arbitrary: fc.tuple(functions, fc.array(tie("any"), { maxLength: 3 })).map(([f, a]) => `${f}(${a})`),
      },
      fc.tuple(tie("any"), operators, tie("any")).map(([a, operator, b]) => `((${a}) ${operator} (${b}))`),
      fc.tuple(tie("any"), fc.array(values, { maxLength: 3 })).map(([a, bounds]) => `(${a})[${bounds.join(" : ")}]`),
    ),
  })).compound;
}

test("any use of Jsonnet's library gives a result or an error with a place", () => {
  const names = JSON.parse(evaluate({ code: "std.objectFieldsAll(std)" }));
  const values =
    oneOf(`null true 0 -1 2 0.5 1e15 -1e308 '' 'a' '😀é' '__proto__' '%s' '%*.*f' '%(a)5d' '{"a":[1]}' [] [1,2]
    ['a','b'] [[1],[]] [null] [{a:1}] {} {a:1} {a:{b:[]},c::2} {__proto__:'x'} function(x)x function(a,b)a`);
  const functions = fc.constantFrom(...names.map((name) => `std.${name}`));
  const programs = expressions(values, functions, oneOf("+ - * / % == < in & << >> &&"));
  expectResultOrPlacedError(programs, (code) => evaluate({ code, name: "t" }));
});

test("any use of Starlark's built-ins gives a result or an error with a place", () => {
  const run = (text) =>
    executeFile(new SourceFile("t", text), { predeclared: universe, load: () => new Map() }, new Thread(() => {}));
  const methods = ["'a%sb{}'", "[1,2]", "{'a':1}"].flatMap((receiver) =>
    run(`x = ' '.join(dir(${receiver}))`)
      .get("x")
      .split(" ")
      .map((name) => `${receiver}.${name}`),
  );
  const values =
    oneOf(`None True 0 -1 2 0.5 1000000000000 99999999999999999999 1e308 float('nan') '' 'a' '😀é' '__proto__'
    '%d%r' '{0}{a}' [] [1,2] ['a','b'] [(1,2)] () (1,'a') {} {'a':1} range(3) range(1<<50) len`);
  const functions = fc.constantFrom(...universe.keys(), ...methods);
  const programs = expressions(values, functions, oneOf("+ - * / // % == < in & | ^ << >> and"));
  expectResultOrPlacedError(programs, (code) => run(`x = ${code}`));
});

test("any text is YAML or an error with a place", () => {
  const piece = fc.oneof(
    oneOf(
      `a 1 0x 1e3 ~ : - ? , [ ] { } # &a *a << !!str !!int !!binary !x | >- |2 ' " \\ \\u --- ... %YAML __proto__ 😀`,
    ),
    fc.constantFrom(" ", ": ", "- ", "\n", "\n  ", "\t", "\r", "\ufeff"),
  );
  const texts = fc.oneof(fc.string({ unit: piece, maxLength: 20, size: "max" }), fc.string({ unit: "binary" }));
  expectResultOrPlacedError(texts, (text) => readYaml(text, "t").map((document) => toData(document, "1.1")));
});
