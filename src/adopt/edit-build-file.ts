import { type Place, SourceFile } from "../base/diagnostic.ts";
import { parse } from "../starlark/parser.ts";
import type { Call, Expression, Span } from "../starlark/syntax.ts";

// Edits are insertions into the text, so comments and layout stay as they are.

export interface Insertion {
  readonly offset: number;
  readonly text: string;
}

function callAt(source: SourceFile, { line, column }: Place): Call | undefined {
  const inside = (node: Expression): Expression[] =>
    node.type === "comprehension"
      ? inside(node.value)
      : node.type === "list" || node.type === "tuple"
        ? node.items.flatMap(inside)
        : [node];
  const expressions = parse(source).flatMap((statement) =>
    statement.type === "expression" ? inside(statement.value) : [],
  );
  return expressions.find((node): node is Call => {
    const place = source.place(node.start);
    return node.type === "call" && place.line === line && place.column === column;
  });
}

/** Adds an item after `last` and before the closing bracket: on a line of its own if `last` has one. */
function append({ text }: SourceFile, last: Span, closer: number, item: string): Insertion[] {
  const [, indent] = /(?:^|\n)([ \t]*)$/.exec(text.slice(0, last.start)) ?? [];
  const lineEnd = last.end + text.slice(last.end).search(/\r?\n|$/);
  if (indent === undefined || lineEnd > closer) return [{ offset: last.end, text: `, ${item}` }];
  const comma = /^\s*,/.test(text.slice(last.end, closer)) ? [] : [{ offset: last.end, text: "," }];
  return [...comma, { offset: lineEnd, text: `${text[lineEnd] === "\r" ? "\r\n" : "\n"}${indent}${item},` }];
}

export interface Addition {
  /** Where the target is declared, and as what. */
  readonly place: Place;
  readonly rule: string;
  readonly attribute: string;
  readonly item: string;
  /** What the list holds when the attribute is not given. */
  readonly implied?: readonly string[];
}

/** How to add a string to a list attribute. Undefined for a macro that is not given that attribute: it may not take it. */
export function planAddition(
  text: string,
  { place, rule, attribute, item, implied = [] }: Addition,
): Insertion[] | undefined {
  const source = new SourceFile(place.file, text);
  const call = callAt(source, place);
  const value = call?.args.find(({ name }) => name === attribute)?.value;
  const quoted = JSON.stringify(item);
  if (value?.type === "list") {
    if (value.items.some((each) => each.type === "literal" && each.value === item)) return [];
    return value.items.length > 0
      ? append(source, value.items.at(-1)!, value.end - 1, quoted)
      : [{ offset: value.start + 1, text: quoted }];
  }
  if (value?.type === "conditional")
    return [
      { offset: value.start, text: "(" },
      { offset: value.end, text: `) + [${quoted}]` },
    ];
  if (value) return [{ offset: value.end, text: ` + [${quoted}]` }];
  const last = call?.args.findLast(({ kind }) => kind === "named");
  if (!last || call?.callee.type !== "name" || call.callee.name !== rule) return undefined;
  return append(
    source,
    last,
    call.end - 1,
    `${attribute} = [${[...implied, item].map((each) => JSON.stringify(each)).join(", ")}]`,
  );
}

/** Insertions at one offset come out in the order given. */
export function insert(text: string, insertions: readonly Insertion[]): string {
  const ordered = insertions.toSorted((a, b) => a.offset - b.offset);
  return ordered.reduceRight(
    (result, { offset, text: added }) => result.slice(0, offset) + added + result.slice(offset),
    text,
  );
}
