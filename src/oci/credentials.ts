import os from "node:os";
import path from "node:path";
import { BkError } from "../base/diagnostic.ts";
import { readOptional } from "../base/files.ts";
import { isRecord } from "../base/json.ts";
import { runProcess } from "../base/process.ts";
import { findOnPath } from "../base/programs.ts";
import { decodeText } from "../base/text.ts";
import { parseJson } from "./model.ts";
import { canonicalRegistry, DOCKER_HUB } from "./reference.ts";

export interface Credentials {
  /** `user:password` in base64. */
  readonly basic?: string;
  /** An OAuth refresh token, to trade for a bearer token. */
  readonly identityToken?: string;
  /** A bearer token, to send as it is. */
  readonly registryToken?: string;
  /** Where these came from, or why there are none: for the error if the registry refuses. Never a secret. */
  readonly trail: readonly string[];
}

export type Environment = Readonly<Record<string, string | undefined>>;

/** What Docker files Docker Hub's credentials under. */
const HUB_SERVER = "https://index.docker.io/v1/";
const HELPER_TIMEOUT_MS = 120_000;

const text = (value: unknown) => (typeof value === "string" && value !== "" ? value : undefined);
const encodeBasic = (user: string, password = "") => Buffer.from(`${user}:${password}`).toString("base64");

function readConfig(file: string): Record<string, unknown> | undefined {
  const bytes = readOptional(file);
  if (!bytes) return undefined;
  const config = parseJson(Buffer.from(decodeText(bytes, file).trim() || "{}"));
  if (isRecord(config)) return config;
  // A parser's message would quote the file, and with it a password.
  throw new BkError("Docker's configuration is not a JSON object", { place: { file }, fix: "correct or remove it" });
}

/** Keys are hosts or, from older clients, URLs. */
function entryFor(table: unknown, registry: string): unknown {
  if (!isRecord(table)) return undefined;
  const hostOf = (key: string) => canonicalRegistry(key.replace(/^https?:\/\/|\/.*$/g, ""));
  const keys = Object.keys(table).filter((key) => hostOf(key) === registry);
  return keys.length > 0 ? table[keys.includes(registry) ? registry : keys[0]!] : undefined;
}

/** A helper that is absent, fails or knows nothing must not stop a pull that needs no credentials. */
async function askHelper(name: string, registry: string, env: Environment): Promise<Credentials | string> {
  const helper = `docker-credential-${name}`;
  const program = name.includes("/") ? undefined : findOnPath(helper, env.PATH);
  if (!program) return `${helper} is not on PATH`;
  const input = registry === DOCKER_HUB ? HUB_SERVER : registry;
  const { exitCode, stdout, stderr } = await runProcess(program, ["get"], { input, env, timeoutMs: HELPER_TIMEOUT_MS });
  const answer = parseJson(stdout);
  if (exitCode !== 0 && !/credentials not found/i.test(`${stdout}${stderr}`)) {
    // The protocol has errors on stdout, where JSON may be half an answer.
    const [reason] = (stderr.trim() || (stdout.includes("{") ? "" : stdout.toString().trim())).split("\n");
    return `${helper} exited with ${exitCode}${reason ? `: ${reason}` : ""}`;
  }
  const [user = "", secret] = isRecord(answer) ? [text(answer.Username), text(answer.Secret)] : [];
  if (secret === undefined) return `${helper} has no credentials for ${registry}`;
  const trail = [`the credentials came from ${helper}`];
  return user === "<token>" ? { identityToken: secret, trail } : { basic: encodeBasic(user, secret), trail };
}

function fromAuths(entry: unknown): Omit<Credentials, "trail"> | undefined {
  if (!isRecord(entry)) return undefined;
  const user = text(entry.username);
  const found = {
    basic: text(entry.auth)?.replace(/\s/g, "") ?? (user && encodeBasic(user, text(entry.password))),
    identityToken: text(entry.identitytoken),
    registryToken: text(entry.registrytoken),
  };
  return Object.values(found).some(Boolean) ? found : undefined;
}

/** Looks where Docker does: the registry's entry in credHelpers, then credsStore, then auths. */
export async function findCredentials(registry: string, env: Environment): Promise<Credentials> {
  const file = path.join(env.DOCKER_CONFIG || path.join(env.HOME || os.homedir(), ".docker"), "config.json");
  const config = readConfig(file);
  if (!config) return { trail: [`no credentials were sent: ${file} does not exist`] };
  const misses: string[] = [];
  for (const name of new Set([text(entryFor(config.credHelpers, registry)), text(config.credsStore)])) {
    const answer = name && (await askHelper(name, registry, env));
    if (typeof answer === "object") return { ...answer, trail: [...misses, ...answer.trail] };
    if (answer) misses.push(answer);
  }
  const stored = fromAuths(entryFor(config.auths, registry));
  const outcome = stored
    ? `the credentials came from "auths" in ${file}`
    : `no credentials were sent: ${file} has none for ${registry}`;
  return { ...stored, trail: [...misses, outcome] };
}
