import type { Place } from "../base/diagnostic.ts";
import { evaluate, evaluateMulti, evaluateStream } from "./index.ts";
import type { Options, Program } from "./options.ts";

export interface Layout {
  readonly mode: "single" | "stream" | "multi";
  readonly trailingNewline: boolean;
}

export const formatTrace = (message: string, { file, line }: Place) => `TRACE: ${file}:${line} ${message}`;

/** What the jsonnet command writes, by file name. Without `multi` there is one entry, whose name is empty. */
export function render(program: Program, options: Options, { mode, trailingNewline }: Layout): Map<string, string> {
  const ended = (text: string) => (trailingNewline ? text : text.slice(0, -1));
  if (mode === "multi")
    return new Map(Array.from(evaluateMulti(program, options), ([name, text]) => [name, ended(text)]));
  if (mode === "single") return new Map([["", ended(evaluate(program, options))]]);
  const stream = evaluateStream(program, options)
    .map((document) => `---\n${document}`)
    .join("");
  return new Map([["", stream && ended(`${stream}...\n`)]]);
}
