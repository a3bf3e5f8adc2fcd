import { once } from "node:events";
import net from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { findBubblewrap } from "../../../src/exec/sandbox.ts";
import { workspace } from "../../support/workspace.ts";

test("make variables, tools and awkward file names", async () => {
  const ws = workspace({
    "p/it's a; file.txt": "one\n",
    "p/tool.sh": '#!/bin/sh\ncat p/data.txt "$@"',
    "p/data.txt": "data\n",
    "p/BUILD": `sh_binary(name = "tool", srcs = ["tool.sh"], data = ["data.txt"])
genrule(name = "g", srcs = glob(["it*"]), tools = [":tool"], outs = ["d/a", "b"], message = "making",
        cmd = "$(location :tool) $(SRCS) > $(location d/a); echo $(OUTS) $(RULEDIR) $(@D) $$((1 + 1)) > $(location b)")
genrule(name = "program", outs = ["run.sh"], executable = True, cmd = "printf '#!/bin/sh\\\\necho ran $$1; exit 5' > $@")`,
  });
  expect((await ws.bk("build //p:g")).stderr).toContain("//p:g:\nmaking");
  expect([ws.read("bk-bin/p/d/a"), ws.read("bk-bin/p/b")]).toEqual(["data\none\n", "p/d/a p/b p p 2\n"]);
  expect(await ws.bk("run //p:program -- --x")).toMatchObject({ exitCode: 5, stdout: "ran --x\n" });
});

test("a command sees only its inputs and a fixed environment, and cannot change a source", async () => {
  const ws = workspace({
    "in.txt": "source",
    "other.txt": "",
    BUILD: `genrule(name = "g", srcs = ["in.txt"], outs = ["o"], stamp = True,
      cmd = "echo more >> $<; echo $$(ls) $$(umask) $$TZ $\${SECRET-unset} $$(grep USER bazel-out/stable-status.txt) > $@")`,
  });
  await ws.ok("build :g", { env: { SECRET: "s", TZ: "Asia/Tokyo" } });
  expect([ws.read("bk-bin/o"), ws.read("in.txt")]).toEqual([
    "bazel-out in.txt 0022 UTC unset BUILD_USER tester\n",
    "source",
  ]);
});

test.each([
  ["true", "did not make o"],
  ["mkdir $@", 'folders in "out_dirs"'],
  ["ln -s /etc/passwd $@", "out of the action's folder"],
  ["false | cat > $@", "exited with 1"],
  ["sleep 600", "was stopped after 1 s"],
])("the command %j fails", async (cmd, message) => {
  const ws = workspace({ BUILD: `genrule(name = "g", outs = ["o"], cmd = "${cmd}")` });
  expect(await ws.fails("build :g", { env: cmd.startsWith("sleep") ? { BK_MAX_ACTION_SECONDS: "1" } : {} })).toContain(
    message,
  );
  expect(ws.exists("bk-bin/o")).toBe(false);
});

test.runIf(await findBubblewrap())(
  "under bubblewrap there is no network and no way to the checkout, unless a tag allows it",
  async () => {
    const server = net.createServer((socket) => socket.end()).listen(0, "127.0.0.1");
    onTestFinished(() => server.close());
    await once(server, "listening");
    const ws = workspace();
    const probe = `{ (: < /dev/tcp/127.0.0.1/${server.address().port}) && echo net; ls ${ws.root}/BUILD && echo checkout; true; } 2>&1 | grep -x -e net -e checkout > $@ || true`;
    ws.write({
      BUILD: `[genrule(name = t, outs = [t + ".o"], tags = [t], cmd = "${probe}") for t in ["plain", "requires-network", "no-sandbox"]]`,
    });
    await ws.ok("build :all");
    expect(["plain", "requires-network", "no-sandbox"].map((tag) => ws.read(`bk-bin/${tag}.o`))).toEqual([
      "",
      "net\n",
      "net\ncheckout\n",
    ]);
  },
);
