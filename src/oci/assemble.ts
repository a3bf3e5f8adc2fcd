import { BkError } from "../base/diagnostic.ts";
import { compareText } from "../base/text.ts";
import { type Blob, OciImage, only } from "./image.ts";
import type { Layer } from "./layer.ts";
import { type Config, describe, type Manifest, MEDIA_TYPES, type Platform } from "./model.ts";
import {
  canonicalArchitecture,
  DEFAULT_PLATFORM,
  formatPlatform,
  isSamePlatform,
  noSuchPlatform,
  selectPlatform,
} from "./platform.ts";

// Makes images and indexes. They are always of the OCI family, whatever their bases are.

export type Pairs = readonly (readonly [name: string, value: string])[];

/** An image, with what to call it in errors. */
export interface Named {
  readonly image: OciImage;
  readonly name: string;
}

/** What an image adds to its base. */
export interface Recipe {
  readonly base?: Named;
  readonly platform: Partial<Platform>;
  readonly layers: readonly (Layer & { readonly blob: Blob })[];
  readonly entrypoint?: readonly string[];
  readonly cmd?: readonly string[];
  /** Whether the base's command outlives a new entrypoint. In a Dockerfile it does not. */
  readonly keepCmd?: boolean;
  readonly env?: Pairs;
  readonly labels?: Pairs;
  readonly annotations?: Pairs;
  readonly ports?: readonly string[];
  readonly volumes?: readonly string[];
  readonly user?: string;
  readonly workdir?: string;
  readonly created?: string;
}

const EPOCH = "1970-01-01T00:00:00Z";

