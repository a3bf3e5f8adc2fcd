import type { Style } from "../base/terminal.ts";
import { plural } from "../base/text.ts";
import type { FieldChange, ObjectChange } from "./diff.ts";

/** The changes of one target or file. As it stands, this is also the JSON form of a diff. */
export interface DiffSection {
  readonly title: string;
  readonly changes: readonly ObjectChange[];
}

export type Paint = (style: Style, text: string) => string;

interface Line {
  readonly text: string;
  readonly style?: Style;
}

const MARKS = { added: "+", changed: "~", removed: "-" } as const;
const COLOURS = { added: "green", changed: "yellow", removed: "red" } as const;
const ABSENT = "(none)";
/** What could move a terminal's cursor, start a new line, or reverse the text around it. */
const UNPRINTABLE = /[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** `Deployment/web in shop` */
export function nameOf({ object, namespace }: ObjectChange): string {
  return namespace ? `${object} in ${namespace}` : object;
}

/** `old -> new` */
export function formatTransition({ before = ABSENT, after = ABSENT }: { before?: string; after?: string }): string {
  return `${before} -> ${after}`;
}

/** `2 objects added, 1 changed` */
export function summariseChanges(changes: readonly ObjectChange[]): string {
  const counts = Object.keys(MARKS)
    .map((word) => ({ word, count: changes.filter(({ change }) => change === word).length }))
    .filter(({ count }) => count > 0);
  const parts = counts.map(({ word, count }, i) => `${i === 0 ? plural(count, "object") : count} ${word}`);
  return parts.join(", ") || "no object changes";
}

function fieldLines(field: FieldChange): Line[] {
  if (!field.lines) return [{ text: `    ${field.path}: ${formatTransition(field)}` }];
  const styleOf = (line: string) => (line.startsWith("+") ? "green" : line.startsWith("-") ? "red" : "dim");
  const lines = field.lines.map((line): Line => ({ text: `      ${line}`, style: styleOf(line) }));
  return [{ text: `    ${field.path}:` }, ...lines];
}

function linesOf(change: ObjectChange, isBrief = false): Line[] {
  const yaml = isBrief ? [] : (change.yaml?.replace(/\n$/, "").split("\n") ?? []);
  const lines: Line[] = [
    { text: `${MARKS[change.change]} ${nameOf(change)} (${change.change})`, style: COLOURS[change.change] },
    ...change.risks.map((risk): Line => ({ text: `!   risk: ${risk}`, style: "magenta" })),
    ...change.fields.flatMap(fieldLines),
    ...yaml.map((line): Line => ({ text: `    ${line}`, style: "dim" })),
  ];
  return lines.map((line) => ({ ...line, text: printable(line.text) }));
}

/** For a terminal. Each line ends in a newline. */
export function renderText(changes: readonly ObjectChange[], paint: Paint = (_, text) => text): string {
  const lines = changes.flatMap((change) => linesOf(change));
  return lines.map(({ text, style }) => `${style ? paint(style, text) : text}\n`).join("");
}

function backticksAround(text: string, fewest: number): string {
  return "`".repeat((text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length + 1), fewest));
}

/** Any text as inline code, in which markdown sees no mention, link or markup. */
export function codeSpan(text: string): string {
  const quote = backticksAround(text, 1);
  const pad = text === "" || text.includes("`") ? " " : "";
  return quote + pad + printable(text) + pad + quote;
}

/** How much of each object to show, from the most to the least. */
const DETAILS = [
  { isBrief: false, lines: Infinity, width: Infinity },
  { isBrief: true, lines: 200, width: 1000 },
  { isBrief: true, lines: 12, width: 300 },
  { isBrief: true, lines: 1, width: 300 },
] as const;
const SHORTENED = "_Shortened to fit: the changed files have the rest._\n";

function markdownBlock(title: string, lines: readonly string[]): string {
  const text = lines.join("\n");
  const fence = backticksAround(text, 3);
  return `**${codeSpan(title)}**\n\n${fence}diff\n${text}\n${fence}\n\n`;
}

function linesAt({ changes }: DiffSection, { isBrief, lines: most, width }: (typeof DETAILS)[number]): string[] {
  return changes.flatMap((change) => {
    const lines = linesOf(change, isBrief).map(({ text }) =>
      text.length > width ? `${text.slice(0, width)}...` : text,
    );
    return lines.length > most && most > 1 ? [...lines.slice(0, most), "    ..."] : lines.slice(0, most);
  });
}

/** For a pull request or a comment, in at most `mostBytes`. All that came from manifests is inside code. */
export function renderMarkdown(sections: readonly DiffSection[], mostBytes = Infinity): string {
  const shown = sections.filter(({ changes }) => changes.length > 0);
  for (const detail of DETAILS) {
    const blocks = shown.map((section) => markdownBlock(section.title, linesAt(section, detail)));
    const text = blocks.join("") + (detail.isBrief ? SHORTENED : "");
    if (Buffer.byteLength(text) <= mostBytes) return text;
  }
  // Not even the objects' names fit: as many as do.
  let text = "";
  for (const section of shown) {
    const room = mostBytes - Buffer.byteLength(text + SHORTENED);
    const lines = linesAt(section, DETAILS.at(-1)!);
    while (lines.length > 0 && Buffer.byteLength(markdownBlock(section.title, lines)) > room) {
      lines.length = Math.floor(lines.length * 0.9);
    }
    if (lines.length > 0) text += markdownBlock(section.title, lines);
    if (lines.length < section.changes.length) break;
  }
  return mostBytes < SHORTENED.length ? "" : text + SHORTENED;
}
