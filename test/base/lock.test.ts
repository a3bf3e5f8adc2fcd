import fs from "node:fs";
import { setImmediate as tick } from "node:timers/promises";
import { expect, test } from "vitest";
import { withLock } from "../../src/base/lock.ts";
import { temporaryFolder } from "../support/workspace.ts";

test("a second holder waits for the first, and is told who that is", async () => {
  const file = `${temporaryFolder()}/lock`;
  const events = [];
  const hold = (name) =>
    withLock(
      file,
      (pid) => events.push(`${name} waits for ${pid}`),
      async () => {
        events.push(`${name} in`);
        await tick();
        events.push(`${name} out`);
      },
    );
  await Promise.all([hold("a"), hold("b")]);
  expect(events).toEqual(["a in", `b waits for ${process.pid}`, "a out", "b in", "b out"]);
});

test.each([
  ["a process that has gone", (file) => fs.symlinkSync("4194999@1", file)],
  ["an earlier process with this pid", (file) => fs.symlinkSync(`${process.pid}@0`, file)],
  ["damage", (file) => fs.writeFileSync(file, "?")],
])("a lock left by %s does not count", async (_, leave) => {
  const file = `${temporaryFolder()}/lock`;
  leave(file);
  expect(await withLock(file, expect.unreachable, async () => "ran")).toBe("ran");
});
