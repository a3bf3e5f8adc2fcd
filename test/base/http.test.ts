import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { afterEach, expect, test, vi } from "vitest";
import { agentFor, ConnectionError, send } from "../../src/base/http.ts";
import { serve } from "../support/registry.ts";

const pauses = vi.hoisted(() => []);
vi.mock("node:timers/promises", () => ({ setTimeout: async (ms) => void pauses.push(ms) }));
afterEach(() => {
  pauses.length = 0;
  vi.unstubAllEnvs();
});

/** Answers each request with the next step, and the last from then on. */
async function scripted(...steps) {
  const seen = [];
  const host = await serve(async (request, response) => {
    seen.push({ method: request.method, headers: request.headers, body: await text(request) });
    const step = steps[Math.min(seen.length, steps.length) - 1];
    if (typeof step === "function") step(response);
    else response.writeHead(step[0], step[1]).end(step[2]);
  });
  return { url: `http://${host}/x`, seen };
}
const cut = (response) => response.destroy();

test("429, 5xx and dropped connections are tried again, with the whole body each time", async () => {
  const { url, seen } = await scripted([429, { "retry-after": "7" }], [503], cut, [200, {}, "done"]);
  const reply = await send({ url, method: "PUT", body: () => Readable.from(["a", "b"]) });
  expect(String(reply.body)).toBe("done");
  expect(seen.map(({ body }) => body)).toEqual(["ab", "ab", "ab", "ab"]);
  expect(pauses[0]).toBe(7000);
  expect(pauses[2]).toBeGreaterThan(pauses[1]);
});

test("Retry-After may be a date, and one of hours is reported in place of waited for", async () => {
  const inAMinute = new Date(Date.now() + 60_000).toUTCString();
  const { url, seen } = await scripted([503, { "retry-after": inAMinute }], [429, { "retry-after": "21600" }]);
  expect((await send({ url })).status).toBe(429);
  expect(seen).toHaveLength(2);
  expect(pauses[0]).toBeGreaterThan(5000);
});

test("tries are bounded, and a refusal gets only one", async () => {
  const [failing, refusing, cutting] = await Promise.all([scripted([500]), scripted([404]), scripted(cut)]);
  expect((await send({ url: failing.url })).status).toBe(500);
  expect((await send({ url: refusing.url })).ok).toBe(false);
  await expect(send({ url: `${cutting.url}?token=secret`, attempts: 2 })).rejects.toSatisfy(
    (error) => error instanceof ConnectionError && !error.message.includes("secret"),
  );
  expect([failing, refusing, cutting].map(({ seen }) => seen.length)).toEqual([6, 1, 2]);
});

test("a streamed reply that breaks off is received afresh", async () => {
  const half = (response) => response.writeHead(200, { "content-length": 8 }).write("half", () => response.destroy());
  const { url } = await scripted(half, [200, {}, "complete"]);
  const received = [];
  await send({ url, receive: async (body) => void received.push(await text(body)) });
  expect(received).toEqual(["complete"]);
});

test("a silent server times out", async () => {
  const { url } = await scripted(() => {});
  await expect(send({ url, silenceMs: 20, attempts: 1 })).rejects.toThrow("timed out");
});

test("credentials follow a redirect only within their origin", async () => {
  const storage = await scripted([200]);
  const origin = await scripted([307, { location: "/y" }], [302, { location: storage.url }]);
  await send({ url: origin.url, headers: { authorization: "Bearer a", "private-token": "b", accept: "c" } });
  expect(origin.seen[1].headers).toMatchObject({ authorization: "Bearer a", "private-token": "b" });
  expect(Object.keys(storage.seen[0].headers).sort()).toEqual(["accept", "connection", "host", "user-agent"]);
});

test("a 303 is followed with GET, and redirects have an end", async () => {
  const { url, seen } = await scripted([303, { location: "/y" }]);
  await expect(send({ url, method: "POST", body: "once" })).rejects.toThrow("redirects without end");
  expect(seen.slice(0, 2).map(({ method, body }) => `${method} ${body}`)).toEqual(["POST once", "GET "]);
});

test("a reply over the limit is refused", async () => {
  vi.stubEnv("BK_MAX_REPLY_BYTES", "4");
  await expect(send(await scripted([200, {}, "12345"]))).rejects.toThrow("over the limit of 4");
});

test("a port without TLS, and an address that is not HTTP, are explained", async () => {
  const { url } = await scripted([200]);
  await expect(send({ url: url.replace("http", "https") })).rejects.toThrow("it does not speak TLS");
  await expect(send({ url: "ftp://me:secret@127.0.0.1/x" })).rejects.toThrow(/^ftp:\/\/127.0.0.1\/x is not an http/);
});

test("the environment's proxy is chosen, except for loopback and NO_PROXY", async () => {
  for (const name of Object.keys(process.env)) if (/proxy$/i.test(name)) vi.stubEnv(name, undefined);
  vi.stubEnv("HTTPS_PROXY", "http://127.0.0.1:3128");
  vi.stubEnv("NO_PROXY", ".inside.test");
  const proxyOf = async (url) => (await agentFor(new URL(url)))?.proxy.href;
  expect(await proxyOf("https://outside.test")).toBe("http://127.0.0.1:3128/");
  expect(await proxyOf("https://a.inside.test")).toBeUndefined();
  expect(await proxyOf("https://localhost")).toBeUndefined();
});
