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

/** A `|` block, without its last line's end. `step` is how much deeper than its parent it is indented. */
export function literalBlock(text: string, indent: number, step = 2): string {
  const header = `|${/^[ \n\t]/.test(text) ? step : ""}${text === "\n" || text.endsWith("\n\n") ? "+" : text.endsWith("\n") ? "" : "-"}`;
  const body = text.endsWith("\n") ? text.slice(0, -1) : text;
  return `${header}${`\n${body}`.replace(/\n(?=[^\n])/g, `\n${" ".repeat(indent)}`)}`;
}
