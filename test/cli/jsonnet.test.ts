import { expect, test } from "vitest";
import { folder } from "../support/workspace.ts";

test("takes the jsonnet command's flags, with no workspace", async () => {
  const dir = folder({
    "a/x": "'a'",
    "b/x": "'b'",
    "c/x": "'c'",
    "c/y": "'y'",
    "t.txt": "text\r\n",
    "n.jsonnet": "1 + 1",
  });
  const code = "function(s, c) [import 'x', import 'y', std.extVar('E'), std.extVar('f'), s, c, importbin 'a/x']";
  const args = "jsonnet -J a -J b -V E --ext-str-file f=t.txt -A s=a=b --tla-code-file c=n.jsonnet -".split(" ");
  const output = await dir.ok(args, { input: code, env: { E: "env", JSONNET_PATH: "c:a" } });
  expect(JSON.parse(output)).toEqual(["b", "y", "env", "text\r\n", "a=b", 2, [39, 97, 39]]);
  expect(await dir.ok("jsonnet -y -e [1,2]")).toBe("---\n1\n---\n2\n...\n");
  expect(await dir.ok("jsonnet -e -- -1")).toBe("-1\n");
});

test("writes files, but never outside their folder", async () => {
  const dir = folder();
  expect(await dir.ok("jsonnet -Scm out -e {'d/a':'x',b:'y'}")).toBe("out/b\nout/d/a\n");
  expect(dir.read("out/d/a")).toBe("x\n");
  expect(await dir.fails("jsonnet -m out -e {a:1,'../evil':1}")).toContain("does not name a file inside out");
  expect([dir.exists("evil"), dir.exists("out/a")]).toEqual([false, false]);
  expect(await dir.fails("jsonnet -o none/x -e 1")).toContain("pass -c");
});

test("deep recursion works, and endless recursion is a clean error", async () => {
  const dir = folder({
    "deep.jsonnet": "local f(n) = if n == 0 then 0 else 1 + f(n - 1); std.trace('once', 0) + f(50000)",
    "endless.jsonnet": "local f(n) = 1 + f(n + 1); f(0)",
  });
  expect(await dir.bk("jsonnet deep.jsonnet")).toMatchObject({
    stdout: "50000\n",
    stderr: "TRACE: deep.jsonnet:1 once\n",
  });
  expect(await dir.fails("jsonnet endless.jsonnet")).toContain(
    "endless.jsonnet:1:18: RUNTIME ERROR: max stack frames exceeded.",
  );
  expect(await dir.fails("jsonnet -s 100 deep.jsonnet")).toContain("max stack frames exceeded.");
});
