import { BkError } from "../base/diagnostic.ts";

/** `[registry/]path[:tag][@digest]`, as Docker and Kubernetes read it. */
export interface Reference {
  /** As written, without the tag and the digest. */
  readonly repository: string;
  /** The host and any port. Docker Hub is `docker.io`, however it was spelt. */
  readonly registry: string;
  /** Inside the registry, with the `library/` that Docker Hub implies. */
  readonly path: string;
  readonly tag?: string;
  readonly digest?: string;
}

export const DOCKER_HUB = "docker.io";

const HUB_ALIASES = ["index.docker.io", "registry-1.docker.io"];
const LONGEST_NAME = 255;
const HOST_LABEL = /^[a-z\d]([a-z\d-]*[a-z\d])?$/i;
const PATH_PART = /^[a-z\d]+((\.|__?|-+)[a-z\d]+)*$/;

interface Problem {
  readonly problem: string;
  readonly fix?: string;
}

export function isDigest(text: string): boolean {
  return /^sha256:[0-9a-f]{64}$/.test(text);
}

export function canonicalRegistry(host: string): string {
  const lower = host.toLowerCase();
  return HUB_ALIASES.includes(lower) ? DOCKER_HUB : lower;
}

function isRegistry(text: string): boolean {
  const host = text.replace(/:\d+$/, "");
  const isWellFormed = /^\[[\da-f:]+\]$/i.test(host) || host.split(".").every((part) => HOST_LABEL.test(part));
  return isWellFormed && URL.canParse(`https://${text}`);
}

function tagProblem(tag: string): Problem | undefined {
  if (/^\w[\w.-]{0,127}$/.test(tag)) return undefined;
  const mended = tag.replace(/[^\w.-]|^[.-]/g, "_").slice(0, 128);
  return {
    problem: `a tag is 1 to 128 letters, digits, "_", "." and "-", and starts with none of the last two`,
    fix: /\{\w+\}/.test(tag) ? "give the stamp a value" : mended ? `use a tag such as "${mended}"` : undefined,
  };
}

function splitAt(text: string, index: number): [string, string | undefined] {
  return index === -1 ? [text, undefined] : [text.slice(0, index), text.slice(index + 1)];
}

function read(text: string): Reference | Problem {
  if (text.includes("://")) return { problem: "it is a URL", fix: "leave out the scheme, such as https://" };
  const [named, digest] = splitAt(text, text.indexOf("@"));
  const [repository, tag] = splitAt(named, named.indexOf(":", named.lastIndexOf("/") + 1));
  if (repository === "") return { problem: "it names no repository" };
  if (repository.length > LONGEST_NAME) return { problem: `its name is longer than ${LONGEST_NAME} characters` };

  const [first, rest] = splitAt(repository, repository.indexOf("/"));
  const hasRegistry = rest !== undefined && (first === "localhost" || /[.:]/.test(first));
  if (hasRegistry && !isRegistry(first)) return { problem: `"${first}" is not a host with an optional port` };
  const path = hasRegistry ? rest : repository;
  const badPart = path.split("/").find((part) => !PATH_PART.test(part));
  if (badPart !== undefined) {
    return {
      problem: `"${badPart}" is not lower-case letters and digits, joined by ".", "_" or "-"`,
      fix: PATH_PART.test(badPart.toLowerCase()) ? `write "${badPart.toLowerCase()}"` : undefined,
    };
  }
  if (digest !== undefined && !isDigest(digest)) {
    return { problem: 'a digest is "sha256:" and 64 lower-case hexadecimal digits' };
  }
  const registry = hasRegistry ? canonicalRegistry(first) : DOCKER_HUB;
  const fullPath = registry === DOCKER_HUB && !path.includes("/") ? `library/${path}` : path;
  return (tag !== undefined && tagProblem(tag)) || { repository, registry, path: fullPath, tag, digest };
}

export function tryParseReference(text: string): Reference | undefined {
  const result = read(text);
  return "problem" in result ? undefined : result;
}

export function parseReference(text: string): Reference {
  const result = read(text);
  if (!("problem" in result)) return result;
  throw new BkError(`${JSON.stringify(text)} is not a valid image reference: ${result.problem}`, { fix: result.fix });
}

/** A reference with neither tag nor digest. */
export function parseRepository(text: string): Reference {
  const reference = parseReference(text);
  if (reference.repository === text) return reference;
  throw new BkError(`the repository "${text}" must have no tag or digest`, { fix: `write "${reference.repository}"` });
}

/** A reference with no digest. */
export function parseTagged(text: string): Reference {
  const reference = parseReference(text);
  if (reference.digest === undefined) return reference;
  throw new BkError(`"${text}" must have no digest`, { fix: "write repository:tag" });
}

export function checkTag(tag: string): string {
  const found = tagProblem(tag);
  if (!found) return tag;
  throw new BkError(`${JSON.stringify(tag)} is not a valid tag: ${found.problem}`, { fix: found.fix });
}

export function formatReference({ repository, tag, digest }: Pick<Reference, "repository" | "tag" | "digest">): string {
  return `${repository}${tag ? `:${tag}` : ""}${digest ? `@${digest}` : ""}`;
}

/** The one spelling of a repository: `nginx` is `docker.io/library/nginx`. */
export function canonicalRepository({ registry, path }: Reference): string {
  return `${registry}/${path}`;
}

/** The one spelling of a tag: `nginx` is `docker.io/library/nginx:latest`. */
export function lockKey(reference: Reference): string {
  return `${canonicalRepository(reference)}:${reference.tag ?? "latest"}`;
}
