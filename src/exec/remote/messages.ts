import protobuf from "protobufjs";
import { isRecord } from "../../base/json.ts";
import { RemoteError } from "./errors.ts";
import definitions from "./protocol.proto?raw";

// The messages of protocol.proto as they are read: a field that is absent is null if it is a message, else empty.

export interface Digest {
  readonly hash: string;
  readonly sizeBytes: number;
}

export interface Status {
  readonly code: number;
  readonly message: string;
}

export interface Pair {
  readonly name: string;
  readonly value: string;
}

export interface ResultMessage {
  readonly outputFiles: readonly { path: string; digest: Digest | null; isExecutable: boolean }[];
  readonly outputDirectories: readonly { path: string; treeDigest: Digest | null }[];
  readonly exitCode: number;
  readonly stdoutRaw: Uint8Array;
  readonly stdoutDigest: Digest | null;
  readonly stderrRaw: Uint8Array;
  readonly stderrDigest: Digest | null;
}

export interface ExecuteResponse {
  readonly result: ResultMessage | null;
  readonly cachedResult: boolean;
  readonly status: Status | null;
  readonly message: string;
}

type Platform = { properties: readonly Pair[] } | null;
type ForInstance<Fields> = { instanceName: string } & Fields;

export interface Messages {
  Directory: {
    files: readonly { name: string; digest: Digest | null; isExecutable: boolean }[];
    directories: readonly { name: string; digest: Digest | null }[];
    symlinks: readonly { name: string }[];
  };
  Tree: { root: Uint8Array; children: readonly Uint8Array[] };
  Command: {
    arguments: readonly string[];
    environmentVariables: readonly Pair[];
    outputFiles: readonly string[];
    outputDirectories: readonly string[];
    outputPaths: readonly string[];
    platform: Platform;
  };
  Action: { commandDigest: Digest; inputRootDigest: Digest; timeout: { seconds: number } | null; platform: Platform };
  ActionResult: ResultMessage;
  RequestMetadata: { toolDetails: { toolName: string; toolVersion: string }; toolInvocationId: string };
  GetCapabilitiesRequest: { instanceName: string };
  ServerCapabilities: { cacheCapabilities: { digestFunctions: number[]; maxBatchTotalSizeBytes: number } | null };
  GetActionResultRequest: ForInstance<{ actionDigest: Digest }>;
  UpdateActionResultRequest: ForInstance<{ actionDigest: Digest; actionResult: Partial<ResultMessage> }>;
  FindMissingBlobsRequest: ForInstance<{ blobDigests: readonly Digest[] }>;
  FindMissingBlobsResponse: { missingBlobDigests: readonly Digest[] };
  BatchUpdateBlobsRequest: ForInstance<{ requests: readonly { digest: Digest; data: Uint8Array }[] }>;
  BatchUpdateBlobsResponse: { responses: readonly { digest: Digest | null; status: Status | null }[] };
  BatchReadBlobsRequest: ForInstance<{ digests: readonly Digest[] }>;
  BatchReadBlobsResponse: { responses: readonly { digest: Digest | null; data: Uint8Array; status: Status | null }[] };
  ReadRequest: { resourceName: string };
  ReadResponse: { data: Uint8Array };
  WriteRequest: { resourceName: string; writeOffset: number; finishWrite: boolean; data: Uint8Array };
  WriteResponse: { committedSize: number };
  ExecuteRequest: ForInstance<{ skipCacheLookup: boolean; actionDigest: Digest }>;
  WaitExecutionRequest: { name: string };
  Operation: { name: string; done: boolean; error: Status | null; response: { value: ExecuteResponse | null } | null };
}

const { root } = protobuf.parse(definitions);

/** The library would write a field that holds its default. Other clients do not, and equal messages must hash alike. */
function withoutDefaults(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutDefaults);
  if (!isRecord(value) || value instanceof Uint8Array) return value;
  const kept: Record<string, unknown> = {};
  for (const name in value) if (value[name]) kept[name] = withoutDefaults(value[name]);
  return kept;
}

export function encode<Name extends keyof Messages>(name: Name, message: Partial<Messages[Name]>): Buffer {
  return root
    .lookupType(name)
    .encode(withoutDefaults(message) as object)
    .finish() as Buffer;
}

export function decode<Name extends keyof Messages>(name: Name, bytes: Uint8Array): Messages[Name] {
  const type = root.lookupType(name);
  try {
    return type.toObject(type.decode(bytes), { longs: Number, defaults: true }) as Messages[Name];
  } catch {
    throw new RemoteError("wrong", `it sent something that is no ${name} message`);
  }
}

/** The API orders names by their UTF-8 bytes, which is not JavaScript's order once there are surrogates. */
export function compareNames(a: string, b: string): number {
  let i = 0;
  while (i < a.length && a[i] === b[i]) i++;
  return (a.codePointAt(i) ?? -1) - (b.codePointAt(i) ?? -1);
}

export function sortedPairs(entries: Readonly<Record<string, string>>): Pair[] {
  return Object.entries(entries)
    .map(([name, value]) => ({ name, value }))
    .sort((a, b) => compareNames(a.name, b.name));
}
