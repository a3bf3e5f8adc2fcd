import { BkError } from "./diagnostic.ts";

// Patterns written for Go's regexp package, in JavaScript's engine. The dialects differ only in spelling.

const CLASSES: Readonly<Record<string, string>> = {
  alnum: "A-Za-z0-9",
  alpha: "A-Za-z",
  ascii: "\\x00-\\x7f",
  blank: " \\t",
  cntrl: "\\x00-\\x1f\\x7f",
  digit: "0-9",
  graph: "!-~",
  lower: "a-z",
  print: " -~",
  punct: "!-\\/:-@\\[-`{-~",
  space: " \\t-\\r",
  upper: "A-Z",
  word: "\\w",
  xdigit: "0-9A-Fa-f",
};

const literally = (text: string) =>
  text.replace(/[^\w ]/gu, (character) => `\\u{${character.codePointAt(0)!.toString(16)}}`);

function translateEscape(sequence: string): string {
  if (/^\\[pP][^{]/.test(sequence)) return `${sequence.slice(0, 2)}{${sequence[2]}}`;
  if (sequence.startsWith("\\x{")) return `\\u${sequence.slice(2)}`;
  if (sequence === "\\A" || sequence === "\\z") return sequence === "\\A" ? "(?<![^])" : "(?![^])";
  return /^\\[A-Za-z\d]/.test(sequence) ? sequence : literally(sequence.slice(1));
}

const ESCAPE = String.raw`\\[pPx]\{[^}]*\}|\\[pP].|\\.`;
const CLASS_PART = new RegExp(String.raw`\[:(\w+):\]|${ESCAPE}|(?<=\\[dwsDWS])-|(?<=^\[\^?)\]`, "gsu");
const PART = new RegExp(
  String.raw`\\Q(.*?)(?:\\E|$)|${ESCAPE}|\[\^?\]?(?:\[:\w+:\]|\\.|[^\]])*\]|\(\?P<|\{\d+(?:,\d*)?\}|[{}\]]`,
  "gsu",
);

function translate(pattern: string): string {
  return pattern.replace(PART, (part, quoted?: string) => {
    if (quoted !== undefined || part.length === 1) return literally(quoted ?? part);
    if (part[0] === "\\") return translateEscape(part);
    if (part[0] !== "[") return part.replace("(?P<", "(?<");
    return part.replace(CLASS_PART, (inner, name?: string) =>
      name ? (CLASSES[name] ?? inner) : inner[0] === "\\" ? translateEscape(inner) : literally(inner),
    );
  });
}

const compiled = new Map<string, RegExp>();

export function goRegExp(pattern: string): RegExp {
  let regExp = compiled.get(pattern);
  if (!regExp) {
    const [prefix = "", flags = ""] = /^\(\?([ims]+)\)/.exec(pattern) ?? [];
    try {
      regExp = new RegExp(translate(pattern.slice(prefix.length)), `u${flags}`);
    } catch (error) {
      throw new BkError(
        `${JSON.stringify(pattern)} is not a valid regular expression: ${(error as Error).message.replace(/.*: /s, "")}`,
      );
    }
    compiled.set(pattern, regExp);
  }
  return regExp;
}

/** Replaces every match. In the template, `$1`, `${1}` and `$name` are groups, and `$$` is a dollar. */
export function goReplace(pattern: string, text: string, template: string): string {
  const { source, flags } = goRegExp(pattern);
  let [result, end] = ["", -1];
  for (const match of text.matchAll(new RegExp(source, `g${flags}`))) {
    // Go skips an empty match that touches the one before.
    if (match[0] === "" && match.index === end) continue;
    const group = (name: string) => (/^\d+$/.test(name) ? match[Number(name)] : match.groups?.[name]) ?? "";
    result += text.slice(Math.max(end, 0), match.index);
    result += template.replace(/\$(?:\$|\{(\w+)\}|(\w+))/g, (whole, braced?: string, bare?: string) =>
      whole === "$$" ? "$" : group((braced ?? bare)!),
    );
    end = match.index + match[0].length;
  }
  return result + text.slice(Math.max(end, 0));
}
