import path from "node:path";
import { BkError, type Diagnostic, type MissingInput } from "../base/diagnostic.ts";
import { staysInside } from "../base/files.ts";
import { didYouMean } from "../base/suggest.ts";
import type { Action } from "../exec/action.ts";
import type { Loader } from "../graph/loader.ts";
import { edgesOf, type Node, type RuleNode } from "../graph/node.ts";
import { formatPackage, Label, ROOT_PACKAGE } from "../workspace/label.ts";

/** What to add to a target so that its action gets a file. */
export interface Remedy {
  readonly file: string;
  readonly attribute: string;
  readonly label: Label;
  /** Set when the file is in another package that offers it through no target. */
  readonly exportIn?: string;
}

function nodeOfFile(loader: Loader, label: Label): Node | undefined {
  try {
    return loader.package(label.pkg).nodes.get(label.name);
  } catch (error) {
    if (error instanceof BkError) return undefined;
    throw error;
  }
}

/** A rule of the file's own package that passes it on: one that takes it in and makes nothing of its own. */
function libraryOf(loader: Loader, file: Label, owner: Label): RuleNode | undefined {
  const holders = [...loader.package(file.pkg).nodes.values()].filter(
    (node): node is RuleNode =>
      node.type === "rule" &&
      String(node.label) !== String(owner) &&
      /^(filegroup|kustomize)$|_library$/.test(node.rule.name) &&
      edgesOf(node).some(({ label }) => String(label) === String(file)),
  );
  return holders.find(({ rule }) => rule.name !== "filegroup") ?? holders[0];
}

/** Finds the first candidate that exists, as a source or an output, and the best way to declare it. */
export function findRemedy(loader: Loader, owner: Label, missing: MissingInput): Remedy | undefined {
  for (const file of missing.candidates.filter(staysInside)) {
    const label = loader.labelOfPath(file);
    const node = nodeOfFile(loader, label);
    if (node?.type !== "generated" && loader.sources.kind(file) !== "file") continue;
    const library = node && libraryOf(loader, label, owner);
    if (library) return { file, attribute: missing.targetAttribute, label: library.label };
    const isAtHand = node !== undefined || formatPackage(label.pkg) === formatPackage(owner.pkg);
    const exportIn = isAtHand ? undefined : (loader.tree.buildFile(label.sibling(".").path) ?? "a new BUILD file");
    return { file, attribute: missing.fileAttribute, label, exportIn };
  }
  return undefined;
}

/** How a label is best written in a target's attribute: a file of its own package goes by its bare name. */
export function spell({ label, file }: Remedy, owner: Label): string {
  const text = label.relativeTo(owner.pkg);
  return text.startsWith(":") && label.path === file ? label.name : text;
}

/** An action knows only that it was not given a file. The graph knows whether the file exists, and who offers it. */
export function explainMissingInput(loader: Loader, action: Action, error: Diagnostic): Diagnostic {
  const missing = error.missingInput!;
  const owner = Label.parse(action.owner, ROOT_PACKAGE);
  const first = missing.candidates[0]!;
  const remedy = findRemedy(loader, owner, missing);
  if (remedy) {
    const { file, attribute, label, exportIn } = remedy;
    const addition = `add "${spell(remedy, owner)}" to ${attribute} of ${owner} (${action.place.file}:${action.place.line})`;
    const fix = exportIn ? `${addition}, and exports_files(["${label.name}"]) to ${exportIn}` : addition;
    return { ...error, message: error.message.replace(first, () => file), fix: `${fix}, or run "bk fix"` };
  }
  const hints = missing.candidates.filter(staysInside).map((file) => {
    const neighbours = loader.sources.list(path.posix.dirname(file).replace(/^\.$/, ""));
    return didYouMean(path.posix.basename(file), neighbours?.keys() ?? []);
  });
  const problem = staysInside(first) ? "does not exist" : "is outside the workspace";
  return {
    ...error,
    message: error.message.replace(`is not an input of ${owner}`, problem),
    notes: [
      ...(missing.candidates.length > 1 ? [`looked for ${missing.candidates.join(", ")}`] : []),
      ...(error.notes ?? []),
    ],
    fix:
      hints.find(Boolean) ??
      error.fix ??
      `correct the path, or create the file and add it to ${missing.fileAttribute} of ${owner}`,
  };
}
