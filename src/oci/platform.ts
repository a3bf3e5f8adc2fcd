import { BkError } from "../base/diagnostic.ts";
import type { Descriptor, Index, Platform } from "./model.ts";

/** Fixed, because the machine that builds must not decide what is built. */
export const DEFAULT_PLATFORM: Platform = { os: "linux", architecture: "amd64" };

const OTHER_SPELLINGS = new Map([
  ["x86_64", "amd64"],
  ["aarch64", "arm64"],
  ["i386", "386"],
]);

/** The image specification takes these from Go. */
export const OPERATING_SYSTEMS = "linux windows darwin freebsd netbsd openbsd illumos solaris aix js wasi wasip1".split(
  " ",
);
export const ARCHITECTURES = [
  ..."amd64 arm64 arm 386 ppc64 ppc64le s390x riscv64 loong64 mips mipsle mips64 mips64le wasm".split(" "),
  ...OTHER_SPELLINGS.keys(),
];

/** What an architecture means when it names no variant. */
const IMPLIED_VARIANTS = new Map([
  ["amd64", "v1"],
  ["arm64", "v8"],
  ["arm", "v7"],
]);

/** Go's name for an architecture, which is the one that images use. */
export function canonicalArchitecture(architecture: string): string {
  return OTHER_SPELLINGS.get(architecture) ?? architecture;
}

export function parsePlatform(text: string): Platform {
  const [, os, architecture, variant] = /^(\w+)\/(\w+)(?:\/([\w.]+))?$/.exec(text) ?? [];
  if (os && architecture) return { os, architecture, variant };
  throw new BkError(`"${text}" is not a platform`, { fix: 'write os/architecture[/variant], such as "linux/arm64"' });
}

export function formatPlatform({ os, architecture, variant }: Platform): string {
  return [os, architecture, variant].filter(Boolean).join("/");
}

export function isSamePlatform(a: Platform, b: Platform): boolean {
  const normal = ({ os, architecture: given, variant }: Platform) => {
    const architecture = canonicalArchitecture(given);
    return `${os}/${architecture}/${String(variant || IMPLIED_VARIANTS.get(architecture)).replace(/^v/, "")}`;
  };
  return normal(a) === normal(b);
}

/** An index's images. Attestations sit among them, under the platform unknown/unknown. */
function runnableEntries({ manifests }: Index): Descriptor[] {
  return manifests.filter(({ platform }) => platform && platform.os !== "unknown");
}

export function noSuchPlatform(name: string, wanted: Platform, available: readonly Platform[]): BkError {
  return new BkError(`${name} has no image for ${formatPlatform(wanted)}`, {
    fix: `it has ${available.map(formatPlatform).join(", ") || "none for any platform"}`,
  });
}

export function selectPlatform(index: Index, wanted: Platform, name: string): Descriptor {
  const entries = runnableEntries(index);
  const found = entries.find(({ platform }) => isSamePlatform(platform!, wanted));
  if (found) return found;
  throw noSuchPlatform(
    name,
    wanted,
    entries.map(({ platform }) => platform!),
  );
}
