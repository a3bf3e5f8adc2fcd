import { BkError, type Diagnostic, StackExhausted } from "../base/diagnostic.ts";
import type { Settings } from "./command-line.ts";
import { fileImporter } from "./importers.ts";
import type { Program } from "./options.ts";
import { formatTrace, type Layout, type Pieces, render } from "./render.ts";

/** An evaluation over the file system, as plain data, so that it can move to a thread with a deeper stack. */
export interface Request {
  readonly program: Program;
  readonly settings: Settings;
  readonly searchPaths: readonly string[];
  readonly layout: Layout;
}

export type Response = { readonly traces: readonly string[] } & (
  | { readonly outputs: Map<string, Pieces> }
  | { readonly error: Diagnostic; readonly needsStack: boolean }
);

export function respond({ program, settings, searchPaths, layout }: Request): Response {
  const traces: string[] = [];
  try {
    const importer = fileImporter(searchPaths);
    return {
      traces,
      outputs: render(
        program,
        { ...settings, importer, onTrace: (...trace) => traces.push(formatTrace(...trace)) },
        layout,
      ),
    };
  } catch (error) {
    if (!(error instanceof BkError)) throw error;
    return { traces, error: error.diagnostic, needsStack: error instanceof StackExhausted };
  }
}
