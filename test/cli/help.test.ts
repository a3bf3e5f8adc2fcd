import { execa } from "execa";
import { expect, test } from "vitest";
import { checkout, folder, workspace } from "../support/workspace.ts";

const files = { "shop/web/BUILD": 'k8s_object(name = "dev", template = "t.yaml")', "shop/web/t.yaml": "" };

test("bk help explains a rule from its schema", async () => {
  const dir = folder();
  expect(await dir.ok("help golden_test")).toMatch(
    /golden \(label, required\)\n +The expected text\..*It also takes name, visibility.*flaky/s,
  );
  expect(await dir.ok("help kustomize")).toMatch(/^Usage: bk kustomize.*The rule kustomize/s);
  expect(await dir.fails("help genrul")).toContain('did you mean "genrule"?');
});

test.each([
  ["bk bui", ["build"]],
  ["bk test --upd", ["--update"]],
  ["bk build //s", ["//shop/"]],
  ["bk build //shop/w", ["//shop/web:"]],
  ["bk run //shop/web:d", ["dev"]],
  ["bk run //shop/web:dev.ap", ["dev.apply"]],
  ["bk run //nowhere:", []],
])("bash completes %j", async (line, expected) => {
  const ws = workspace(files);
  const script = `eval "$("$1" completion bash)"; COMP_LINE=$2 COMP_POINT=\${#2}; _bk "$1"; printf '%s\\n' "\${COMPREPLY[@]}"`;
  const { stdout } = await execa("bash", ["-c", script, "-", `${checkout}/bk`, line], {
    cwd: ws.root,
    env: ws.env,
    extendEnv: false,
  });
  expect(stdout.split("\n").filter(Boolean)).toEqual(expected);
});

test("bk doctor fails for what every build needs, and only notes the rest", async () => {
  const ws = workspace({ ...files, "WORKSPACE.json": '{"tools": {"helm": {"path": "none"}}}' });
  expect(await ws.ok("doctor")).toMatch(
    /ok {3}workspace {2}1 target.*ok {3}kubectl +Client Version.*note helm .*needed for charts/s,
  );
  ws.write({ BUILD: "(" });
  expect(await ws.bk("doctor")).toMatchObject({
    exitCode: 1,
    stdout: expect.stringContaining("FAIL workspace  BUILD:1:1: syntax error"),
  });
});

test("there is colour only when it is asked for", async () => {
  const ws = workspace();
  const isColoured = async (env) => (await ws.fails("build //:x", { env })).includes("\x1b[");
  expect([
    await isColoured({}),
    await isColoured({ FORCE_COLOR: "1" }),
    await isColoured({ FORCE_COLOR: "1", NO_COLOR: "1" }),
  ]).toEqual([false, true, false]);
});
