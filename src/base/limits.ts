import { BkError, type Place } from "./diagnostic.ts";

const MiB = 1 << 20;

/** Bounds on what input can make bk do, each far above real use. `BK_MAX_<NAME>` in the environment raises one. */
export const LIMITS = {
  FILE_BYTES: { fallback: 256 * MiB, what: "the size of a file that bk parses" },
  NESTING: { fallback: 1000, what: "the depth of nesting in a file" },
  STARLARK_STEPS: { fallback: 30_000_000, what: "the number of steps that one Starlark file takes" },
  STARLARK_LENGTH: { fallback: 16 * MiB, what: "the length of a Starlark string or list" },
  JSONNET_DEPTH: { fallback: 100_000, what: "the depth of nested calls in Jsonnet" },
  JSONNET_STEPS: { fallback: 40_000_000, what: "the number of steps that one Jsonnet program takes" },
  JSONNET_LENGTH: { fallback: 16 * MiB, what: "the length of a Jsonnet array" },
  JSONNET_STRING: { fallback: 256 * MiB, what: "the length of a Jsonnet string" },
  MEMORY_MB: { fallback: 512, what: "the memory in MiB that reading or evaluating one file takes" },
  STACK_MB: { fallback: 128, what: "the stack of a thread that evaluates Jsonnet, in MiB" },
  YAML_ALIAS_NODES: { fallback: 1_000_000, what: "the number of values that aliases or copies add to a YAML file" },
  ARCHIVE_BYTES: { fallback: 8192 * MiB, what: "the unpacked size of an archive" },
  REPLY_BYTES: { fallback: 64 * MiB, what: "the size of a server's reply" },
  REMOTE_FILES: { fallback: 1_000_000, what: "the number of files in an output folder from a remote server" },
  REMOTE_BYTES: { fallback: 32_768 * MiB, what: "the size of one action's outputs from a remote server" },
  CACHE_BYTES: { fallback: 10_240 * MiB, what: "the size that the cache is shrunk to" },
  ACTION_SECONDS: { fallback: 3600, what: "the time that one action may take" },
  RESULT_BYTES: { fallback: 100_000, what: "the size of a pipeline task's result" },
} as const satisfies Record<string, { fallback: number; what: string }>;

export type Limit = keyof typeof LIMITS;

/** Reads the environment, so keep the result outside hot loops. */
export function limit(name: Limit): number {
  const text = process.env[`BK_MAX_${name}`];
  if (!text) return LIMITS[name].fallback;
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new BkError(`BK_MAX_${name} must be a whole number above 0, not "${text}"`);
}

export function limitExceeded(name: Limit, place?: Place): BkError {
  return new BkError(`${LIMITS[name].what} is over the limit of ${limit(name)}`, {
    place,
    fix: `if that is intended, raise the limit with BK_MAX_${name} in the environment`,
  });
}
