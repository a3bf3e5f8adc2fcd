import type { Json } from "../base/json.ts";

export const SETTINGS_FILE = "WORKSPACE.json";

/** The files that make a folder Bazel's workspace. */
export const BAZEL_MARKERS = ["MODULE.bazel", "WORKSPACE.bazel", "WORKSPACE"];

export type Repository =
  | { readonly path: string }
  | { readonly url: string; readonly sha256: string; readonly strip_prefix?: string }
  | { readonly git: string; readonly commit: string; readonly strip_prefix?: string }
  | ImageRepository;

export interface ImageRepository {
  readonly image: string;
  readonly platforms?: readonly string[];
}

export interface Download {
  readonly url: string;
  readonly sha256: string;
  /** The program's path inside the download, if that is an archive. */
  readonly file?: string;
}

/** A path, or a download for each platform, such as `linux_amd64`. */
export type Tool = { readonly path: string } | Readonly<Record<string, Download>>;

type Defaults = Readonly<Record<string, Json>>;

export interface RemoteSettings {
  readonly cache?: string;
  readonly executor?: string;
  readonly instance_name?: string;
  readonly headers?: Readonly<Record<string, string | { readonly env: string }>>;
  readonly upload_local_results?: boolean;
  readonly accept_cached?: boolean;
  readonly allow_secrets?: boolean;
  readonly local_fallback?: boolean;
  readonly default_exec_properties?: Readonly<Record<string, string>>;
  readonly node?: string;
  readonly timeout?: number;
  readonly retries?: number;
  readonly tls_certificate?: string;
  readonly tls_client_certificate?: string;
  readonly tls_client_key?: string;
}

/** WORKSPACE.json, which settings.schema.json describes and has checked. */
export interface Settings {
  readonly name?: string;
  readonly ignore?: readonly string[];
  readonly define?: Readonly<Record<string, string>>;
  readonly action_env?: readonly string[] | Readonly<Record<string, string | null>>;
  readonly workspace_status_command?: string;
  readonly repositories?: Readonly<Record<string, Repository>>;
  readonly tools?: Readonly<Record<string, Tool>>;
  readonly remote?: RemoteSettings;
  readonly insecure_registries?: readonly string[];
  /** Defaults for the flags of `bk gitops`, by their names. */
  readonly gitops?: Defaults;
  readonly k8s_defaults?: Readonly<Record<string, Defaults>> | readonly (Defaults & { readonly name: string })[];
}
