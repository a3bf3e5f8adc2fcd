import { BkError, type Diagnostic, SourceFile } from "../base/diagnostic.ts";
import { nearest } from "../base/suggest.ts";
import { escapeRegExp } from "../base/text.ts";
import { Mapping, type Node, placeIn, Scalar, Sequence } from "../yaml/nodes.ts";
import { resolvePlain } from "../yaml/scalars.ts";
import { type FieldPath, isTextField } from "./fields.ts";
import { KUBECTL_YAML, readDocuments } from "./read.ts";

// A value must stay text, whatever quotes and colons it holds, so it goes in after parsing. But `name: {app}-db` is
// not YAML. So each key is first masked with as many harmless characters, which keeps every position as written.

export type Substitution = readonly [key: string, value: string];

/** A key such as `replicas: 1` or `"%{count}"` is about the file's syntax, and can only be replaced before parsing. */
const SPANS_SYNTAX = /:\s|["'\n]|^\s*- /;

const PRIVATE_USE = { first: 0xe000, last: 0xf8ff };

/** Characters that YAML treats as letters, and that the text has neither bare nor as an escape. */
function* unusedCharacters(text: string): Generator<string, never> {
  const lower = text.toLowerCase();
  for (let code = PRIVATE_USE.first; code <= PRIVATE_USE.last; code++) {
    const character = String.fromCharCode(code);
    const hex = code.toString(16);
    if (!text.includes(character) && !lower.includes(`\\u${hex}`) && !lower.includes(`\\u0000${hex}`)) yield character;
  }
  throw new BkError("there are too many substitutions for one template");
}

/** Finds `{key}` where the template has that, else the key itself. `{{key}}` is another language's, and stays. */
function patternOf(key: string, text: string): string {
  const braced = escapeRegExp(`{${key}}`);
  const isBraced = !/[{}]/.test(key) && text.includes(`{${key}}`);
  return isBraced ? `(?<!\\{)${braced}|${braced}(?!\\})` : escapeRegExp(key);
}

function warnOfNearMisses(source: SourceFile, keys: readonly string[], warn: (warning: Diagnostic) => void): void {
  const names = keys.map((key) => /\{([^{}]+)\}/.exec(key)?.[1] ?? key);
  const seen = new Set(names);
  for (const { 1: name = "", index } of source.text.matchAll(/(?<![{$])\{([A-Za-z_][\w.-]*)\}/g)) {
    const [meant] = seen.has(name) ? [] : nearest(name, names, 1);
    seen.add(name);
    if (meant === undefined) continue;
    const place = placeIn(source, index);
    warn({ message: `{${name}} is not among the substitutions, so it stays`, place, fix: `did you mean {${meant}}?` });
  }
}

/** Unquoted, `replicas: {count}` is a number. But a commit's hash stays text in a label, and `012e345` anywhere. */
function takesType(text: string, path: FieldPath): boolean {
  if (/^(mode|defaultMode)$/.test(String(path.at(-1))) && /^0[0-7]+$/.test(text)) return true;
  return !isTextField(path) && String(resolvePlain(text, KUBECTL_YAML)) === text;
}

/** A copy of a tree with every key and scalar passed through `fill`. With `source`, its nodes point into that text. */
export function fillScalars(
  node: Node,
  fill: (text: string) => string,
  source = node.source,
  path: FieldPath = [],
): Node {
  const inner = (child: Node, step: string | number) => fillScalars(child, fill, source, [...path, step]);
  if (node instanceof Sequence) return new Sequence(node.items.map(inner)).at(source, node.offset);
  if (node instanceof Scalar) {
    const text = fill(node.text);
    const isString = node.isString || (text !== node.text && !takesType(text, path));
    return new Scalar(text, isString).at(source, node.offset);
  }
  const mapping = new Mapping().at(source, node.offset);
  for (const [written, value] of node.entries) {
    const key = fill(written);
    const filled = inner(value, key);
    if (mapping.entries.has(key)) {
      const { place } = filled;
      throw new BkError(`after substitution, the key "${key}" is given twice`, { place, fix: "remove one of them" });
    }
    mapping.entries.set(key, filled);
  }
  return mapping;
}

/** The documents of a template, with each key replaced in one pass, so that no value is searched for keys again. */
export function readTemplate(
  text: string,
  file: string,
  substitutions: readonly Substitution[],
  warn: (warning: Diagnostic) => void,
): Node[] {
  if (substitutions.length === 0) return readDocuments(text, file);
  const ordered = substitutions.toSorted(([a], [b]) => b.length - a.length);
  const anyKey = new RegExp(ordered.map(([key]) => `(${patternOf(key, text)})`).join("|"), "g");
  const characters = unusedCharacters(text + ordered.join());
  const padding = characters.next().value;
  const marks = ordered.map(() => characters.next().value);
  const rewrite = (replace: (found: string, which: number) => string) =>
    text.replace(anyKey, (found, ...groups: unknown[]) => {
      const which = groups.indexOf(found);
      const [key, value] = ordered[which]!;
      return SPANS_SYNTAX.test(key) ? value : replace(found, which);
    });

  const source = new SourceFile(
    file,
    rewrite((found) => found),
  );
  const masked = rewrite((found, which) => marks[which]!.padEnd(found.length, padding));
  const anyMask = new RegExp(`[${marks.join("")}]${padding}*`, "g");
  const restore = (part: string) => part.replace(anyMask, (mask) => ordered[marks.indexOf(mask[0]!)]![1]);
  warnOfNearMisses(
    source,
    ordered.map(([key]) => key),
    warn,
  );
  try {
    return readDocuments(masked, file).map((document) => fillScalars(document, restore, source));
  } catch (error) {
    if (!(error instanceof BkError) || !error.diagnostic.place?.source) throw error;
    const { place } = error.diagnostic;
    const written = source.text.split("\n")[place.line! - 1];
    throw new BkError(restore(error.message), { ...error.diagnostic, place: { ...place, source: written } });
  }
}
