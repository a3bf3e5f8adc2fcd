#!/usr/bin/env node
import { BkError, UsageError } from "../base/diagnostic.ts";
import { isSystemError } from "../base/files.ts";
import { interrupt, interrupted } from "../base/interrupt.ts";
import { didYouMean } from "../base/suggest.ts";
import { describeCommand, Exit } from "./command.ts";
import { commands } from "./commands.ts";
import { ProcessTerminal } from "./terminal.ts";

const terminal = new ProcessTerminal();
const isHelp = (word: string) => word === "--help" || word === "-h";

async function dispatch([name = "--help", ...words]: readonly string[]): Promise<number> {
  if (name === "--version" || name === "version") {
    terminal.out(`bk ${BK_VERSION}\n`);
    return Exit.ok;
  }
  const entry = commands.get(isHelp(name) ? "help" : name);
  if (!entry) {
    throw new UsageError(`unknown command "${name}"`, {
      fix: didYouMean(name, commands.keys()) ?? "bk --help lists the commands",
    });
  }
  const { default: command } = await entry.load();
  if (words.slice(0, words.includes("--") ? words.indexOf("--") : undefined).some(isHelp)) {
    terminal.out(describeCommand(name, command));
    return Exit.ok;
  }
  return command.main(words, terminal, commands);
}

function report(error: unknown): number {
  if (interrupted.aborted) return Exit.interrupted;
  if (error instanceof BkError) {
    terminal.error(error.diagnostic);
    return error instanceof UsageError ? Exit.usage : Exit.failed;
  }
  if (isSystemError(error)) {
    terminal.error({ message: error.message });
    return Exit.failed;
  }
  terminal.error({
    message: `bk has a bug: ${error instanceof Error ? error.message : error}`,
    notes: error instanceof Error ? error.stack?.split("\n").slice(1) : [],
    fix: "please report it, with the command and these lines",
  });
  return Exit.failed;
}

for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
  process.on(signal, () => {
    terminal.status("");
    if (interrupted.aborted || !interrupt()) process.exit(Exit.interrupted);
    terminal.info("interrupted: stopping (Ctrl-C again to leave at once)");
  });
}

const exitCode = await dispatch(process.argv.slice(2)).catch(report);
terminal.status("");
await terminal.flush();
// Left to itself, node would first finish compiling and collecting for a program that has ended.
process.exit(interrupted.aborted ? Exit.interrupted : exitCode);
