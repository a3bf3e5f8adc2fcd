import path from "node:path";
import { BkError } from "../base/diagnostic.ts";
import { renderTemplate, type Template } from "../base/template.ts";
import type { Source } from "../git/source.ts";
import { diffObjects, indexObjects, uniqueImages } from "../manifest/diff.ts";
import {
  codeSpan,
  type DiffSection,
  formatTransition,
  nameOf,
  renderMarkdown,
  summariseChanges,
} from "../manifest/diff-render.ts";
import type { KubeObject } from "../manifest/object.ts";
import { readObjects } from "../manifest/read.ts";
import defaultBody from "./body.hbs?raw";
import { manifestPathOf } from "./header.ts";
import type { FileChange, Proposal } from "./model.ts";

/** What a reviewer is told about a proposal. */
export interface Description {
  readonly title: string;
  readonly body: string;
  /** One for each file. */
  readonly sections: readonly DiffSection[];
}

export interface Wording {
  readonly title?: Template;
  readonly body?: Template;
  readonly base: string;
  readonly source: Source;
  readonly mostBodyBytes: number;
}

const DEFAULT_TITLE = { file: "the default title", text: "GitOps deployment {{branch}}" };
const DEFAULT_BODY = { file: "the default body", text: defaultBody };
const LONGEST_TITLE = 240;
const MOST_ITEMS = 40;
const LONGEST_ITEM = 400;

/** A file that bk takes over may hold anything. Its errors are not shown, as they could quote a secret. */
function objectsIn(text: string | undefined, file: string): KubeObject[] {
  try {
    return readObjects(text ?? "", file);
  } catch (error) {
    if (error instanceof BkError) return [];
    throw error;
  }
}

/** An object that moves to another file of its folder stays in its cluster, so it is neither removed nor added. */
function diffFiles(changes: readonly FileChange[]): DiffSection[] {
  const files = changes
    .filter((change) => manifestPathOf(change.path) === change.path)
    .map((change) => ({
      title: `${change.path} (${change.before === undefined ? "added" : change.after === undefined ? "deleted" : "changed"})`,
      folder: path.posix.dirname(change.path),
      before: indexObjects(objectsIn(change.before, change.path)),
      after: indexObjects(objectsIn(change.after, change.path)),
    }));
  for (const file of files) {
    for (const [key, object] of file.before) {
      if (file.after.has(key)) continue;
      const heir = files.find(
        ({ folder, before, after }) => folder === file.folder && after.has(key) && !before.has(key),
      );
      if (!heir) continue;
      heir.before.set(key, object);
      file.before.delete(key);
    }
  }
  return files.map(({ title, before, after }) => ({
    title,
    changes: diffObjects([...before.values()], [...after.values()]),
  }));
}

function listOf(items: readonly string[]): string[] {
  const shown = items
    .slice(0, MOST_ITEMS)
    .map((item) => codeSpan(item.length > LONGEST_ITEM ? `${item.slice(0, LONGEST_ITEM)}...` : item));
  return items.length > MOST_ITEMS ? [...shown, `and ${items.length - MOST_ITEMS} more`] : shown;
}

function describeOrigin({ branch, commit }: Source): string {
  // Servers make a link of a bare hash.
  const revision = commit && `commit ${/^[0-9a-f]+$/.test(commit) ? commit : codeSpan(commit)}`;
  return [revision, branch && codeSpan(branch)].filter(Boolean).join(" of ") || "sources that are not in git";
}

/** Cuts at the end of a line, and outside any code block. */
function cutToFit(markdown: string, mostBytes: number): string {
  let [kept, size, fence] = [0, 0, ""];
  const lines = markdown.split("\n");
  for (const [i, line] of lines.entries()) {
    size += Buffer.byteLength(line) + 1;
    if (size > mostBytes) return lines.slice(0, kept).join("\n");
    const mark = /^(`{3,}|~{3,})/.exec(line)?.[0];
    if (mark) fence = !fence ? mark : mark.startsWith(fence) ? "" : fence;
    if (!fence) kept = i + 1;
  }
  return markdown;
}

export function describeProposal(proposal: Proposal, wording: Wording): Description {
  const { title = DEFAULT_TITLE, body = DEFAULT_BODY, base, mostBodyBytes } = wording;
  // A branch that stays as it is keeps its description too, whichever commit this run is at.
  const source = (!proposal.needsPush && proposal.existing?.source) || wording.source;
  const sections = diffFiles(proposal.changes);
  const changes = sections.flatMap((section) => section.changes);
  const values = {
    branch: proposal.branch,
    base,
    deploy_branch: proposal.deployBranch,
    source_branch: source.branch ?? "",
    source_commit: source.commit ?? "",
    source: describeOrigin(source),
    summary: summariseChanges(changes).replace(/^n/, "N"),
    targets: listOf(proposal.targets),
    files: listOf(sections.map((section) => section.title)),
    images: listOf(uniqueImages(changes.flatMap(({ images }) => images)).map(formatTransition)),
    risks: listOf([
      ...changes.flatMap((change) => change.risks.map((risk) => `${nameOf(change)} ${risk}`)),
      ...(proposal.existing?.foreignCommits ?? []).map((commit) => `not by bk, and not shown here: ${commit}`),
    ]),
  };
  const withDiff = (diff: string) => renderTemplate(body, { ...values, diff });
  const room = mostBodyBytes - Buffer.byteLength(withDiff("?")) - 1;
  const headline = renderTemplate(title, { ...values, diff: "" })
    .replace(/\s+/g, " ")
    .trim();
  if (!headline)
    throw new BkError(`the title of the pull request for ${proposal.branch} is empty`, { place: { file: title.file } });
  return {
    title: [...headline].slice(0, LONGEST_TITLE).join("").trim(),
    body: cutToFit(withDiff(renderMarkdown(sections, room)), mostBodyBytes).trim(),
    sections,
  };
}
