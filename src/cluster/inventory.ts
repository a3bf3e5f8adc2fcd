import { BkError } from "../base/diagnostic.ts";
import { sha256 } from "../base/hash.ts";
import { isRecord } from "../base/json.ts";
import { compareText } from "../base/text.ts";
import { type Cluster, keyOf, type Live, type Reference } from "./cluster.ts";
import { kubectlFailure } from "./kubectl.ts";

/** An object that a target applied. */
export interface Entry extends Reference {
  /** An object of the same name that someone else made later has another. */
  readonly uid: string;
  /** The target that rendered it: the inventory's own, or one that it chains. */
  readonly source: string;
}

/** What one target has applied, kept in a ConfigMap. */
export interface Inventory {
  readonly target: string;
  readonly namespace: string;
  readonly entries: readonly Entry[];
}

type ConfigMap = Live & { readonly data?: Readonly<Record<string, string>> };

const VERSION = 1;
const FILE = "inventory.json";
const LABEL = "bk/inventory";
const MOST_ATTEMPTS = 5;

function locate(target: string, namespace: string): Reference {
  const hint = (target.toLowerCase().match(/[a-z0-9]+/g) ?? []).join("-").slice(-40).replace(/^-/, "");
  const name = ["bk-inventory", hint, sha256(target).slice(0, 10)].filter(Boolean).join("-");
  return { group: "", kind: "ConfigMap", namespace, name };
}

function isEntry(value: unknown): value is Entry {
  if (!isRecord(value)) return false;
  const { group, kind, namespace = "", name, uid, source } = value;
  return [group, kind, namespace, name, uid, source].every((field) => typeof field === "string");
}

export function parseInventory({ metadata: { name, namespace = "" }, data }: ConfigMap): Inventory {
  let parsed: unknown;
  try {
    parsed = JSON.parse(data?.[FILE] ?? "");
  } catch {
    // Reported below, with every other kind of damage.
  }
  const { version, target, objects } = isRecord(parsed) ? parsed : ({} as Record<string, unknown>);
  const subject = `the inventory ConfigMap/${name} in ${namespace}`;
  if (typeof version === "number" && version > VERSION) {
    throw new BkError(`${subject} has version ${version}, and this bk reads up to ${VERSION}`, { fix: "upgrade bk" });
  }
  if (version === VERSION && typeof target === "string" && Array.isArray(objects) && objects.every(isEntry)) {
    return { target, namespace, entries: objects };
  }
  throw new BkError(`${subject} is damaged`, {
    fix: `kubectl delete configmap ${name} -n ${namespace}; the next apply of its target starts a new one`,
  });
}

function formatInventory({ target, namespace, entries }: Inventory, resourceVersion?: string): string {
  const lines = entries
    .toSorted((a, b) => compareText(keyOf(a), keyOf(b)))
    .map(({ group, kind, namespace, name, uid, source }) =>
      JSON.stringify({ group, kind, namespace, name, uid, source }),
    );
  const labels = { "app.kubernetes.io/managed-by": "bk", [LABEL]: "true" };
  return JSON.stringify({
    apiVersion: "v1",
    kind: "ConfigMap",
    metadata: { name: locate(target, namespace).name, namespace, labels, resourceVersion },
    data: {
      [FILE]: `{"version":${VERSION},"target":${JSON.stringify(target)},"objects":[\n${lines.join(",\n")}\n]}\n`,
    },
  });
}

/** A target's inventories in these namespaces, as they are stored. */
export async function fetchInventories(cluster: Cluster, target: string, namespaces: readonly string[]) {
  const found = await cluster.get<ConfigMap>(namespaces.map((namespace) => locate(target, namespace)));
  return [...found.values()];
}

/** Every target's inventories: in the whole cluster if the user may list them there, else in these namespaces. */
export async function listInventories(cluster: Cluster, namespaces: readonly string[]): Promise<Inventory[]> {
  const list = (namespace?: string) => cluster.list<ConfigMap>("configmaps", { namespace, selector: LABEL });
  const found = await list().catch(async (error) => {
    if (!(error instanceof BkError && error.diagnostic.notes?.some((note) => note.includes("(Forbidden)"))))
      throw error;
    return (await Promise.all(namespaces.map(list))).flat();
  });
  return found.map(parseInventory);
}

/** Changes an inventory, and starts again if another run changed it meanwhile. An empty one is removed. */
export async function updateInventory(
  cluster: Cluster,
  { target, namespace }: Omit<Inventory, "entries">,
  change: (entries: readonly Entry[]) => readonly Entry[],
): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    const [stored] = await fetchInventories(cluster, target, [namespace]);
    const before = stored ? parseInventory(stored).entries : [];
    const entries = change(before);
    const format = (list: readonly Entry[]) =>
      formatInventory({ target, namespace, entries: list }, stored?.metadata.resourceVersion);
    if (format(entries) === format(before)) return;
    const verb =
      entries.length === 0 ? ["delete", "--ignore-not-found"] : [stored ? "replace" : "create", "--validate=false"];
    const { ok, complaints } = await cluster.kubectl.run([...verb, "--filename=-"], { input: format(entries) });
    if (ok) return;
    const hasRaced = complaints.some((line) => /\((Conflict|AlreadyExists)\)|configmaps ".*" not found/.test(line));
    if (!hasRaced || attempt === MOST_ATTEMPTS) {
      throw kubectlFailure(`cannot write the inventory of ${target} in ${namespace}`, complaints);
    }
  }
}
