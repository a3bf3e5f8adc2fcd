import path from "node:path";
import { Manifests, uniqueUnits } from "../../../rules/k8s/provider.ts";
import { WITHOUT_LOCK } from "../../../rules/k8s/tag-policy.ts";
import { manifestTags, pulledTags, type TagUses, unitsToLock } from "../../../rules/k8s/tag-survey.ts";
import { BkError, UsageError } from "../../base/diagnostic.ts";
import { readOptional, writeAtomically } from "../../base/files.ts";
import { flag } from "../../base/flags.ts";
import { didYouMean } from "../../base/suggest.ts";
import type { Terminal } from "../../base/terminal.ts";
import { compareText, plural } from "../../base/text.ts";
import type { Loader } from "../../graph/loader.ts";
import type { Node } from "../../graph/node.ts";
import { selectNodes } from "../../graph/plan.ts";
import { formatLock, type ImageLock, LOCK_FILE, readLock } from "../../oci/lock-file.ts";
import { canonicalRepository, lockKey, parseReference } from "../../oci/reference.ts";
import { resolveTags } from "../../oci/resolve.ts";
import { buildFlags } from "../../session/flags.ts";
import { Session } from "../../session/session.ts";
import { settle } from "../../workspace/deferred.ts";
import { parsePattern } from "../../workspace/pattern.ts";
import type { Workspace } from "../../workspace/workspace.ts";
import { defineCommand, Exit } from "../command.ts";

/** Changes the lock file step by step. Each change is saved, then printed. */
class LockEditor {
  /** The tags that targets name. */
  readonly needed = new Set<string>();
  failures = 0;
  private lock: ImageLock;
  private readonly file: string;

  constructor(
    private readonly workspace: Workspace,
    private readonly terminal: Terminal,
    private readonly mayMove: (key: string) => boolean,
  ) {
    this.file = path.join(workspace.root, LOCK_FILE);
    this.lock = readLock(readOptional(this.file));
  }

  async pin(uses: TagUses): Promise<void> {
    const keys = [...uses.keys()].filter((key) => !this.needed.has(key) && (!this.lock.has(key) || this.mayMove(key)));
    for (const key of uses.keys()) this.needed.add(key);
    const { digests, failures } = await resolveTags(keys, this.workspace.settings.insecure_registries);
    for (const [key, error] of failures) {
      const notes = [`while locking ${key}; a manifest target can list it in unpinned_images`];
      this.terminal.error(error.within({ place: uses.get(key), notes }).diagnostic);
    }
    this.failures += failures.size;
    this.save(new Map([...this.lock, ...digests]));
  }

  dropUnneeded(): void {
    this.save(new Map([...this.lock].filter(([key]) => this.needed.has(key))));
  }

  private save(next: ImageLock): void {
    const changed = [...new Set([...this.lock.keys(), ...next.keys()])].filter(
      (key) => this.lock.get(key) !== next.get(key),
    );
    if (changed.length > 0) writeAtomically(this.file, formatLock(next));
    for (const key of changed.sort(compareText)) {
      const [before, after] = [this.lock.get(key), next.get(key)];
      const change = before && after ? `moved ${key} ${before} -> ${after}` : after && `added ${key} ${after}`;
      this.terminal.out(`${change ?? `removed ${key}`}\n`);
    }
    this.lock = next;
  }
}

/** Whether an `--image` names a lock's key: by its tag, or by its repository alone. */
function isNamedBy(image: string, key: string): boolean {
  const reference = parseReference(image);
  return reference.tag ? lockKey(reference) === key : key.startsWith(`${canonicalRepository(reference)}:`);
}

/** Those tagged `manual` too, or their entries would be removed. */
function everyTarget(loader: Loader): Node[] {
  return loader.match(parsePattern("//...", "")).filter((node) => node.type === "rule" && !node.rule.isForeign);
}

export default defineCommand({
  usage: "[PATTERN...] [flags]",
  description:
    `Pins the image tags that manifests and oci_pull targets name to digests, in ${LOCK_FILE}. Builds then use those,\n` +
    "offline. With no pattern it covers every target, manual ones too, and removes the entries that none needs.",
  examples: ["bk lock", "bk lock --update", "bk lock --update --image redis"],
  flags: {
    ...buildFlags,
    update: flag.boolean("Move pinned tags to what they stand for now"),
    image: flag.list("IMAGE", "With --update, move only this tag, or this repository's tags"),
  },

  async run({ flags, args, rest }, terminal) {
    const { update = false, image: images } = flags;
    if (images.length > 0 && !update) throw new UsageError("--image needs --update");
    images.forEach(parseReference);
    const patterns = [...args, ...rest];
    const select = (loader: Loader) => (patterns.length > 0 ? selectNodes(loader, patterns) : everyTarget(loader));
    // Manifests are built aside, so that bk-bin/ never holds them unpinned.
    const define = [...flags.define, `${WITHOUT_LOCK}=1`];
    const session = await Session.open(".", { ...flags, define, aside: "lock" }, terminal);
    const mayMove = (key: string) => update && (images.length === 0 || images.some((image) => isNamedBy(image, key)));
    const editor = new LockEditor(session.workspace, terminal, mayMove);
    const { loader, analyzer } = await session.graph();
    // Bases come first: analysis reads the lock file, once, and cannot do without them.
    await editor.pin(await settle(() => pulledTags(loader, select(loader))));
    if (editor.failures > 0) return Exit.failed;

    const targets = await settle(() => select(loader).map((node) => analyzer.analyze(node)));
    const units = unitsToLock(uniqueUnits(targets.flatMap((target) => target.get(Manifests) ?? [])));
    await editor.pin(manifestTags(units, await session.build(units.map(({ file }) => file))));
    if (editor.failures > 0) return Exit.failed;

    const unknown = images.find((image) => ![...editor.needed].some((key) => isNamedBy(image, key)));
    if (unknown !== undefined) {
      const fix = didYouMean(lockKey(parseReference(unknown)), editor.needed) ?? `${LOCK_FILE} lists the images`;
      throw new BkError(`no target names the image ${unknown}`, { fix });
    }
    // Other defines may need other images.
    if (patterns.length + flags.define.length + flags.config.length === 0) editor.dropUnneeded();
    terminal.info(`${plural(editor.needed.size, "tag")} pinned in ${LOCK_FILE}`);
    return Exit.ok;
  },
});
