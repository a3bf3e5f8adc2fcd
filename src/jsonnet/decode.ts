import { decodeSource, decodeText } from "../base/text.ts";

/** A text block with an empty line that ends in CRLF. */
const BLANK_IN_BLOCK = /\|\|\|-?[ \t]*\r\n(?:\r\n[ \t]|([ \t]+)[^ \t\r][^\n]*\n(?:\1[^\n]*\n)*\r\n)/;

/**
 * The text of a Jsonnet file. The jsonnet command keeps the CR of a line end inside a string, so bk does too in any
 * file that the command reads. A file that it would refuse is read as if its lines ended in LF.
 */
export function decodeProgram(bytes: Uint8Array, file: string): string {
  const text = decodeText(bytes, file);
  if (!text.includes("\r")) return text;
  const isPlainUtf8 = Buffer.from(text).equals(bytes);
  return isPlainUtf8 && text.includes("\n") && !BLANK_IN_BLOCK.test(text) ? text : decodeSource(bytes, file);
}
