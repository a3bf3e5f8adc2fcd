/** A server, and how to talk to it. */
export interface Endpoint {
  /** `http:`, `https:`, `grpc:`, `grpcs:` or `unix:`. It holds no credentials, and so may be shown. */
  readonly url: URL;
  readonly instanceName: string;
  /** Names in lower case. */
  readonly headers: Readonly<Record<string, string>>;
  readonly tls: { readonly ca?: Buffer; readonly cert?: Buffer; readonly key?: Buffer };
  readonly timeoutMs: number;
  readonly attempts: number;
}

export interface RemoteConfig {
  readonly cache: Endpoint;
  /** Where actions run, and where their inputs and outputs are kept meanwhile. */
  readonly executor?: { readonly service: Endpoint; readonly storage: Endpoint };
  readonly acceptCached: boolean;
  readonly uploadLocalResults: boolean;
  readonly localFallback: boolean;
  readonly allowSecrets: boolean;
  readonly platform: Readonly<Record<string, string>>;
  /** The node program on workers. */
  readonly node: string;
  /** How many actions may be with the executor at once. */
  readonly jobs: number;
}

export const isHttp = ({ url }: Endpoint) => url.protocol.startsWith("http");
