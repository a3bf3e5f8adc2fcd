import { describeFlags, type Flags, type ParsedArguments, parseFlags } from "../base/flags.ts";
import type { Terminal } from "../base/terminal.ts";

/** Bazel's exit codes. */
export const Exit = { ok: 0, failed: 1, usage: 2, testsFailed: 3, noTests: 4, interrupted: 8 } as const;

export interface Command {
  /** What follows `bk NAME` in the usage line. */
  readonly usage: string;
  readonly description: string;
  readonly examples: readonly string[];
  readonly flags: Flags;
  /** Takes the words after `bk NAME` and gives the exit code. */
  main(words: readonly string[], terminal: Terminal, catalogue: Catalogue): Promise<number>;
}

/** Every command, in the order that help lists them. Each is loaded only when it runs. */
export type Catalogue = ReadonlyMap<string, { readonly summary: string; load(): Promise<{ default: Command }> }>;

interface Definition<F extends Flags> extends Omit<Command, "main" | "flags"> {
  readonly flags: F;
  run(invocation: ParsedArguments<F>, terminal: Terminal, catalogue: Catalogue): Promise<number>;
}

/** A command whose flags bk parses. One that imitates another tool's command line implements `Command` itself. */
export function defineCommand<F extends Flags>({ run, ...definition }: Definition<F>): Command {
  return { ...definition, main: (words, ...rest) => run(parseFlags(words, definition.flags), ...rest) };
}

export function describeCommand(name: string, { usage, description, flags, examples }: Command): string {
  const sections = [
    `${`Usage: bk ${name} ${usage}`.trimEnd()}\n`,
    `${description}\n`,
    Object.keys(flags).length > 0 && `Flags:\n${describeFlags(flags)}`,
    `Examples:\n${examples.map((example) => `  ${example}\n`).join("")}`,
  ];
  return sections.filter(Boolean).join("\n");
}

export function describeCommands(catalogue: Catalogue): string {
  const rows = Array.from(catalogue, ([name, { summary }]) => `  ${name.padEnd(12)}${summary}\n`);
  const more = '"bk help COMMAND" explains one, and "bk help rules" lists the rules for BUILD files.';
  return `Usage: bk COMMAND [flags]\n\nCommands:\n${rows.join("")}\n${more}\n`;
}
