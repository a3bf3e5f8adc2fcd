// The Jsonnet engine's public face, which the package exports as `bk/jsonnet`. Every failure is a `BkError`.
import { SourceFile } from "../base/diagnostic.ts";
import type { Expression } from "./ast.ts";
import type { Options, Program } from "./options.ts";
import { parse as parseSource } from "./parser.ts";
import { renderMulti, renderSingle, renderStream } from "./render.ts";
import { resolve } from "./resolver.ts";

export { BkError, type Diagnostic, type Place, placeAt } from "../base/diagnostic.ts";
export type * as ast from "./ast.ts";
export { fileImporter } from "./importers.ts";
export type { NativeFunction } from "./natives.ts";
export type { Code, ImportedFile, Importer, Options, Program, Variable } from "./options.ts";

/** The program's output, as the jsonnet command prints it. */
export function evaluate(program: Program, options: Options = {}): string {
  return renderSingle(program, options).join("");
}

/** For a program that gives an object: the output of each field, by name. */
export function evaluateMulti(program: Program, options: Options = {}): Map<string, string> {
  return new Map(renderMulti(program, options).map(([name, text]) => [name, text.join("")]));
}

/** For a program that gives an array: the output of each element. */
export function evaluateStream(program: Program, options: Options = {}): string[] {
  return renderStream(program, options).map((text) => text.join(""));
}

/** The syntax tree of valid code. `placeAt` turns its offsets into lines and columns. */
export function parse(code: string, name = "<cmdline>"): Expression {
  const source = new SourceFile(name, code);
  const body = parseSource(source);
  resolve(source, body);
  return body;
}
