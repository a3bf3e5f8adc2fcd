import { sha256 } from "../base/hash.ts";
import { readSealed, writeSealed } from "../base/sealed.ts";
import type { Action, ActionResult } from "./action.ts";

/** How an action last ended in this checkout. */
export interface Memory extends Omit<ActionResult, "log"> {
  readonly owner: string;
  readonly recipe: string;
  readonly inputs: string;
  /** The first digits of each input's and tool's digest: enough to say which one changed. */
  readonly traces: string;
}

/** What a build of the whole workspace does not make, but is still declared. */
export interface Spared {
  readonly ids: readonly string[];
  /** The targets that it did not analyse. */
  readonly owners: readonly string[];
}

const TRACE_LENGTH = 6;

/** A few digests stand for themselves, which is quicker than hashing them. Half of each is plenty. */
function signatureOf(digests: readonly string[]): string {
  return digests.length > 4 ? sha256(digests.join("")) : digests.map((digest) => digest.slice(0, 32)).join("");
}

function traceOf(digests: readonly string[]): string {
  return digests.map((digest) => digest.slice(0, TRACE_LENGTH)).join("");
}

/** What this checkout's bk-bin/ was made from, in one file: an up-to-date action costs no read of the store. */
export class Journal {
  private readonly memories: Map<string, Memory>;
  private changed = false;

  constructor(private readonly savedIn: string) {
    this.memories = new Map(readSealed<[string, Memory][]>(savedIn));
  }

  /** The action's last result here, if its recipe and these digests of its inputs and tools are as they were. */
  recall(action: Action, digests: readonly string[]): Memory | undefined {
    const memory = this.memories.get(action.id);
    return memory?.recipe === action.recipe && memory.inputs === signatureOf(digests) ? memory : undefined;
  }

  remember(action: Action, digests: readonly string[], { files, warnings }: ActionResult): void {
    if (action.isTest && this.recall(action, digests)) return;
    const { owner, recipe } = action;
    this.memories.set(action.id, {
      owner,
      recipe,
      inputs: signatureOf(digests),
      traces: traceOf(digests),
      files,
      warnings,
    });
    this.changed = true;
  }

  /** Forgets the actions that are gone, and gives the files that only they, or an action's earlier form, made. */
  forgetLeftovers(actions: readonly Action[], { ids, owners }: Spared): string[] {
    if (
      this.memories.size === actions.length &&
      actions.every(({ id, recipe }) => this.memories.get(id)?.recipe === recipe)
    )
      return [];
    const current = new Map(actions.map((action) => [action.id, action]));
    const spared = new Set([...ids, ...owners]);
    const leftovers = [...this.memories].filter(([id, { owner, recipe }]) =>
      current.has(id)
        ? current.get(id)!.recipe !== recipe
        : !spared.has(id) && !spared.has(owner) && !owner.startsWith("@"),
    );
    if (leftovers.length === 0) return [];
    for (const [id] of leftovers) if (!current.has(id)) this.changed = this.memories.delete(id);
    const claimed = new Set(actions.flatMap(({ outputs }) => outputs.map(({ path }) => path)));
    const isClaimed = (file: string): boolean =>
      claimed.has(file) || (file.includes("/") && isClaimed(file.slice(0, file.lastIndexOf("/"))));
    return leftovers.flatMap(([, { files }]) => files.map(({ path }) => path)).filter((file) => !isClaimed(file));
  }

  /** Why an action with these digests of inputs and tools has to run. */
  explain(action: Action, digests: readonly string[]): string {
    const memory = this.memories.get(action.id);
    if (action.sharing === "none") return "its results are never cached";
    if (!memory) return "this version of bk has not built it here before";
    if (memory.recipe !== action.recipe) return "its attributes, or the list of its inputs, changed";
    const names = [...action.inputs.map(({ path }) => path), ...(action.tools ?? [])];
    const changed = names.filter((_, i) => !memory.traces.startsWith(traceOf([digests[i]!]), i * TRACE_LENGTH));
    if (changed.length === 0) return "its result is neither in bk-bin nor in the cache";
    return `${changed.slice(0, 3).join(", ")}${changed.length > 3 ? ` and ${changed.length - 3} more` : ""} changed`;
  }

  save(): void {
    if (this.changed) writeSealed(this.savedIn, [...this.memories]);
    this.changed = false;
  }
}
