// The ways to write a string in YAML, for the styles to choose from.

/** Text that would be read as syntax if it stood bare. */
export const NEEDS_QUOTES = /^(?:---|\.\.\.|[ #,[\]{}&*!|>'"%@`]|[-?:](?: |$))|: |:$| #| $/;

const NAMED_ESCAPES = new Map(
  Array.from('\x000\x07a\bb\tt\nn\vv\ff\rr\x1be""\\\\\x85N\xa0_\u2028L\u2029P'.matchAll(/../gs), ([pair]) => [
    pair[0]!,
    pair[1]!,
  ]),
);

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
