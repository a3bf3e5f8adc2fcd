import { createHash, randomUUID } from "node:crypto";
import http from "node:http";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export const digestOf = (content) => `sha256:${createHash("sha256").update(content).digest("hex")}`;

/** An HTTP server on loopback, until the test ends. Gives its `host:port`. */
export async function serve(handler) {
  const server = http.createServer(handler);
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close().closeAllConnections());
  return `127.0.0.1:${server.address().port}`;
}

/** A reply with the distribution specification's error body. */
export const refusal = (status, code, message = code.toLowerCase(), headers = {}) => ({
  status,
  headers,
  body: JSON.stringify({ errors: [{ code, message }] }),
});

/**
 * A registry in memory, after the OCI distribution specification, for tests that must run with no server installed.
 * `registry.intercept` sees each request first, and may give a reply in the registry's place, as a hosted one would.
 */
export async function startRegistry(intercept?) {
  /** By `repository@digest`. */
  const blobs = new Map();
  /** By `repository@digest` and `repository:tag`. */
  const manifests = new Map();
  const key = (repository, version) => `${repository}${version.startsWith("sha256:") ? "@" : ":"}${version}`;

  function putBlob(repository, content, mediaType = "application/octet-stream") {
    blobs.set(key(repository, digestOf(content)), Buffer.from(content));
    return { mediaType, digest: digestOf(content), size: Buffer.byteLength(content) };
  }

  function putManifest(repository, version, content, mediaType) {
    const digest = digestOf(content);
    for (const name of [digest, version ?? digest]) manifests.set(key(repository, name), { content, mediaType });
    return { mediaType, digest, size: Buffer.byteLength(content) };
  }

  function upload({ method, repository, version, query, body }) {
    if (method === "POST") {
      const mounted = query.has("mount") && blobs.get(key(query.get("from"), query.get("mount")));
      if (!mounted)
        return { status: 202, headers: { location: `/v2/${repository}/blobs/uploads/${randomUUID()}?s=1` } };
      putBlob(repository, mounted);
      return { status: 201 };
    }
    if (version === "" || query.get("s") !== "1") return refusal(404, "BLOB_UPLOAD_UNKNOWN");
    if (digestOf(body) !== query.get("digest")) return refusal(400, "DIGEST_INVALID");
    putBlob(repository, body);
    return { status: 201 };
  }

  function manifest({ method, repository, version, headers, body }) {
    if (method === "PUT") {
      const { config, layers, manifests: children } = JSON.parse(body);
      const [parts, held] = children ? [children, manifests] : [[config, ...layers], blobs];
      const isWhole = parts.every(({ digest, urls }) => urls || held.has(key(repository, digest)));
      if (!isWhole) return refusal(400, "MANIFEST_BLOB_UNKNOWN");
      const { digest } = putManifest(repository, version, body, headers["content-type"]);
      return { status: 201, headers: { "docker-content-digest": digest } };
    }
    const found = manifests.get(key(repository, version));
    if (!found || !headers.accept.includes(found.mediaType)) return refusal(404, "MANIFEST_UNKNOWN");
    const facts = { "content-type": found.mediaType, "docker-content-digest": digestOf(found.content) };
    return { status: 200, headers: facts, body: found.content };
  }

  function answer(request) {
    if (request.kind === "blobs/uploads") return upload(request);
    if (request.kind === "manifests") return manifest(request);
    const body = request.kind ? blobs.get(key(request.repository, request.version)) : "{}";
    return body ? { status: 200, body } : refusal(404, "BLOB_UNKNOWN");
  }

  const registry = {
    intercept,
    requests: [],
    blobs,
    answer,
    putBlob,
    /** Stores a manifest or an index, and gives its descriptor. */
    put: (repository, tag, document) => putManifest(repository, tag, JSON.stringify(document), document.mediaType),
    digestAt: (repository, version) => {
      const found = manifests.get(key(repository, version));
      return found && digestOf(found.content);
    },
    manifest: (repository, version) => JSON.parse(manifests.get(key(repository, version)).content),
    tags: (repository) =>
      [...manifests.keys()].flatMap((name) => (name.startsWith(`${repository}:`) ? name.split(":")[1] : [])).sort(),
    /** The requests that could change something. */
    writes: () => registry.requests.filter(({ method }) => method !== "GET" && method !== "HEAD"),
    host: await serve(async (incoming, outgoing) => {
      const { pathname: path, searchParams: query } = new URL(incoming.url, "http://registry");
      const [, repository, kind, version] = /^\/v2\/(.+?)\/(manifests|blobs\/uploads|blobs)\/(.*)$/.exec(path) ?? [];
      const { method, headers } = incoming;
      const request = { method, headers, path, query, repository, kind, version, body: await buffer(incoming) };
      registry.requests.push(request);
      const reply = (await registry.intercept?.(request)) || answer(request);
      if (reply === "cut") incoming.socket.destroy();
      else outgoing.writeHead(reply.status, reply.headers).end(reply.body);
    }),
  };
  return registry;
}
