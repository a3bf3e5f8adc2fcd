import path from "node:path";
import { BkError, UsageError } from "../../src/base/diagnostic.ts";
import { parseFlags } from "../../src/base/flags.ts";
import { Cluster } from "../../src/cluster/cluster.ts";
import { type Access, connect } from "../../src/cluster/connect.ts";
import { sortPassedOn } from "../../src/cluster/passed-on.ts";
import { parseSelector } from "../../src/cluster/selector.ts";
import { isNamespaceName, type Part, type Shipment, ship } from "../../src/cluster/shipment.ts";
import type { RunContext } from "../../src/graph/rule.ts";
import type { KubeObject } from "../../src/manifest/object.ts";
import { readObjects } from "../../src/manifest/read.ts";
import { dig } from "../../src/yaml/data.ts";
import type { Unit } from "../k8s/provider.ts";
import type { Destination } from "./destination.ts";
import { applyFlags, type VerbFlags } from "./flags.ts";

export interface Order {
  readonly units: readonly Unit[];
  readonly flags: VerbFlags;
  /** The words after `--` that bk does not know. */
  readonly passedOn: readonly string[];
  readonly context: RunContext;
}

/** Tells two repositories' `//deploy:dev` apart in an inventory, if the workspaces have names. */
export function qualified(label: string, { workspace: { settings } }: RunContext): string {
  return settings.name && label.startsWith("//") ? `@${settings.name}${label}` : label;
}

/** `locate` finds a file of the build; a relative path starts at `root`. */
export function accessTo(destination: Destination, locate: (file: string) => string, root: string): Access {
  const { context, cluster, server, user, prefersOwnUser, kubeconfig } = destination;
  const absolute = (name: string) => (name.startsWith("~/") ? name : path.resolve(root, name));
  const files = typeof kubeconfig === "object" ? [locate(kubeconfig.path)] : kubeconfig?.split(path.delimiter);
  return { context, cluster, server, user, prefersOwnUser, kubeconfig: files?.map(absolute).join(path.delimiter) };
}

function accessFor({ destination }: Unit, { flags, context: { files, workspace } }: Order): Access {
  const own = accessTo(destination, (file) => files.locate(file), workspace.root);
  // The target's context would otherwise outvote the cluster that was just asked for.
  const ownContext = (flags.cluster ?? flags.server) === undefined ? own.context : undefined;
  const { context = ownContext, cluster = own.cluster, server = own.server, user = own.user } = flags;
  return { ...own, context, cluster, server, user, kubeconfig: flags.kubeconfig ?? own.kubeconfig };
}

function namespaceFor({ label, destination }: Unit, asked: string | undefined): string | undefined {
  const { namespace = asked } = destination;
  if (asked !== undefined && asked !== namespace) {
    throw new UsageError(`${label} is rendered for the namespace "${namespace}", which --namespace cannot change`, {
      fix: 'give the target namespace = "$(NAMESPACE)", and pass --define NAMESPACE=... before the --',
    });
  }
  if (namespace === undefined || isNamespaceName(namespace)) return namespace;
  throw new BkError(`"${namespace}" cannot be a namespace`, {
    fix: "use at most 63 lower-case letters, digits and hyphens",
  });
}

/** bk must see `--prune` or `--dry-run` itself, and a BUILD file must not answer `--yes` for everyone. */
function ownKubectlArgs({ destination: { kubectlArgs = [] }, label }: Unit): readonly string[] {
  const { args } = parseFlags(kubectlArgs, applyFlags, { keepUnknown: true });
  const taken = kubectlArgs.find((word) => !args.includes(word));
  if (taken === undefined) return kubectlArgs;
  throw new BkError(`"args" of ${label} has ${taken}, which is a flag of bk and not for kubectl`, {
    fix: "set the attribute of that name, or pass it after --",
  });
}

function partOf(unit: Unit, verbFlags: readonly string[], { flags, context }: Order): Part {
  const { file, label, destination } = unit;
  const selects = flags.selector === undefined ? undefined : parseSelector(flags.selector);
  const isSelected = (object: KubeObject) => {
    const labels = dig(object, "metadata", "labels");
    return selects?.(labels instanceof Map ? Object.fromEntries(labels) : {}) ?? true;
  };
  return {
    source: qualified(String(label), context),
    objects: readObjects(context.files.text(file.path), file.path).filter(isSelected),
    namespace: namespaceFor(unit, flags.namespace),
    isProtected: destination.protected,
    serverSide: flags.server_side ?? destination.serverSide,
    flags: verbFlags,
  };
}

/** Sorts a target's units by the cluster that each is for. Every cluster is chosen before any is spoken to. */
export async function shipmentsOf(order: Order): Promise<Shipment[]> {
  const { workspace } = order.context;
  const program = await workspace.tool("kubectl");
  const clusters = new Map<string, Cluster>();
  const groups = new Map<string, { cluster: Cluster; parts: Part[] }>();
  for (const unit of order.units) {
    try {
      const { globalFlags, verbFlags } = sortPassedOn([...ownKubectlArgs(unit), ...order.passedOn]);
      const part = partOf(unit, verbFlags, order);
      const access = accessFor(unit, order);
      const asked = JSON.stringify([access, globalFlags]);
      const host = { program, env: process.env, folder: workspace.stateFolder, globalFlags };
      const cluster = clusters.get(asked) ?? new Cluster(await connect(access, host));
      clusters.set(asked, cluster);
      const { context, cluster: name, user } = cluster.connection;
      const way = JSON.stringify([access.kubeconfig, context, name, user, globalFlags]);
      groups.set(way, { cluster, parts: [...(groups.get(way)?.parts ?? []), part] });
    } catch (error) {
      throw error instanceof BkError && !(error instanceof UsageError) ? error.within({ place: unit.place }) : error;
    }
  }
  const shipments: Shipment[] = [];
  for (const { cluster, parts } of groups.values()) {
    await cluster.discover();
    shipments.push(ship(cluster, parts));
  }
  return shipments;
}
