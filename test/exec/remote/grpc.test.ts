import { promisify } from "node:util";
import { Server, ServerCredentials, status } from "@grpc/grpc-js";
import { expect, onTestFinished, test } from "vitest";
import { blobOf, fetchBlobs } from "../../../src/exec/remote/blobs.ts";
import { METHODS } from "../../../src/exec/remote/grpc.ts";
import { GrpcExecutor } from "../../../src/exec/remote/grpc-executor.ts";
import { decode, encode } from "../../../src/exec/remote/messages.ts";
import { Store } from "../../../src/exec/store.ts";
import { temporaryFolder } from "../../support/workspace.ts";

// The faults that a real server cannot be made to show on demand. The end-to-end tests use a real one.

const BATCH_LIMIT = 1000;
const KINDS = { Read: "serverStream", Execute: "serverStream", WaitExecution: "serverStream", Write: "clientStream" };

const finish = (call, message) => call.write(message, () => call.end());

async function startServer(overrides = {}) {
  const blobs = new Map();
  const calls = [];
  const unary = (answer) => (call, reply) => reply(null, answer(call.request));
  const handlers = {
    GetCapabilities: unary(() => ({ cacheCapabilities: { maxBatchTotalSizeBytes: BATCH_LIMIT } })),
    FindMissingBlobs: unary(({ blobDigests }) => ({
      missingBlobDigests: blobDigests.filter((d) => !blobs.has(d.hash)),
    })),
    BatchUpdateBlobs: unary(({ requests }) => {
      for (const { digest, data } of requests) blobs.set(digest.hash, data);
      return { responses: requests.map(({ digest }) => ({ digest })) };
    }),
    BatchReadBlobs: unary(({ digests }) => ({
      responses: digests.toReversed().map((digest) => ({
        digest,
        data: blobs.get(digest.hash),
        status: { code: blobs.has(digest.hash) ? status.OK : status.NOT_FOUND },
      })),
    })),
    async Write(call, reply) {
      const parts = await call.toArray();
      const [, hash] = /^a\/b\/uploads\/[\da-f-]{36}\/blobs\/(\w+)\/\d+$/.exec(parts[0].resourceName);
      blobs.set(hash, Buffer.concat(parts.map(({ data }) => data)));
      const { writeOffset, data, finishWrite } = parts.at(-1);
      reply(null, { committedSize: finishWrite ? writeOffset + data.length : 0 });
    },
    Read: (call) => finish(call, { data: blobs.get(/^a\/b\/blobs\/(\w+)\/\d+$/.exec(call.request.resourceName)[1]) }),
  };
  const server = new Server();
  for (const [name, [path, sent, received]] of Object.entries(METHODS)) {
    const handle = (call, reply) => {
      calls.push({ name, request: call.request });
      // An override serves once, so a list of them is a script.
      (overrides[name]?.shift() ?? handlers[name])(call, reply);
    };
    server.register(
      path,
      handle,
      (reply) => encode(received, reply),
      (bytes) => decode(sent, bytes),
      KINDS[name] ?? "unary",
    );
  }
  const port = await promisify(server.bindAsync).call(server, "127.0.0.1:0", ServerCredentials.createInsecure());
  const url = new URL(`grpc://127.0.0.1:${port}`);
  const endpoint = { url, instanceName: "a/b", headers: {}, tls: {}, timeoutMs: 60_000, attempts: 3 };
  const executor = new GrpcExecutor({ service: endpoint, storage: endpoint });
  onTestFinished(() => {
    executor.close();
    server.forceShutdown();
  });
  const made = (pattern) => calls.filter(({ name }) => pattern.test(name));
  const fetch = (some) =>
    fetchBlobs(
      executor.storage,
      new Store(temporaryFolder()),
      some.map(({ digest }) => digest),
    );
  return { blobs, made, executor, cache: executor.storage, fetch };
}

