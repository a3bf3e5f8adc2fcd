import { BkError } from "../base/diagnostic.ts";
import { type Reply, send, shownUrl } from "../base/http.ts";
import { isRecord } from "../base/json.ts";
import type { Credentials } from "./credentials.ts";
import { parseJson } from "./model.ts";

/** A `WWW-Authenticate` header: how a registry wants to be shown credentials. */
export interface Challenge {
  readonly scheme: "basic" | "bearer";
  readonly realm?: string;
  readonly service?: string;
}

/** Of several challenges, Bearer is taken: it serves anonymous users too. */
export function parseChallenge(header = ""): Challenge | undefined {
  const challenges = new Map<string, Map<string, string>>();
  let parameters = new Map<string, string>();
  for (const [, word, quoted, bare] of header.matchAll(/([\w-]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g)) {
    const value = quoted?.replace(/\\(.)/g, "$1") ?? bare;
    if (value === undefined) parameters = new Map();
    if (value === undefined) challenges.set(word!.toLowerCase(), parameters);
    else parameters.set(word!.toLowerCase(), value);
  }
  const bearer = challenges.get("bearer");
  if (bearer) return { scheme: "bearer", realm: bearer.get("realm"), service: bearer.get("service") };
  return challenges.has("basic") ? { scheme: "basic" } : undefined;
}

async function askForToken(
  realm: URL,
  { service }: Challenge,
  { basic, identityToken }: Credentials,
  scopes: readonly string[],
): Promise<Reply> {
  if (identityToken) {
    const form = {
      grant_type: "refresh_token",
      refresh_token: identityToken,
      client_id: "bk",
      scope: scopes.join(" "),
    };
    const reply = await send({
      url: realm,
      method: "POST",
      headers: { "content-type": "application/x-www-form-urlencoded" },
      body: String(new URLSearchParams({ ...form, ...(service && { service }) })),
    });
    // These two say that the token service has no OAuth flow.
    if (reply.status !== 404 && reply.status !== 405) return reply;
  }
  const url = new URL(realm);
  if (service) url.searchParams.set("service", service);
  for (const scope of scopes) url.searchParams.append("scope", scope);
  return send({ url, headers: basic ? { authorization: `Basic ${basic}` } : {} });
}

/** An `Authorization` header, which there may be no credentials for, or the token service's refusal. */
export type Grant = { readonly authorization?: string } | { readonly refusal: Reply };

export async function answerChallenge(
  challenge: Challenge,
  credentials: Credentials,
  scopes: readonly string[],
  allowsPlainHttp: (url: URL) => boolean,
): Promise<Grant> {
  const { basic, registryToken } = credentials;
  if (challenge.scheme === "basic") return { authorization: basic && `Basic ${basic}` };
  if (registryToken) return { authorization: `Bearer ${registryToken}` };
  if (!URL.canParse(challenge.realm ?? "")) throw new BkError("the registry asks for a token, but not where from");
  const realm = new URL(challenge.realm!);
  if (realm.protocol !== "https:" && !allowsPlainHttp(realm)) {
    throw new BkError(`the registry's token service, ${shownUrl(realm)}, is not HTTPS`, {
      fix: `if its network is trusted, add "${realm.host}" to insecure_registries in WORKSPACE.json`,
    });
  }
  const reply = await askForToken(realm, challenge, credentials, scopes);
  if (!reply.ok) return { refusal: reply };
  const answer = parseJson(reply.body);
  const token = isRecord(answer) && (answer.token || answer.access_token);
  if (typeof token === "string") return { authorization: `Bearer ${token}` };
  throw new BkError(`${shownUrl(realm)} gave no token`);
}
