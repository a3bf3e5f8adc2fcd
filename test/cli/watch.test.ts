import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { folder, workspace } from "../support/workspace.ts";

const eventually = (check) => vi.waitFor(check, { timeout: 120_000, interval: 20 });

function startWatching(ws, command) {
  const child = ws.bk(`${command} --watch`, { all: true });
  let printed = "";
  child.all.on("data", (chunk) => {
    printed += chunk;
  });
  const stop = () => {
    child.kill("SIGINT");
    return child;
  };
  onTestFinished(stop);

  /** Makes an edit, and gives what the round after it printed. */
  async function round(edit) {
    printed = "";
    edit?.();
    await eventually(() => expect(printed).toContain("Watching for changes"));
    return printed;
  }
  // Whole, as an editor saves it, so that no round sees half a file.
  const save = (name, content) =>
    round(() => {
      ws.write({ "../saved": content });
      fs.renameSync(ws.path("../saved"), ws.path(name));
    });
  return { round, save, stop, printed: () => printed };
}

test("build follows sources, BUILD files, globs and settings, and survives errors in each", async () => {
  const build = `jsonnet_to_json(name = "a", src = "a.jsonnet", outs = ["a.json"], ext_strs = {"v": "$(v)"})
genrule(name = "all", srcs = glob(["*.txt"]), outs = ["all.out"], cmd = "cat $(SRCS) > $@")\n`;
  const settings = '{"define": {"v": "one"}}';
  const ws = workspace({ "WORKSPACE.json": settings, "p/BUILD": build, "p/a.jsonnet": "1", "p/1.txt": "1" });
  // The first round then reuses a plan, and reads no BUILD file itself.
  await ws.ok("build //...");
  const { round, save, stop } = startWatching(ws, "build //...");
  expect(await round()).toContain("0 actions executed");

  expect(await save("p/2.txt", "2")).toContain("p/ changed");
  expect(ws.read("bk-bin/p/all.out")).toBe("12");
  expect(await save("p/a.jsonnet", "{")).toMatch(/p\/a.jsonnet changed[\s\S]*error: p\/a.jsonnet:1/);
  expect(await save("p/a.jsonnet", "std.extVar('v')")).toContain("1 action executed");
  expect(await save("p/BUILD", "oops(")).toContain("error: p/BUILD:1");
  expect(await save("p/BUILD", build)).toContain("Built 2 targets");
  expect(await save("WORKSPACE.json", "{")).toContain("error: WORKSPACE.json:1");
  expect(await save("WORKSPACE.json", settings)).toContain("Built 2 targets");
  await save(".bazelrc", "build --define v=two");
  expect(ws.read("bk-bin/p/a.json")).toBe('"two"\n');
  expect(await round(() => ws.remove("p/a.jsonnet"))).toContain("does not exist");
  expect(await save("p/a.jsonnet", "3")).toContain("Built 2 targets");
  expect((await stop()).exitCode).toBe(8);
});

test("test runs again when a script is mended, or made executable", async () => {
  const ws = workspace({
    BUILD: 'sh_test(name = "t", srcs = ["t.sh"], data = ["tool"])',
    "t.sh": "#!/bin/sh\nexit 1",
    tool: "",
  });
  const { round, save } = startWatching(ws, "test //...");
  expect(await round()).toContain("1 failed");
  expect(await save("t.sh", "#!/bin/sh\ntest -x tool")).toContain("1 failed");
  expect(await round(() => fs.chmodSync(ws.path("tool"), 0o755))).toMatch(/tool changed[\s\S]*\(1 action executed/);
});

test("run repeats a verb only when what it uses has changed", async () => {
  const manifest = (name) => `apiVersion: v1\nkind: ConfigMap\nmetadata:\n  name: ${name}\n`;
  const ws = workspace({ BUILD: 'k8s_object(name = "o", template = "in.yaml")', "in.yaml": manifest("first") });
  const { round, save, printed } = startWatching(ws, "run //:o.show");
  await round();
  await eventually(() => expect(printed()).toContain("name: first"));
  expect(await save(".in.yaml.swp", "")).toContain("Nothing that the run uses has changed");
  expect(await save("in.yaml", "a: [")).toContain("error: in.yaml");
  await save("in.yaml", manifest("second"));
  await eventually(() => expect(printed()).toContain("name: second"));
});

test("run keeps a program going through a failed build, and stops it and its children for a good one", async () => {
  const build = 'sh_binary(name = "serve", srcs = ["serve.sh"])';
  const script = (name) => `#!/bin/sh
(trap 'echo stopped ${name} >> "$HOME/log"; exit' TERM; echo started ${name} >> "$HOME/log"; sleep 600 & wait) &
trap wait TERM
wait
`;
  const ws = workspace({ BUILD: build, "serve.sh": script("one") });
  const log = () => fs.readFileSync(`${ws.home}/log`, "utf8").trim().split("\n");
  const { save, stop } = startWatching(ws, "run //:serve");
  await eventually(() => expect(log()).toEqual(["started one"]));
  expect(await save("BUILD", "oops(")).toContain("error: BUILD:1");
  expect(await save("BUILD", build)).toContain("Nothing that the run uses has changed");
  await save("serve.sh", script("two"));
  await eventually(() => expect(log()).toEqual(["started one", "stopped one", "started two"]));
  expect((await stop()).exitCode).toBe(8);
  expect(log().at(-1)).toBe("stopped two");
});

test("bad usage ends it at once", async () => {
  expect((await folder().bk("build //... --watch")).exitCode).toBe(2);
  expect((await workspace().bk("build //... --watch --define x")).exitCode).toBe(2);
});

test("test --affected notices the files of tests that were not affected before", async () => {
  const ws = workspace({ BUILD: 'sh_test(name = "t", srcs = ["t.sh"])', "t.sh": "#!/bin/sh\n" });
  for (const command of ["init -q", "add .", "-c user.name=t -c user.email=t@example.com commit -qm first"]) {
    execFileSync("git", command.split(" "), { cwd: ws.root, env: ws.env });
  }
  const { round, save } = startWatching(ws, "test --affected HEAD");
  expect(await round()).toContain("No test is affected");
  expect(await save("t.sh", "#!/bin/sh\ntrue")).toContain("(2 actions executed");
});
