import { expect, test } from "vitest";
import { pipelineWorkspace, startReceiver, tasks } from "./support.ts";

test("each channel hears of the events that it names, with values kept as text", async () => {
  const { url, received } = await startReceiver();
  const top = `notifications:
- {on: [start, retry, fail, end], console: true}
- {on: fail, slack: {from_variable: SLACK}, message: "<!here> {{branch}} {{args.why}} v{{results.build.version}}"}
- {on: end, webhook: ${url}/hook, headers: {Authorization: {from_variable: KEY}}}`;
  const w = pipelineWorkspace(
    tasks(
      `
- {name: build, results: [version], steps: [run: echo 7 >$BK_RESULTS/version]}
- name: ship
  depends: [build]
  retries: 1
  steps: [{name: Push, run: "false"}]
  notifications:
  - on: [start, retry, fail, end]
    message: "{{task}} {{attempt}} {{args.why}}"
    command: echo "$BK_EVENT $BK_STATUS $BK_MESSAGE" >>$TRACE`,
      { top },
    ),
  );
  const env = { SLACK: `${url}/slack`, KEY: "Bearer s3cret" };
  const { stderr } = await w.start(["--branch", "<!channel>", "--arg", "why=$(id) & Bearer s3cret"], { env });

  expect(stderr.match(/^\/\/:p #1.*/gm).map((line) => line.replace(/after .*:/, "after TIME:"))).toEqual([
    "//:p #1 started",
    "//:p #1 ship starts try 2: Push: exited with 1",
    "//:p #1 failed: ship: Push: exited with 1",
    "//:p #1 ended after TIME: failed",
  ]);
  const heard = ["start running ship 1", "retry running ship 2", "fail failed ship 2", "end failed ship 2"];
  expect(w.trace()).toEqual(heard.map((text) => `${text} $(id) & ***`));
  expect(received).toMatchObject([
    { path: "/slack", body: { text: "<!here> &lt;!channel&gt; $(id) &amp; *** v7" } },
    {
      path: "/hook",
      headers: { authorization: "Bearer s3cret", "content-type": "application/json" },
      body: {
        event: "end",
        pipeline: "//:p",
        status: "failed",
        branch: "<!channel>",
        message: expect.stringContaining("ended"),
      },
    },
  ]);
});

test("a notification that fails is a warning, and shows no more of its address than the host", async () => {
  const { url } = await startReceiver();
  const top = `notifications:
- {on: end, slack: ${url}/T0KEN/gone}
- {on: end, webhook: {from_variable: UNSET}}
- {on: end, command: exit 4}`;
  const { exitCode, stderr } = await pipelineWorkspace(tasks("- {name: t, steps: []}", { top })).run();
  expect(exitCode).toBe(0);
  expect(stderr.match(/^warning: .*/gm)).toEqual([
    `warning: the slack notification of "end" failed: ${url} answered 404`,
    expect.stringContaining("UNSET is not set"),
    'warning: the command notification of "end" failed: it exited with 4',
  ]);
});
