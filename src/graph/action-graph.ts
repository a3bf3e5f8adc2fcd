import { BkError, formatPlace } from "../base/diagnostic.ts";
import type { Action, Artifact } from "../exec/action.ts";
import { outputPath } from "../exec/output-tree.ts";

function foldersAbove(path: string): string[] {
  const folders: string[] = [];
  for (let end = path.lastIndexOf("/"); end > 0; end = path.lastIndexOf("/", end - 1)) folders.push(path.slice(0, end));
  return folders;
}

/** Every action that analysis has asked for, by what it makes. */
export class ActionGraph {
  private readonly producers = new Map<string, Action>();
  /** For each folder of bk-bin/, one output that lies in it. */
  private readonly occupied = new Map<string, string>();

  /** Adds a target's actions, or none of them if one would write where another does. */
  add(actions: readonly Action[]): void {
    const added: string[] = [];
    for (const action of actions) {
      for (const path of action.outputs.map((output) => outputPath(output.path))) {
        const folders = foldersAbove(path);
        const clash = [path, ...folders, this.occupied.get(path)].find((other) => other && this.producers.has(other));
        if (clash) {
          const error = conflict(action, path, this.producers.get(clash)!, clash);
          for (const undone of added) this.producers.delete(undone);
          throw error;
        }
        this.producers.set(path, action);
        added.push(path);
        for (const folder of folders) this.occupied.set(folder, path);
      }
    }
  }

  all(): Action[] {
    return [...new Set(this.producers.values())];
  }

  producerOf({ path, generated }: Artifact): Action | undefined {
    return generated ? this.producers.get(outputPath(path)) : undefined;
  }

  /** The actions that these files take, near and far. */
  neededFor(files: readonly Artifact[]): Action[] {
    const needed = new Set<Action>();
    const want = (file: Artifact) => file.generated && needed.add(this.producerOf(file)!);
    files.forEach(want);
    for (const action of needed) action.inputs.forEach(want);
    return [...needed];
  }
}

function conflict(action: Action, path: string, other: Action, otherPath: string): BkError {
  const rival = `${other.owner} (${formatPlace(other.place)})`;
  const message =
    path === otherPath
      ? `${action.owner} and ${rival} both make ${path}`
      : `${action.owner} makes ${path} and ${rival} makes ${otherPath}, and one lies inside the other`;
  return new BkError(message, { place: action.place, fix: "rename one of the targets, or one of the outputs" });
}
