import fs from "node:fs";
import path from "node:path";
import { unescape as unescapeQuery } from "node:querystring";
import tls from "node:tls";
import { BkError, UsageError } from "../base/diagnostic.ts";
import { type Endpoint, isHttp, type RemoteConfig } from "../exec/remote/config.ts";
import { type RemoteSettings, SETTINGS_FILE } from "../workspace/settings.ts";
import type { SessionOptions } from "./flags.ts";

const DEFAULT_TIMEOUT_SECONDS = 20;
const LONGEST_TIMEOUT_SECONDS = 86_400;
const DEFAULT_RETRIES = 3;
const DEFAULT_JOBS = 32;

type Complain = (problem: string, fix?: string) => BkError;

/** A value from the command line or else from WORKSPACE.json, with the way to say that it is wrong. */
function choose<T>(flag: string, given: T | undefined, key: keyof RemoteSettings, set: T | undefined) {
  const complain: Complain = (problem, fix) =>
    given === undefined
      ? new BkError(`remote.${key} ${problem}`, { place: { file: SETTINGS_FILE }, fix })
      : new UsageError(`--${flag} ${problem}`, { fix });
  return { value: given ?? set, isFlag: given !== undefined, complain };
}

/** Neither the text nor a value is ever shown, since it may be a credential. */
function readPairs(flag: string, texts: readonly string[] = []): [string, string][] {
  return texts.map((text) => {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
    if (name === undefined) throw new UsageError(`--${flag} needs NAME=VALUE`);
    return [name, value!];
  });
}

/** What both HTTP and gRPC can carry. */
function checkHeaders(pairs: readonly (readonly [string, string])[]): Record<string, string> {
  for (const [name, value] of pairs) {
    if (!/^[\w.-]+$/.test(name) || /-bin$/i.test(name)) {
      throw new UsageError("the name of a remote header may have only letters, digits and -_. and not end in -bin", {
        fix: "write it as NAME=VALUE, with no colon",
      });
    }
    if (!/^[ -~]*$/.test(value.trim())) throw new UsageError(`the remote header ${name} must be one line of ASCII`);
  }
  return Object.fromEntries(pairs.map(([name, value]) => [name.toLowerCase(), value.trim()]));
}

/** A header whose variable is not set is left out, so that one file serves CI and those who only read. */
function settingsHeaders({ headers = {} }: RemoteSettings): [string, string][] {
  return Object.entries(headers).flatMap(([name, source]): [string, string][] => {
    const value = typeof source === "string" ? source : process.env[source.env];
    return typeof value === "string" && value ? [[name, value]] : [];
  });
}

function readAddress(text: string, schemes: readonly string[], complain: Complain): URL {
  // As in Bazel, an address with no scheme is gRPC over TLS.
  const address = /^(\w+:\/\/|unix:)/.test(text) ? text : `grpcs://${text}`;
  const url = URL.canParse(address) ? new URL(address) : undefined;
  const fix = `write it as SCHEME://HOST:PORT with one of ${schemes.join(", ")}, or as unix:/PATH`;
  if (url?.protocol === "unix:" && url.pathname) return url;
  if (!url?.hostname || !schemes.includes(url.protocol.slice(0, -1)))
    throw complain("is not an address that it can take", fix);
  if (url.search || url.hash) throw complain("cannot have a query", "pass credentials with --remote_header");
  if (url.protocol.startsWith("grpc") && url.pathname.length > 1) {
    throw complain("cannot have a path", "name the instance with --remote_instance_name");
  }
  return url;
}

function readTls(options: SessionOptions, settings: RemoteSettings, root: string): Endpoint["tls"] {
  const [ca, cert, key] = (["tls_certificate", "tls_client_certificate", "tls_client_key"] as const).map((name) => {
    const { value: file, isFlag, complain } = choose(name, options[name], name, settings[name]);
    if (!file) return undefined;
    let content: Buffer;
    try {
      content = fs.readFileSync(isFlag ? file : path.resolve(root, file));
    } catch (error) {
      throw complain(`cannot be read: ${(error as Error).message}`);
    }
    if (!content.includes("-----BEGIN ")) throw complain(`names ${file}, which is not a PEM file`);
    return content;
  });
  if (!cert !== !key) throw new UsageError("--tls_client_certificate and --tls_client_key go together");
  try {
    if (cert) tls.createSecureContext({ cert, key });
  } catch (error) {
    throw new UsageError(`the TLS client certificate and its key cannot be used: ${(error as Error).message}`);
  }
  return { ca, cert, key };
}

/** Lays the flags over the `remote` settings. At least one of them must name a cache or an executor. */
export function readRemoteConfig(options: SessionOptions, settings: RemoteSettings, root: string): RemoteConfig {
  const shared = {
    instanceName: options.remote_instance_name ?? settings.instance_name ?? "",
    tls: readTls(options, settings, root),
    timeoutMs:
      Math.min(options.remote_timeout ?? settings.timeout ?? DEFAULT_TIMEOUT_SECONDS, LONGEST_TIMEOUT_SECONDS) * 1000,
    attempts: (options.remote_retries ?? settings.retries ?? DEFAULT_RETRIES) + 1,
  };

  function address(key: "cache" | "executor", schemes: readonly string[]): URL | undefined {
    const { value, complain } = choose(`remote_${key}`, options[`remote_${key}`], key, settings[key]);
    return value ? readAddress(value, schemes, complain) : undefined;
  }

  function endpoint(address: URL, headerFlag: "remote_cache_header" | "remote_exec_header"): Endpoint {
    const url = new URL(address);
    const login = url.username && Buffer.from(unescapeQuery(`${url.username}:${url.password}`)).toString("base64");
    url.username = url.password = "";
    const headers = checkHeaders([
      ...settingsHeaders(settings),
      ...(login ? [["authorization", `Basic ${login}`] as const] : []),
      ...readPairs("remote_header", options.remote_header),
      ...readPairs(headerFlag, options[headerFlag]),
    ]);
    return { ...shared, url, headers };
  }

  const executorUrl = address("executor", ["grpc", "grpcs"]);
  const cache = endpoint(address("cache", ["grpc", "grpcs", "http", "https"]) ?? executorUrl!, "remote_cache_header");
  const properties = readPairs("remote_default_exec_properties", options.remote_default_exec_properties);
  return {
    cache,
    executor: executorUrl && {
      service: endpoint(executorUrl, "remote_exec_header"),
      // As in Bazel, a gRPC cache is where the executor finds its inputs. An HTTP one cannot be.
      storage: isHttp(cache) ? endpoint(executorUrl, "remote_exec_header") : cache,
    },
    acceptCached: options.remote_accept_cached ?? settings.accept_cached ?? true,
    uploadLocalResults: options.remote_upload_local_results ?? settings.upload_local_results ?? true,
    localFallback: options.remote_local_fallback ?? settings.local_fallback ?? false,
    allowSecrets: options.remote_allow_secrets ?? settings.allow_secrets ?? false,
    platform: { ...settings.default_exec_properties, ...Object.fromEntries(properties) },
    node: options.remote_node || settings.node || "node",
    jobs: options.jobs ?? DEFAULT_JOBS,
  };
}
