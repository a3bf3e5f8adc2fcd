import { expect, test } from "vitest";
import { formatDiagnostic } from "../../src/base/diagnostic.ts";
import { answerChallenge, parseChallenge } from "../../src/oci/auth.ts";
import { allowsPlainHttp } from "../../src/oci/connection.ts";
import { Registries } from "../../src/oci/repository.ts";
import { seedImage } from "../support/images.ts";
import { digestOf, refusal, startRegistry } from "../support/registry.ts";
import { temporaryFolder, writeFiles } from "../support/workspace.ts";

const auth = Buffer.from("me:hunter2").toString("base64");
const challenge = (header) => refusal(401, "UNAUTHORIZED", "authentication required", { "www-authenticate": header });
const shown = (promise) => promise.catch((error) => formatDiagnostic(error.diagnostic));

function client({ host }, entry?, access?) {
  const DOCKER_CONFIG = temporaryFolder();
  writeFiles(DOCKER_CONFIG, { "config.json": JSON.stringify({ auths: { [host]: entry } }) });
  return new Registries({ env: { DOCKER_CONFIG } }).repository(`${host}/shop/web`, access);
}

/** A registry that wants a bearer token, which `issue` gives or refuses. */
async function withTokens(issue) {
  const valid = new Set();
  const tokens = await startRegistry((request) => {
    const field = issue(request);
    if (!field) return { status: 401, body: `no such user: ${request.headers.authorization}` };
    const token = `token-${tokens.requests.length}`;
    valid.add(`Bearer ${token}`);
    return { status: 200, body: JSON.stringify({ [field]: token }) };
  });
  const registry = await startRegistry(
    ({ headers }) =>
      !valid.has(headers.authorization) && challenge(`Bearer realm="http://${tokens.host}/token",service="reg"`),
  );
  return { registry, tokens, valid, ...seedImage(registry, "shop/web", "1") };
}

test("challenges are read with quoting, in any case and several at once", () => {
  expect(parseChallenge('Basic realm="x", BEARER Realm="https://a/t?a=1,b",service=reg,scope="a:b:pull,push"')).toEqual(
    {
      scheme: "bearer",
      realm: "https://a/t?a=1,b",
      service: "reg",
    },
  );
  expect(parseChallenge('Basic realm="Bearer \\"x\\""')).toEqual({ scheme: "basic" });
  expect(parseChallenge("Negotiate")).toBeUndefined();
});

test("Basic: a refusal says where the credentials came from, and not what they are", async () => {
  const registry = await startRegistry(
    ({ headers }) => headers.authorization !== `Basic ${auth}` && challenge("Basic"),
  );
  const { digest } = seedImage(registry, "shop/web", "1");
  expect(await client(registry, { auth }).resolve("1")).toBe(digest);
  expect(await shown(client(registry, { username: "me", password: "wrong" }).resolve("1"))).toMatch(
    /answered 401\n {2}UNAUTHORIZED: authentication required\n {2}the credentials came from "auths" in .*\n {2}fix: run "docker login/,
  );
  expect(await shown(client(registry).resolve("1"))).toContain("no credentials were sent");
});

test("Bearer: one token serves many requests, and is renewed when it expires", async () => {
  const { registry, tokens, valid, digest } = await withTokens(
    ({ headers }) => headers.authorization === `Basic ${auth}` && "token",
  );
  const repository = client(registry, { auth }, "pull,push");
  expect(await Promise.all([1, 2, 3].map(() => repository.resolve("1")))).toEqual([digest, digest, digest]);
  expect(tokens.requests.map(({ query }) => Object.fromEntries(query))).toEqual([
    { service: "reg", scope: "repository:shop/web:pull,push" },
  ]);
  valid.clear();
  expect(await repository.resolve("1")).toBe(digest);
  expect(tokens.requests).toHaveLength(2);
  expect(registry.requests.some(({ headers }) => headers.authorization?.includes(auth))).toBe(false);
});

test("Bearer: public images need no credentials, and a token service's echo of a password is masked", async () => {
  const { registry, digest } = await withTokens(({ headers }) => !headers.authorization && "token");
  expect(await client(registry).resolve("1")).toBe(digest);
  expect(await shown(client(registry, { auth }).resolve("1"))).toContain("no such user: Basic ***");
});

test("an identity token is traded by OAuth, and a registry token is sent as it is", async () => {
  const { registry, tokens, valid, digest } = await withTokens(({ method }) => method === "POST" && "access_token");
  expect(await client(registry, { auth, identitytoken: "refresh" }).resolve("1")).toBe(digest);
  expect(Object.fromEntries(new URLSearchParams(String(tokens.requests[0].body)))).toEqual({
    grant_type: "refresh_token",
    refresh_token: "refresh",
    client_id: "bk",
    service: "reg",
    scope: "repository:shop/web:pull",
  });
  valid.add("Bearer ready");
  expect(await client(registry, { registrytoken: "ready" }).resolve("1")).toBe(digest);
  expect(tokens.requests).toHaveLength(1);
});

test("storage on another host gets no Authorization, whether by redirect or as the place to upload", async () => {
  const storage = await startRegistry(({ headers, method }) =>
    headers.authorization ? { status: 400 } : { status: method === "PUT" ? 201 : 200, body: "content" },
  );
  const registry = await startRegistry(({ headers, method }) => {
    if (!headers.authorization) return challenge("Basic");
    return { status: method === "POST" ? 202 : 307, headers: { location: `http://${storage.host}/signed` } };
  });
  const blob = { digest: digestOf("content"), size: 7 };
  const repository = client(registry, { auth });
  expect(String(await repository.readBlob(blob))).toBe("content");
  await repository.uploadBlob(blob, Buffer.from("content"));
  expect(storage.requests.map(({ method }) => method)).toEqual(["GET", "PUT"]);
});

test("plain HTTP is for loopback and listed registries only, token services included", async () => {
  const allows = (host, insecure?) => allowsPlainHttp(new URL(`http://${host}`), insecure);
  expect(["localhost:5000", "127.0.0.2", "[::1]:1"].map((host) => allows(host))).toEqual([true, true, true]);
  expect(["a.example", "localhost.example", "127.0.0.1.example"].map((host) => allows(host))).toEqual([
    false,
    false,
    false,
  ]);
  expect(["a.example:5000", "a.example"].map((host) => allows(host, ["A.example:5000"]))).toEqual([true, false]);

  const tokens = await startRegistry();
  const bearer = { scheme: "bearer", realm: `http://${tokens.host}/token` };
  await expect(answerChallenge(bearer, { basic: auth }, [], () => false)).rejects.toThrow("is not HTTPS");
  expect(tokens.requests).toEqual([]);
});
