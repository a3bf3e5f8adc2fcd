import { doubleQuoted, literalBlock, NEEDS_QUOTES } from "./quoting.ts";
import { resolvePlain } from "./scalars.ts";
import type { Style } from "./write.ts";

const INVISIBLE = "\\x00-\\x08\\x0b-\\x1f\\x7f-\\x9f\\u2028\\u2029\\ufeff\\ufffe\\uffff\\p{Surrogate}";
const HAS_INVISIBLE = new RegExp(`[${INVISIBLE}]`, "u");
const ESCAPED = new RegExp(`[${INVISIBLE}\\t\\n"\\\\]`, "gu");

/** Whatever some reader of either version might take for a number, a time, a merge key or a default. */
const AMBIGUOUS =
  /^(?:[-+]?[\d_.]+(?:[eE][-+]?\d*)?|[-+]?0[xXoObB][\da-fA-F_]*|[-+]?[\d_]+(?::[\d_.]+)+|\d{4}-\d\d?-\d\d?(?:[Tt ].*)?|<<|=|[-+]?\.(?:inf|nan))$/i;

/**
 * bk's own style. Readers of YAML 1.1 and 1.2 all read it the same, keys keep their order, nothing is folded, and text
 * of several lines is a block wherever that keeps every byte.
 */
export const portableStyle: Style = {
  string(text, { indent, isKey }) {
    if (!HAS_INVISIBLE.test(text)) {
      if (text.includes("\n")) {
        if (!isKey && /\S/.test(text) && !/\n[ \t]+\n*$/.test(text)) return literalBlock(text, indent);
      } else if (!NEEDS_QUOTES.test(text) && !AMBIGUOUS.test(text) && !text.includes("\t")) {
        if (resolvePlain(text.length > 5 ? text : text.toLowerCase(), "1.1") === undefined) return text;
      }
    }
    return doubleQuoted(text, ESCAPED);
  },

  // YAML 1.1 wants a dot in every float.
  float: (value) => String(value).replace(/^(-?\d+)e/, "$1.0e"),
};
