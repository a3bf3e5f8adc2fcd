import { spread } from "./budget.ts";

// Jsonnet counts and orders strings by code point, and JavaScript by UTF-16 unit. They differ only around surrogates.

const SURROGATE = /[\ud800-\udfff]/;

let lastText = "";
let lastCharacters: string | string[] = "";

/** Something to index by code point: the string itself where it can be. A loop asks about one string many times. */
export function characters(text: string): string | readonly string[] {
  if (text !== lastText) {
    lastText = text;
    lastCharacters = SURROGATE.test(text) ? spread(text) : text;
  }
  return lastCharacters;
}

export function substring(text: string, from: number, to: number): string {
  const part = characters(text).slice(from, to);
  return typeof part === "string" ? part : part.join("");
}

export function compareStrings(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    if (a.charCodeAt(i) !== b.charCodeAt(i)) return a.codePointAt(i)! - b.codePointAt(i)!;
  }
  return a.length - b.length;
}