const filled = (size, byte) => blobOf(Buffer.alloc(size, byte));
const failing = (code) => (call, reply) => (reply ? reply({ code }) : call.emit("error", { code }));
const ending = (value) => (call) => finish(call, { name: "op", done: true, response: { value } });
const succeeding = ending({ result: { exitCode: 7 } });
const dropping = (call) => call.write({ name: "op" }, () => call.emit("error", { code: status.UNAVAILABLE }));
const action = { digest: filled(1, 1).digest, messages: [filled(1, 1)], inputs: [filled(2, 2)] };

test("blobs go in batches within the server's limit or else as streams, and each only once", async () => {
  const { cache, made, fetch } = await startServer();
  const blobs = [0, 300, 300, 300, 300, 999, 600_000].map(filled);
  await Promise.all([cache.upload(blobs), cache.upload(blobs)]);
  const sizes = made(/BatchUpdate/).map(({ request }) => request.requests.map(({ data }) => data.length));
  expect(sizes).toEqual([
    [300, 300],
    [300, 300],
  ]);
  expect(made(/FindMissing|Write/).map(({ name }) => name)).toEqual(["FindMissingBlobs", "Write", "Write"]);
  expect((await fetch(blobs)).map((content) => blobOf(content).digest)).toEqual(blobs.map(({ digest }) => digest));
  await expect(fetch([filled(5, 9)])).rejects.toMatchObject({ trouble: "missing" });
});

test("transfers that fail in passing start again, and a server may end an upload early", async () => {
  const [first, second] = [filled(2000, 1), filled(3 << 20, 2)];
  const { cache, made, fetch } = await startServer({
    FindMissingBlobs: [failing(status.UNAVAILABLE)],
    Write: [failing(status.INTERNAL), undefined, (_, reply) => reply(null, { committedSize: 3 << 20 })],
    Read: [(call) => call.write({ data: Buffer.from("part") }, () => failing(status.UNAVAILABLE)(call))],
  });
  await cache.upload([first]);
  await cache.upload([second]);
  expect(await fetch([first])).toEqual([first.content]);
  expect(made(/^(Write|Read)/).map(({ name }) => name)).toEqual(["Write", "Write", "Write", "Read", "Read"]);
});

test("a batch reply that leaves a blob out, or gives another, is wrong", async () => {
  const { digest } = filled(3, 1);
  const { fetch } = await startServer({
    BatchReadBlobs: [[], [{ digest, data: Buffer.from("abc") }]].map(
      (responses) => (_, reply) => reply(null, { responses }),
    ),
  });
  await expect(fetch([{ digest }])).rejects.toThrow("says nothing about");
  await expect(fetch([{ digest }])).rejects.toThrow("does not match");
});

test("a dropped execution is waited for, and started again only if the server has forgotten it", async () => {
  const { executor, made } = await startServer({
    Execute: [dropping, dropping, succeeding],
    WaitExecution: [succeeding, failing(status.NOT_FOUND)],
  });
  for (const _ of [1, 2]) expect((await executor.execute(action, false)).result.exitCode).toBe(7);
  const order = ["Execute", "WaitExecution", "Execute", "WaitExecution", "Execute"];
  expect(made(/Execut/).map(({ name }) => name)).toEqual(order);
});

test("inputs that the server has evicted are sent again", async () => {
  function evict(call) {
    blobs.clear();
    ending({ status: { code: status.FAILED_PRECONDITION } })(call);
  }
  const { executor, blobs } = await startServer({ Execute: [evict, succeeding] });
  await executor.execute(action, false);
  expect(blobs.size).toBe(2);
});

test("a worker's crash is tried again as often as asked, but not a timeout or a refusal", async () => {
  const crash = ending({ status: { code: status.INTERNAL, message: "worker died" } });
  const timeout = ending({ status: { code: status.DEADLINE_EXCEEDED } });
  const { executor, made } = await startServer({
    Execute: [crash, crash, crash, timeout, failing(status.UNAUTHENTICATED)],
  });
  await expect(executor.execute(action, false)).rejects.toThrow("INTERNAL: worker died");
  await expect(executor.execute(action, false)).rejects.toThrow("ran out of time");
  await expect(executor.execute(action, false)).rejects.toMatchObject({ trouble: "down" });
  expect(made(/Execute/)).toHaveLength(5);
});
