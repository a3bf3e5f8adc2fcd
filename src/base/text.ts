import { isUtf8 } from "node:buffer";
import { BkError, placeAt } from "./diagnostic.ts";

function utf16Encoding(bytes: Uint8Array): string | undefined {
  const [first, second] = bytes;
  if (first === 0xff && second === 0xfe) return "utf-16le";
  if (first === 0xfe && second === 0xff) return "utf-16be";
  // With no byte-order mark, the zero half of a leading ASCII character gives the order away.
  if (bytes.length < 2 || bytes.length % 2 === 1 || (first === 0) === (second === 0)) return undefined;
  return second === 0 ? "utf-16le" : "utf-16be";
}

/**
 * The text of a file as a person saved it: UTF-8 or UTF-16, with or without a byte-order mark. Line ends are kept.
 * Not for bytes that are data, such as `importbin` or a ConfigMap's files.
 */
export function decodeText(bytes: Uint8Array, file: string): string {
  const utf16 = utf16Encoding(bytes);
  const text = utf16
    ? new TextDecoder(utf16).decode(bytes)
    : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
        .toString()
        .replace(/^\ufeff/, "");
  if (utf16 || isUtf8(bytes)) return text;
  throw new BkError("this file is not valid UTF-8; it may be in a legacy code page", {
    place: { ...placeAt(file, text, text.indexOf("\uFFFD")), source: undefined },
    fix: "save it as UTF-8",
  });
}

/** Like `decodeText`, with CRLF read as LF, and so CR in a file that has no other line end. */
export function decodeSource(bytes: Uint8Array, file: string): string {
  const text = decodeText(bytes, file);
  return text.replaceAll(text.includes("\n") ? "\r\n" : "\r", "\n");
}

/** Orders by code unit, the same in every locale. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** `1 target`, `2 targets`. */
export function plural(count: number, noun: string, many = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : many}`;
}

/** One word for a POSIX shell, quoted only if it has to be. */
export function shellQuote(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** Splits text into words by a POSIX shell's quoting, and expands nothing. */
export function splitWords(text: string): string[] {
  const unquote = (_: string, single?: string, double?: string, escaped?: string) =>
    single ?? double?.replace(/\\(["\\])/g, "$1") ?? escaped ?? "";
  const words = text.match(/(?:'[^']*'|"(?:[^"\\]|\\.)*"|\\.|\S)+/gs) ?? [];
  return words.map((word) => word.replace(/'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)/gs, unquote));
}

/** A regular expression's source that matches exactly this text. */
export function escapeRegExp(text: string): string {
  return text.replace(/[\\.+*?()|[\]{}^$]/g, "\\$&");
}