/** Sorted, so that the order in a BUILD file does not decide a digest. */
function merged<T>(
  inherited: Readonly<Record<string, T>> | null | undefined,
  added: readonly (readonly [string, T])[],
) {
  const entries = [...Object.entries(inherited ?? {}), ...added].sort(([a], [b]) => compareText(a, b));
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

const orNothing = <T>(list: readonly T[] | null | undefined) => (list?.length ? list : undefined);

/** `$NAME` and `${NAME}` stand for a variable that the base, or an earlier pair, has set. Any other stays as it is. */
function mergedEnv(inherited: readonly string[], added: Pairs): string[] {
  const env = new Map(inherited.map((line) => [line.split("=", 1)[0]!, line]));
  const lookUp = (whole: string, braced?: string, bare?: string) => {
    const name = (braced ?? bare)!;
    return env.get(name)?.slice(name.length + 1) ?? whole;
  };
  for (const [name, value] of added) env.set(name, `${name}=${value.replace(/\$\{(\w+)\}|\$(\w+)/g, lookUp)}`);
  return [...env.values()];
}

function portKey(text: string): string {
  const [, port, protocol = "tcp"] = /^(\d+)(?:\/(tcp|udp|sctp))?$/i.exec(text) ?? [];
  if (Number(port) >= 1 && Number(port) <= 65535) return `${Number(port)}/${protocol.toLowerCase()}`;
  throw new BkError(`"${text}" is not a port`, { fix: 'write a number from 1 to 65535, such as "8080" or "53/udp"' });
}

/** From RFC 3339, or from seconds since 1970, as `BUILD_TIMESTAMP` has them. */
function timestamp(text: string): string {
  const isRfc3339 = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/.test(text);
  const ms = /^\d{1,11}$/.test(text) ? Number(text) * 1000 : isRfc3339 ? Date.parse(text) : Number.NaN;
  if (!Number.isNaN(ms)) return new Date(ms).toISOString().replace(".000Z", "Z");
  throw new BkError(`"${text}" is not a time`, { fix: 'write seconds since 1970, or as in "2024-01-31T12:00:00Z"' });
}

function platformOf({ os, architecture, variant, "os.version": version }: Config): Platform {
  return { architecture, os, variant: variant || undefined, "os.version": version || undefined };
}

function completed({ os, architecture, variant }: Partial<Platform>, fallback: Platform): Platform {
  return {
    architecture: canonicalArchitecture(architecture ?? fallback.architecture),
    os: os ?? fallback.os,
    variant: variant ?? (architecture ? undefined : fallback.variant),
  };
}

function openBase(
  { image, name }: Named,
  asked: Partial<Platform>,
): { image: OciImage; manifest: Manifest; config: Config } {
  const document = image.document();
  if ("manifests" in document) {
    const entry = selectPlatform(document, completed(asked, DEFAULT_PLATFORM), name);
    // The index has vouched for the platform, and may know a variant that the image leaves out.
    return openBase({ image: image.child(entry), name }, {});
  }
  const config = image.config(document);
  const wanted = completed(asked, config);
  if (!isSamePlatform(wanted, config)) throw noSuchPlatform(name, wanted, [config]);
  const converted = image.inFamily("oci");
  return { image: converted, manifest: converted.document() as Manifest, config };
}

function configure(base: Config, recipe: Recipe): Config {
  const inherited = base.config ?? {};
  const created = recipe.created === undefined ? base.created : timestamp(recipe.created);
  const keepsCmd = recipe.entrypoint === undefined || recipe.keepCmd;
  // Runtimes pair the history with the layers, so a base that has none gets blank entries.
  const history = orNothing(base.history) ?? base.rootfs.diff_ids.map(() => ({}));
  return {
    ...base,
    created,
    config: {
      ...inherited,
      Entrypoint: orNothing(recipe.entrypoint ?? inherited.Entrypoint),
      Cmd: orNothing(recipe.cmd ?? (keepsCmd ? inherited.Cmd : undefined)),
      Env: orNothing(mergedEnv(inherited.Env ?? [], recipe.env ?? [])),
      User: recipe.user ?? inherited.User,
      WorkingDir: recipe.workdir ?? inherited.WorkingDir,
      Labels: merged(inherited.Labels, recipe.labels ?? []),
      ExposedPorts: merged(
        inherited.ExposedPorts,
        (recipe.ports ?? []).map((port) => [portKey(port), {}]),
      ),
      Volumes: merged(
        inherited.Volumes,
        (recipe.volumes ?? []).map((volume) => [volume, {}]),
      ),
    },
    rootfs: { type: "layers", diff_ids: [...base.rootfs.diff_ids, ...recipe.layers.map(({ diffId }) => diffId)] },
    history: [...history, ...recipe.layers.map(() => ({ created: created ?? EPOCH, created_by: "bk" }))],
  };
}

export function assembleImage(recipe: Recipe): OciImage {
  const base = recipe.base && openBase(recipe.base, recipe.platform);
  const platform = completed(recipe.platform, DEFAULT_PLATFORM);
  const start: Config = base?.config ?? { ...platform, created: EPOCH, rootfs: { type: "layers", diff_ids: [] } };
  const configBytes = Buffer.from(
    JSON.stringify(configure({ ...start, variant: start.variant ?? platform.variant }, recipe)),
  );
  const config = describe(MEDIA_TYPES.oci.config, configBytes);
  return OciImage.of(
    {
      schemaVersion: 2,
      mediaType: MEDIA_TYPES.oci.manifest,
      config,
      layers: [...(base?.manifest.layers ?? []), ...recipe.layers.map(({ descriptor }) => descriptor)],
      annotations: merged(base?.manifest.annotations, recipe.annotations ?? []),
    },
    [
      only(config.digest, configBytes),
      ...recipe.layers.map(({ descriptor, blob }) => only(descriptor.digest, blob)),
      ...(base ? [base.image.source] : []),
    ],
  );
}

export function assembleIndex(members: readonly Named[], annotations: Pairs): OciImage {
  const entries = members.map(({ image, name }) => {
    const document = image.document();
    if ("manifests" in document) throw new BkError(`${name} is an index itself`, { fix: "list single images" });
    return { name, image: image.inFamily("oci"), platform: platformOf(image.config(document)) };
  });
  for (const entry of entries) {
    const { platform } = entry;
    const first = entries.find(
      (other) => isSamePlatform(other.platform, platform) && other.platform["os.version"] === platform["os.version"],
    )!;
    if (first === entry) continue;
    throw new BkError(`${first.name} and ${entry.name} are both for ${formatPlatform(platform)}`, {
      fix: "set os, architecture or variant on each image",
    });
  }
  return OciImage.of(
    {
      schemaVersion: 2,
      mediaType: MEDIA_TYPES.oci.index,
      manifests: entries.map(({ image, platform }) => ({ ...image.root, platform })),
      annotations: merged(undefined, annotations),
    },
    entries.map(({ image }) => image.source),
  );
}
