import type { Place } from "../base/diagnostic.ts";
import { failure, within } from "./errors.ts";
import { withValue } from "./evaluation.ts";
import { PRETTY, toJsonPieces } from "./manifest.ts";
import { JsonnetObject } from "./object.ts";
import type { Options, Program } from "./options.ts";
import { force, isArray, typeOf, type Value } from "./values.ts";

export interface Layout {
  readonly mode: "single" | "stream" | "multi";
  readonly trailingNewline: boolean;
}

/** Text that may be megabytes long. Whoever only writes it out can spare the copy that joining it takes. */
export type Pieces = readonly string[];

export const formatTrace = (message: string, { file, line }: Place) => `TRACE: ${file}:${line} ${message}`;

/** Its last piece is the final newline. */
function toDocument(value: Value, { stringOutput }: Options): Pieces {
  if (!stringOutput) return [...toJsonPieces(value, PRETTY), "\n"];
  if (typeof value === "string") return [value, "\n"];
  throw failure(`expected string result, got: ${typeOf(value)}`);
}

function partToDocument(step: string | number, part: () => Value, options: Options): Pieces {
  try {
    return toDocument(part(), options);
  } catch (error) {
    throw within(error, step);
  }
}

export function renderSingle(program: Program, options: Options): Pieces {
  return withValue(program, options, (value) => toDocument(value, options));
}

export function renderMulti(program: Program, options: Options): [name: string, text: Pieces][] {
  return withValue(program, options, (files) => {
    if (!(files instanceof JsonnetObject))
      throw failure(`multi mode: top-level object was a ${typeOf(files)}, should be an object of files`);
    files.check();
    return files.names().map((name) => [name, partToDocument(name, () => files.get(name), options)]);
  });
}

export function renderStream(program: Program, options: Options): Pieces[] {
  return withValue(program, options, (documents) => {
    if (!isArray(documents))
      throw failure(`stream mode: top-level object was a ${typeOf(documents)}, should be an array of documents`);
    return documents.map((document, i) => partToDocument(i, () => force(document), options));
  });
}

/** What the jsonnet command writes, by file name. Without `multi` there is one entry, whose name is empty. */
export function render(program: Program, options: Options, { mode, trailingNewline }: Layout): Map<string, Pieces> {
  const ended = (text: Pieces) => (trailingNewline ? text : text.slice(0, -1));
  if (mode === "multi") return new Map(renderMulti(program, options).map(([name, text]) => [name, ended(text)]));
  if (mode === "single") return new Map([["", ended(renderSingle(program, options))]]);
  const stream = renderStream(program, options).flatMap((document) => ["---\n", ...document]);
  return new Map([["", stream.length > 0 ? ended([...stream, "...", "\n"]) : []]]);
}
