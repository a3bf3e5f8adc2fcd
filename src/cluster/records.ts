import { BkError } from "../base/diagnostic.ts";
import type { Terminal } from "../base/terminal.ts";
import { keyOf, type Reference } from "./cluster.ts";
import { type Entry, fetchInventories, type Inventory, parseInventory, updateInventory } from "./inventory.ts";
import { defaultNamespaceOf, type Item, namespacesOf, type Part, type Shipment } from "./shipment.ts";

/**
 * A target's inventories on one cluster. Each part is recorded in its own namespace, so that people who apply one
 * target to a namespace each never see one another's objects.
 */
export class Records {
  private constructor(
    readonly target: string,
    private readonly shipment: Shipment,
    /** Where it has looked. */
    readonly namespaces: readonly string[],
    readonly inventories: readonly Inventory[],
    private readonly terminal: Terminal,
  ) {}

  /** Unless they are `required`, inventories that the user may not read count as absent. */
  static async read(
    target: string,
    shipment: Shipment,
    { required, alsoIn }: { required: boolean; alsoIn: readonly string[] },
    terminal: Terminal,
  ): Promise<Records> {
    const namespaces = [...new Set([...shipment.parts.flatMap((part) => placesOf(part, shipment)), ...alsoIn])];
    const stored = await fetchInventories(shipment.cluster, target, namespaces).catch((error) => {
      if (required || !(error instanceof BkError)) throw error;
      return [];
    });
    return new Records(target, shipment, namespaces, stored.map(parseInventory), terminal);
  }

  /** Notes objects that have just been sent. */
  async add(items: readonly Item[]): Promise<void> {
    const { cluster, parts } = this.shipment;
    const homes = new Map(parts.map((part) => [part, placesOf(part, this.shipment)[0]!]));
    await this.orWarn(async () => {
      const live = await cluster.get(items);
      for (const home of new Set(homes.values())) {
        const added = items.flatMap(({ group, kind, namespace, name, key, part }): Entry[] => {
          const uid = homes.get(part) === home && live.get(key)?.metadata.uid;
          return uid ? [{ group, kind, namespace, name, uid, source: part.source }] : [];
        });
        if (added.length > 0) await this.update(home, added, added);
      }
    });
  }

  async forget(references: readonly Reference[]): Promise<void> {
    if (references.length === 0) return;
    await this.orWarn(async () => {
      for (const { namespace } of this.inventories) await this.update(namespace, references, []);
    });
  }

  private update(namespace: string, removed: readonly Reference[], added: readonly Entry[]): Promise<void> {
    const keys = new Set(removed.map(keyOf));
    return updateInventory(this.shipment.cluster, { target: this.target, namespace }, (entries) => [
      ...entries.filter((entry) => !keys.has(keyOf(entry))),
      ...added,
    ]);
  }

  /** A gap in an inventory can only make a prune delete less, so it does not fail a change that has been made. */
  private async orWarn(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (!(error instanceof BkError)) throw error;
      this.terminal.warn(error.within({ notes: ["a later --prune may miss some of these objects"] }).diagnostic);
    }
  }
}

/** Where a part's inventory may be. It is written to the first. */
function placesOf(part: Part, { cluster, items }: Shipment): string[] {
  const used = part.namespace === undefined ? namespacesOf(items.filter((item) => item.part === part)) : [];
  return used.length > 0 ? used : [defaultNamespaceOf(part, cluster)];
}
