import { decodeText } from "../base/text.ts";
import type { Action } from "../exec/action.ts";
import type { Outcome } from "../exec/executor.ts";
import type { Loader } from "../graph/loader.ts";
import type { RuleNode } from "../graph/node.ts";
import { isVisible } from "../graph/visibility.ts";
import { findRemedy, spell } from "../session/missing-input.ts";
import { formatPackage, Label, ROOT_PACKAGE } from "../workspace/label.ts";
import { type Addition, type Insertion, insert, planAddition } from "./edit-build-file.ts";

interface Repair {
  readonly summary: string;
  readonly edits: readonly (readonly [file: string, insertions: Insertion[]])[];
}

const textOf = (loader: Loader, file: string) => decodeText(loader.sources.read(file)!, file);

/** All the edits that give an action a file it lacked, or nothing if one of them cannot be made. */
function planRepair(loader: Loader, action: Action, outcome: Outcome): Repair | undefined {
  const missing = outcome.status === "failed" && outcome.error.missingInput;
  const owner = loader.node(Label.parse(action.owner, ROOT_PACKAGE)) as RuleNode;
  const remedy = missing && findRemedy(loader, owner.label, missing);
  if (!remedy || owner.label.pkg.repository || !Object.hasOwn(owner.rule.attrs, remedy.attribute)) return undefined;
  const add = (node: RuleNode, addition: Pick<Addition, "attribute" | "item" | "implied">) =>
    [
      node.place.file,
      planAddition(textOf(loader, node.place.file), { place: node.place, rule: node.rule.name, ...addition }),
    ] as const;
  const item = spell(remedy, owner.label);
  const edits = [add(owner, { attribute: remedy.attribute, item })];

  const { label } = remedy;
  if (formatPackage(label.pkg) !== formatPackage(owner.label.pkg)) {
    const buildFile = loader.tree.buildFile(label.sibling(".").path);
    if (!buildFile) return undefined;
    const node = loader.package(label.pkg).nodes.get(label.name);
    const declarer = node?.type === "generated" ? node.owner : node;
    if (!declarer || !isVisible(loader, declarer, owner.label.pkg)) {
      if (label.pkg.repository) return undefined;
      const text = textOf(loader, buildFile);
      const newline = text.includes("\r\n") ? "\r\n" : "\n";
      const exporting = {
        offset: text.length,
        text: `${text.endsWith("\n") || !text ? "" : newline}${newline}exports_files([${JSON.stringify(label.name)}])${newline}`,
      };
      const opening = {
        attribute: "visibility",
        item: `${formatPackage(owner.label.pkg)}:__pkg__`,
        implied: declarer?.visibility,
      };
      edits.push(declarer?.type === "rule" ? add(declarer, opening) : [buildFile, [exporting]]);
    }
  }
  const isPossible =
    edits.every((edit): edit is Repair["edits"][number] => edit[1] !== undefined) && edits[0]![1].length > 0;
  return isPossible
    ? {
        summary: `${owner.place.file}: added "${item}" to ${remedy.attribute} of ${owner.label}`,
        edits: edits as Repair["edits"],
      }
    : undefined;
}

/** Edits BUILD files for the actions that lacked an input, and says what it did. What it leaves is for another round. */
export function repair(loader: Loader, outcomes: ReadonlyMap<Action, Outcome>): string[] {
  const repairs = [...outcomes].flatMap(
    ([action, outcome]) => (outcome.status === "failed" && planRepair(loader, action, outcome)) || [],
  );
  const byFile = new Map<string, Insertion[]>();
  // Two repairs at one spot, as for targets of one comprehension, would each add the attribute.
  const made = repairs.filter(({ edits }) => {
    const isTaken = edits.some(([file, insertions]) =>
      insertions.some(({ offset }) => byFile.get(file)?.some((other) => other.offset === offset)),
    );
    if (!isTaken)
      for (const [file, insertions] of edits) byFile.set(file, [...(byFile.get(file) ?? []), ...insertions]);
    return !isTaken;
  });
  for (const [file, insertions] of byFile) {
    const mark = loader.sources.read(file)!.toString("utf8", 0, 3) === "\ufeff" ? "\ufeff" : "";
    loader.workspace.writeSource(file, Buffer.from(mark + insert(textOf(loader, file), insertions)));
  }
  return made.map(({ summary }) => summary);
}
