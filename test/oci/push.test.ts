import { expect, test, vi } from "vitest";
import { formatDiagnostic } from "../../src/base/diagnostic.ts";
import { assembleImage, assembleIndex } from "../../src/oci/assemble.ts";
import { describe, MEDIA_TYPES } from "../../src/oci/model.ts";
import { pullImage } from "../../src/oci/pull.ts";
import { lastingTag, Pusher } from "../../src/oci/push.ts";
import { Registries } from "../../src/oci/repository.ts";
import { seedImage } from "../support/images.ts";
import { refusal, startRegistry } from "../support/registry.ts";
import { temporaryFolder } from "../support/workspace.ts";

vi.mock("node:timers/promises", () => ({ setTimeout: async () => {} }));

const registries = () => new Registries({ env: { DOCKER_CONFIG: temporaryFolder() } });
const pusher = ({ cache = temporaryFolder(), parallelism = 8 } = {}) => new Pusher(registries(), cache, parallelism);
const shown = (promise) => promise.catch((error) => formatDiagnostic(error.diagnostic));
const uploads = (registry) => registry.writes().filter(({ method, kind }) => method === "PUT" && kind !== "manifests");
const downloads = (registry, { digest }) =>
  registry.requests.filter(({ method, version }) => method === "GET" && version === digest);

function imageOf(contents, recipe = {}) {
  const layers = contents.map((content) => {
    const descriptor = describe(MEDIA_TYPES.oci.layer, Buffer.from(content));
    return { descriptor, diffId: descriptor.digest, blob: Buffer.from(content) };
  });
  return assembleImage({ platform: {}, layers, ...recipe });
}

async function onBase(registry) {
  const { digest, layer } = seedImage(registry, "base", "1");
  const base = await pullImage(registries().repository(`${registry.host}/base`), digest, []);
  return { layer, image: imageOf(["own"], { base: { image: base, name: "base" } }) };
}

test("every digest keeps a tag of its own when other tags move on", async () => {
  const registry = await startRegistry();
  const [first, second] = [imageOf(["1"]), imageOf(["2"])];
  for (const image of [first, second]) await pusher().push(image, `${registry.host}/web`, ["latest"]);
  expect(registry.digestAt("web", "latest")).toBe(second.root.digest);
  expect(registry.digestAt("web", `digest-${first.root.digest.slice(7)}`)).toBe(first.root.digest);
});

test("what the registry has is not sent again", async () => {
  const registry = await startRegistry();
  const push = (image, tags) => {
    registry.requests.length = 0;
    return pusher().push(image, `${registry.host}/web`, tags);
  };
  expect(await push(imageOf(["shared", "1"]), ["a"])).toBe(true);
  expect(await push(imageOf(["shared", "1"]), ["a"])).toBe(false);
  expect(registry.requests.map(({ method }) => method)).toEqual(["HEAD", "HEAD"]);
  await push(imageOf(["shared", "1"]), ["b"]);
  expect(registry.writes().map(({ path }) => path)).toEqual(["/v2/web/manifests/b"]);
  await push(imageOf(["shared", "2"]), []);
  expect(uploads(registry).map(({ body }) => String(body))).not.toContain("shared");
});

test("a blob for several repositories is uploaded once and mounted, within the parallelism", async () => {
  let [running, most] = [0, 0];
  const registry = await startRegistry(async () => {
    most = Math.max(most, ++running);
    await new Promise((resolve) => setTimeout(resolve, 5));
    running--;
  });
  const shared = pusher({ parallelism: 2 });
  await Promise.all(
    ["a", "b", "c"].map((name) => shared.push(imageOf(["x", "y", "z"]), `${registry.host}/${name}`, [])),
  );
  expect(uploads(registry)).toHaveLength(4);
  expect(registry.blobs.size).toBe(12);
  expect(most).toBeLessThanOrEqual(2);
});

