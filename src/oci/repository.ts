import { createHash } from "node:crypto";
import fs from "node:fs";
import type { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { BkError } from "../base/diagnostic.ts";
import { isPassingFault, type Reply, type Request, withRetries } from "../base/http.ts";
import { Connection, type ConnectionOptions } from "./connection.ts";
import type { LocalBlob } from "./layout.ts";
import { type Descriptor, describe, digestOf, MEDIA_TYPES, mediaTypeOf, parseManifest } from "./model.ts";
import { canonicalRepository, DOCKER_HUB, isDigest, parseReference, type Reference } from "./reference.ts";

const ACCEPT = Object.values(MEDIA_TYPES)
  .flatMap(({ index, manifest }) => [index, manifest])
  .join(", ");

/** The registries that one command talks to. Each is logged in to once. */
export class Registries {
  private readonly connections = new Map<string, Connection>();

  constructor(private readonly options: ConnectionOptions) {}

  repository(name: string, access: "pull" | "pull,push" = "pull"): Repository {
    const reference = parseReference(name);
    const connection = this.connections.get(reference.registry) ?? new Connection(reference.registry, this.options);
    this.connections.set(reference.registry, connection);
    return new Repository(connection, reference, access);
  }
}

/** The OCI distribution API, for one repository. A `version` is a tag or a digest. */
export class Repository {
  readonly name: string;

  constructor(
    private readonly connection: Connection,
    readonly reference: Reference,
    private readonly access: string,
  ) {
    this.name = canonicalRepository(reference);
  }

  /** The digest of a manifest, if the registry admits to having it. */
  async peek(version: string): Promise<string | undefined> {
    const reply = await this.head(`manifests/${version}`, `look up ${this.show(version)}`);
    if (!reply) return undefined;
    const digest = String(reply.headers["docker-content-digest"]);
    if (isDigest(version) || isDigest(digest)) return isDigest(version) ? version : digest;
    return (await this.readManifest(version)).descriptor.digest;
  }

  /** The digest that a tag stands for. HEAD comes first, since Docker Hub does not count it as a pull. */
  async resolve(tag: string): Promise<string> {
    return (await this.peek(tag)) ?? (await this.readManifest(tag)).descriptor.digest;
  }

  async readManifest(version: string): Promise<{ descriptor: Descriptor; bytes: Buffer }> {
    const reply = await this.send(`manifests/${version}`, { headers: { accept: ACCEPT } });
    const shown = this.show(version);
    if (!reply.ok) throw await this.connection.failure(`pull ${shown}`, reply, "check the image's name and version");
    if (isDigest(version)) this.verify(version, digestOf(reply.body));
    return { descriptor: describe(mediaTypeOf(parseManifest(reply.body, shown)), reply.body), bytes: reply.body };
  }

  async writeManifest(version: string, { mediaType, digest }: Descriptor, body: Buffer): Promise<void> {
    const headers = { "content-type": mediaType };
    const reply = await this.send(`manifests/${version}`, { method: "PUT", headers, body });
    const stored = String(reply.headers["docker-content-digest"]);
    if (reply.ok && isDigest(stored)) this.verify(digest, stored);
    // A registry with immutable tags refuses even the same image again, as after a lost reply or a race.
    if (reply.ok || (!isPassingFault(reply) && (await this.peek(version)) === digest)) return;
    const taken = !isDigest(version) && !isPassingFault(reply) && (await this.peek(version));
    const fix = taken ? `the tag is taken by ${taken}: if tags are immutable there, use a new one` : undefined;
    throw await this.connection.failure(`push ${this.show(version)}`, reply, fix);
  }

  async hasBlob(digest: string): Promise<boolean> {
    return (await this.head(`blobs/${digest}`, `push to ${this.name}`)) !== undefined;
  }

  async readBlob({ digest }: Descriptor): Promise<Buffer> {
    const reply = await this.send(`blobs/${digest}`, {});
    if (!reply.ok) throw await this.connection.failure(`pull ${this.show(digest)}`, reply);
    this.verify(digest, digestOf(reply.body));
    return reply.body;
  }

  async downloadBlob({ digest, size }: Descriptor, file: string): Promise<void> {
    const { name } = this;
    let hash = createHash("sha256");
    async function* measured(body: Readable) {
      let room = size;
      hash = createHash("sha256");
      for await (const chunk of body) {
        room -= chunk.length;
        if (room < 0) throw new BkError(`${name} sent more than the ${size} bytes of ${digest}`);
        hash.update(chunk);
        yield chunk;
      }
    }
    const receive = (body: Readable) => pipeline(measured(body), fs.createWriteStream(file));
    const reply = await this.send(`blobs/${digest}`, { receive });
    if (!reply.ok) throw await this.connection.failure(`pull ${this.show(digest)}`, reply);
    this.verify(digest, `sha256:${hash.digest("hex")}`);
  }

  /** Asks for another repository's blob to appear in this one. Registries are free to decline. */
  async mountBlob(digest: string, from: Reference): Promise<boolean> {
    const query = new URLSearchParams({ mount: digest, from: from.path });
    const reply = await this.send(`blobs/uploads/?${query}`, { method: "POST" }, [`repository:${from.path}:pull`]);
    return reply.status === 201;
  }

  async uploadBlob({ digest, size }: Descriptor, content: LocalBlob): Promise<void> {
    const headers = { "content-type": "application/octet-stream", "content-length": String(size) };
    const body = Buffer.isBuffer(content) ? content : () => fs.createReadStream(content.file);
    // An upload that broke off has spoilt its session, so each try opens a new one.
    const reply = await withRetries(async () => {
      const opened = await this.send("blobs/uploads/", { method: "POST", attempts: 1 });
      if (!opened.ok) return opened;
      const { location } = opened.headers;
      if (!location || !URL.canParse(location, opened.url.href)) {
        throw new BkError(`cannot push to ${this.name}: the registry did not say where to upload`);
      }
      const url = new URL(location, opened.url);
      url.search += `${url.search ? "&" : ""}digest=${encodeURIComponent(digest)}`;
      return this.connection.send(this.scopes(), { url, method: "PUT", headers, body, attempts: 1 });
    });
    if (!reply.ok) throw await this.connection.failure(`push to ${this.name}`, reply, this.namingHint(reply));
  }

  private namingHint({ status, body }: Reply): string | undefined {
    const { registry, path } = this.reference;
    const [owner, ...rest] = path.split("/");
    if (rest.length > 1 && (registry === DOCKER_HUB || body.includes("NAME_INVALID"))) {
      return `this registry may take no nested paths: use a flat name, such as ${registry}/${owner}/${rest.join("-")}`;
    }
    return status === 404 ? `create the repository ${path} first, as some registries need` : undefined;
  }

  /** Registries refuse HEAD in many ways for a repository that is new. The request that follows gets their reasons. */
  private async head(path: string, doing: string): Promise<Reply | undefined> {
    const reply = await this.send(path, { method: "HEAD", headers: { accept: `${ACCEPT}, */*` } });
    if (isPassingFault(reply)) throw await this.connection.failure(doing, reply);
    return reply.ok ? reply : undefined;
  }

  private send(path: string, request: Omit<Request, "url">, moreScopes: readonly string[] = []): Promise<Reply> {
    const url = `/v2/${this.reference.path}/${path}`;
    return this.connection.send([...this.scopes(), ...moreScopes], { ...request, url });
  }

  private scopes(): string[] {
    return [`repository:${this.reference.path}:${this.access}`];
  }

  private show(version: string): string {
    return `${this.name}${isDigest(version) ? "@" : ":"}${version}`;
  }

  private verify(expected: string, actual: string): void {
    if (actual !== expected) throw new BkError(`${this.name} holds ${actual} in place of ${expected}`);
  }
}
