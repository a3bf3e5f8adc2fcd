import { UsageError } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";
import type { Command } from "./command.ts";

interface Entry {
  readonly summary: string;
  load(): Promise<{ default: Command }>;
}

/** Every command, in the order that help lists them. Each is loaded only when it runs. */
const commands: Readonly<Record<string, Entry>> = {};

export async function loadCommand(name: string): Promise<Command> {
  if (Object.hasOwn(commands, name)) return (await commands[name]!.load()).default;
  throw new UsageError(`unknown command "${name}"`, {
    fix: didYouMean(name, Object.keys(commands)) ?? "bk --help lists the commands",
  });
}

export function describeCommands(): string {
  const rows = Object.entries(commands).map(([name, { summary }]) => `  ${name.padEnd(12)}${summary}\n`);
  return `Usage: bk COMMAND [flags]\n\nCommands:\n${rows.join("")}\n\`bk help COMMAND\` explains one.\n`;
}
