// The Jsonnet engine's public face, which the package exports as `bk/jsonnet`. Every failure is a `BkError`.
import { SourceFile } from "../base/diagnostic.ts";
import type { Expression } from "./ast.ts";
import { failure, within } from "./errors.ts";
import { withValue } from "./evaluation.ts";
import { PRETTY, toJson } from "./manifest.ts";
import { JsonnetObject } from "./object.ts";
import type { Options, Program } from "./options.ts";
import { parse as parseSource } from "./parser.ts";
import { resolve } from "./resolver.ts";
import { force, isArray, typeOf, type Value } from "./values.ts";

export { BkError, type Diagnostic, type Place, placeAt } from "../base/diagnostic.ts";
export type * as ast from "./ast.ts";
export { fileImporter } from "./importers.ts";
export type { NativeFunction } from "./natives.ts";
export type { Code, ImportedFile, Importer, Options, Program, Variable } from "./options.ts";

function render(value: Value, { stringOutput }: Options): string {
  if (!stringOutput) return toJson(value, PRETTY, "\n");
  if (typeof value === "string") return `${value}\n`;
  throw failure(`expected string result, got: ${typeOf(value)}`);
}

function renderPart(step: string | number, part: () => Value, options: Options): string {
  try {
    return render(part(), options);
  } catch (error) {
    throw within(error, step);
  }
}

/** The program's output, as the jsonnet command prints it. */
export function evaluate(program: Program, options: Options = {}): string {
  return withValue(program, options, (value) => render(value, options));
}

/** For a program that gives an object: the output of each field, by name. */
export function evaluateMulti(program: Program, options: Options = {}): Map<string, string> {
  return withValue(program, options, (files) => {
    if (!(files instanceof JsonnetObject))
      throw failure(`multi mode: top-level object was a ${typeOf(files)}, should be an object of files`);
    files.check();
    return new Map(files.names().map((name) => [name, renderPart(name, () => files.get(name), options)]));
  });
}

/** For a program that gives an array: the output of each element. */
export function evaluateStream(program: Program, options: Options = {}): string[] {
  return withValue(program, options, (documents) => {
    if (!isArray(documents))
      throw failure(`stream mode: top-level object was a ${typeOf(documents)}, should be an array of documents`);
    return documents.map((document, i) => renderPart(i, () => force(document), options));
  });
}

/** The syntax tree of valid code. `placeAt` turns its offsets into lines and columns. */
export function parse(code: string, name = "<cmdline>"): Expression {
  const source = new SourceFile(name, code);
  const body = parseSource(source);
  resolve(source, body);
  return body;
}