test("base layers are mounted in their own registry, and else downloaded once", async () => {
  const [home, other] = await Promise.all([startRegistry(), startRegistry()]);
  const { image, layer } = await onBase(home);
  const cache = temporaryFolder();
  await pusher({ cache }).push(image, `${home.host}/web`, []);
  expect(downloads(home, layer)).toHaveLength(0);

  home.intercept = ({ query }) => query.has("mount") && refusal(403, "DENIED");
  for (const name of [`${home.host}/unmounted`, `${other.host}/web`]) await pusher({ cache }).push(image, name, ["1"]);
  expect([home.digestAt("unmounted", "1"), other.digestAt("web", "1")]).toEqual([image.root.digest, image.root.digest]);
  expect(downloads(home, layer)).toHaveLength(1);
});

test("a base layer that is not what its digest says is refused", async () => {
  const [home, other] = await Promise.all([startRegistry(), startRegistry()]);
  const { image, layer } = await onBase(home);
  for (const [size, message] of [
    [layer.size, `in place of ${layer.digest}`],
    [layer.size + 1, "sent more than"],
  ]) {
    home.blobs.set(`base@${layer.digest}`, Buffer.alloc(size));
    expect(await shown(pusher().push(image, `${other.host}/web`, ["1"]))).toContain(message);
  }
  expect(other.tags("web")).toEqual([]);
});

test("an index's images go by digest, and only the index is tagged", async () => {
  const registry = await startRegistry();
  const members = ["amd64", "arm64"].map((name) => ({
    name,
    image: imageOf([name], { platform: { architecture: name } }),
  }));
  const index = assembleIndex(members, []);
  await pusher().push(index, `${registry.host}/web`, ["1"]);
  expect(registry.tags("web")).toEqual(["1", lastingTag(index.root.digest)]);
  for (const { image } of members) expect(registry.digestAt("web", image.root.digest)).toBeDefined();
});

test("with immutable tags, a lost reply and a second run succeed, and another image is refused", async () => {
  const registry = await startRegistry((request) => {
    if (request.method !== "PUT" || request.kind !== "manifests") return undefined;
    if (registry.digestAt("web", request.version)) return refusal(400, "TAG_INVALID", "tags cannot be overwritten");
    registry.answer(request);
    return "cut";
  });
  const push = (content) => pusher().push(imageOf([content]), `${registry.host}/web`, ["v1"]);
  expect([await push("1"), await push("1")]).toEqual([true, false]);
  expect(await shown(push("2"))).toMatch(
    /web:v1: .* 400\n {2}TAG_INVALID: tags cannot be overwritten\n {2}fix: the tag is taken by/,
  );
});

test("passing faults at every step lose nothing", async () => {
  const faults = [{ status: 429, body: "Too Many Requests" }, { status: 500 }, "cut"];
  const tries = new Map();
  const registry = await startRegistry(({ method, kind, version, query }) => {
    const step = method === "POST" ? method : `${method} ${kind} ${query.get("digest") ?? version}`;
    tries.set(step, (tries.get(step) ?? 0) + 1);
    return faults[tries.get(step) - (method === "POST" ? -1 : 1)];
  });
  const image = imageOf(["a", "b"]);
  await pusher().push(image, `${registry.host}/web`, ["1"]);
  expect(registry.digestAt("web", "1")).toBe(image.root.digest);
  expect(new Set(uploads(registry).map(({ version }) => version)).size).toBe(uploads(registry).length);
});

test.each([
  [
    { status: 429, body: "<h1>Too Many\n\u001bRequests</h1>" },
    /answered 429\n {2}<h1>Too Many Requests<\/h1>\n {2}fix: .*--push_parallelism/,
  ],
  [
    refusal(404, "NAME_UNKNOWN", "no such repository"),
    /NAME_UNKNOWN: no such repository\n {2}fix: create the repository a\/b\/c/,
  ],
  [refusal(400, "NAME_INVALID"), /fix: .*flat name, such as .*\/a\/b-c$/],
  [{ status: 202 }, /did not say where to upload/],
])("a refused push shows the registry's words and a hint", async (reply, expected) => {
  const registry = await startRegistry(({ method }) => method === "POST" && reply);
  expect(await shown(pusher().push(imageOf(["a"]), `${registry.host}/a/b/c`, ["1"]))).toMatch(expected);
  expect(registry.tags("a/b/c")).toEqual([]);
});
