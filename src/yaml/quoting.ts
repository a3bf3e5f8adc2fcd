// The ways to write a string in YAML, for the styles to choose from.

/** Text that would be read as syntax if it stood bare. */
export const NEEDS_QUOTES = /^(?:---|\.\.\.|[ #,[\]{}&*!|>'"%@`]|[-?:](?: |$))|: |:$| #| $/;

/** What follows a backslash, and the character that the pair stands for. */
export const ESCAPES: ReadonlyMap<string, string> = new Map(
  [...'0abtnvfre"\\N_LP'].map((letter, i) => [letter, '\0\x07\b\t\n\v\f\r\x1b"\\\x85\xa0\u2028\u2029'[i]!]),
);
const NAMED_ESCAPES = new Map(Array.from(ESCAPES, ([letter, character]) => [character, letter]));

function escapeCharacter(character: string): string {
  const code = character.codePointAt(0)!;
  const [letter, digits] = code <= 0xff ? ["x", 2] : code <= 0xffff ? ["u", 4] : ["U", 8];
  return `\\${NAMED_ESCAPES.get(character) ?? letter + code.toString(16).toUpperCase().padStart(digits, "0")}`;
}

/** `escaped` is a global pattern for the characters to escape. */
export function doubleQuoted(text: string, escaped: RegExp): string {
  return `"${text.replace(escaped, escapeCharacter)}"`;
}

const BREAK = "[\\n\\u2028\\u2029]";
const NEEDS_HINT = new RegExp(`^(?:[ \\t]|${BREAK})`);
const ENDS_LINE = new RegExp(`${BREAK}$`);
const ENDS_IN_BLANK_LINE = new RegExp(`(?:^|${BREAK})${BREAK}$`);
const BEFORE_CONTENT = new RegExp(`${BREAK}(?!${BREAK}|$)`, "g");

/**
 * A `|` block, without its last line's end. `step` is how much deeper than its parent it is indented. U+2028 and U+2029
 * end a line, as they do in YAML 1.1.
 */
export function literalBlock(text: string, indent: number, step = 2): string {
  const end = text.slice(-2);
  const header = `|${NEEDS_HINT.test(text) ? step : ""}${ENDS_IN_BLANK_LINE.test(end) ? "+" : ENDS_LINE.test(end) ? "" : "-"}`;
  const body = text.endsWith("\n") ? text.slice(0, -1) : text;
  return header + `\n${body}`.replace(BEFORE_CONTENT, `$&${" ".repeat(indent)}`);
}
