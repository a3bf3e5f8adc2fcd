import { groupKind, type Identity, identityKey } from "../manifest/object.ts";
import type { Connection } from "./connect.ts";
import { type Kubectl, kubectlFailure, outputOf } from "./kubectl.ts";

/** An object as the server has it. */
export interface Live<Spec = unknown, Status = unknown> {
  readonly apiVersion: string;
  readonly kind: string;
  readonly metadata: {
    readonly name: string;
    readonly namespace?: string;
    readonly uid: string;
    readonly resourceVersion: string;
    readonly generation?: number;
    readonly deletionTimestamp?: string;
    readonly annotations?: Readonly<Record<string, string>>;
    readonly ownerReferences?: readonly { readonly uid: string }[];
    readonly managedFields?: readonly { readonly manager?: string; readonly operation?: string }[];
  };
  readonly spec?: Spec;
  readonly status?: Status;
}

/** Names an object in whichever version the server prefers. */
export type Reference = Omit<Identity, "version">;

export const keyOf = (reference: Reference) => identityKey({ ...reference, version: "" });

const groupOf = (apiVersion: string) => apiVersion.slice(0, Math.max(apiVersion.indexOf("/"), 0));

export function referenceTo({ apiVersion, kind, metadata: { namespace, name } }: Live): Reference {
  return { group: groupOf(apiVersion), kind, namespace, name };
}

/** `Deployment/web in shop`. */
export function describeReference({ kind, name, namespace }: Reference): string {
  return `${kind}/${name}${namespace ? ` in ${namespace}` : ""}`;
}

/** The objects in kubectl's JSON output, which is nothing, one object or a list. */
export function objectsIn<T extends Live = Live>(output: string): T[] {
  if (output.trim() === "") return [];
  const parsed = JSON.parse(output);
  return parsed.kind === "List" ? parsed.items : [parsed];
}

interface ServedKind {
  readonly apiVersion: string;
  readonly isNamespaced: boolean;
  /** Its plural and short names. */
  readonly names: readonly string[];
}

export interface Query {
  /** All of them, if left out. */
  readonly namespace?: string;
  readonly selector?: string;
}

/** What one API server serves and holds. */
export class Cluster {
  readonly kubectl: Kubectl;
  /** Why some kinds may be missing, as when an extension's server is down. */
  discoveryGaps: readonly string[] = [];
  private kinds = new Map<string, ServedKind>();

  constructor(readonly connection: Connection) {
    this.kubectl = connection.kubectl;
  }

  /** Asks which kinds are served. As the first request, it also shows that the server is there and knows the user. */
  async discover(): Promise<void> {
    const { ok, stdout, complaints } = await this.kubectl.run(["api-resources", "--no-headers"]);
    const rows = Array.from(stdout.matchAll(/^(.*) (\S+) +(true|false) +(\S+)$/gm));
    if (rows.length === 0) throw kubectlFailure(`cannot use the cluster at ${this.connection.server}`, complaints);
    this.discoveryGaps = ok ? [] : complaints;
    this.kinds = new Map(
      rows.map(([, names = "", apiVersion = "", namespaced, kind = ""]) => [
        groupKind({ group: groupOf(apiVersion), kind }),
        { apiVersion, isNamespaced: namespaced === "true", names: names.trim().split(/[ ,]+/) },
      ]),
    );
  }

  served(kind: Pick<Reference, "group" | "kind">): ServedKind | undefined {
    return this.kinds.get(groupKind(kind));
  }

  kindNames(): string[] {
    return [...this.kinds.keys()];
  }

  /** Input with which kubectl finds these objects. Names travel as data, so none can be taken for a flag. */
  stubs(references: readonly (Reference & { apiVersion?: string })[]): string {
    const stubs = references.map(({ group, kind, namespace, name, apiVersion }) => ({
      apiVersion: apiVersion ?? this.served({ group, kind })?.apiVersion,
      kind,
      metadata: { name, namespace },
    }));
    return stubs.map((stub) => JSON.stringify(stub)).join("\n");
  }

  /** Those of the objects that exist, by `keyOf`. */
  async get<T extends Live = Live>(
    references: readonly (Reference & { apiVersion?: string })[],
  ): Promise<Map<string, T>> {
    const possible = references.filter((reference) => reference.name !== "" && this.served(reference));
    if (possible.length === 0) return new Map();
    const args = ["get", "--filename=-", "--ignore-not-found", "--show-managed-fields", "--output=json"];
    const output = await outputOf(this.kubectl, "read from the cluster", args, { input: this.stubs(possible) });
    return new Map(objectsIn<T>(output).map((live) => [keyOf(referenceTo(live)), live]));
  }

  async list<T extends Live = Live>(resources: string, { namespace, selector }: Query): Promise<T[]> {
    const scope = namespace === undefined ? "--all-namespaces" : `--namespace=${namespace}`;
    const args = ["get", scope, "--output=json", ...(selector ? [`--selector=${selector}`] : []), "--", resources];
    return objectsIn<T>(await outputOf(this.kubectl, `list ${resources}`, args));
  }
}
