import { type Diagnostic, formatDiagnostic } from "../base/diagnostic.ts";
import { interrupted } from "../base/interrupt.ts";
import type { Style, Terminal } from "../base/terminal.ts";
import { Output } from "./output.ts";

const CODES: Record<Style, number> = {
  bold: 1,
  dim: 2,
  red: 31,
  green: 32,
  yellow: 33,
  blue: 34,
  magenta: 35,
  cyan: 36,
};
const ERASE_LINE = "\r\x1b[K";

/** The process's own streams. */
export class ProcessTerminal implements Terminal {
  private statusLine = "";
  private readonly stdout = new Output("stdout");
  private readonly stderr = new Output("stderr");

  get interactive(): boolean {
    return Boolean(process.stdin.isTTY && process.stderr.isTTY);
  }

  out(data: string | Uint8Array): void {
    this.aboveStatus(() => this.stdout.write(data));
  }

  info(line: string): void {
    this.aboveStatus(() => this.stderr.write(`${line}\n`));
  }

  warn(diagnostic: Diagnostic): void {
    this.info(`${this.paint("yellow", "warning:")} ${formatDiagnostic(diagnostic)}`);
  }

  error(diagnostic: Diagnostic): void {
    this.info(`${this.paint("red", "error:")} ${formatDiagnostic(diagnostic)}`);
  }

  status(line: string): void {
    if (line === this.statusLine || !this.stderr.isCapable) return;
    this.statusLine = line.slice(0, (process.stderr.columns || 80) - 1);
    this.stderr.write(ERASE_LINE + this.statusLine);
  }

  paint(style: Style, text: string, stream: "stdout" | "stderr" = "stderr"): string {
    const { NO_COLOR, FORCE_COLOR = "0" } = process.env;
    const wanted = !NO_COLOR && (FORCE_COLOR !== "0" || this[stream].isCapable);
    return wanted ? `\x1b[${CODES[style]}m${text}\x1b[0m` : text;
  }

  async confirm(question: string): Promise<boolean> {
    if (!this.interactive) return false;
    this.status("");
    const { createInterface } = await import("node:readline/promises");
    const lines = createInterface({ input: process.stdin, output: process.stderr, terminal: false });
    const ended = new Promise<string>((resolve) => lines.once("close", () => resolve("")));
    try {
      const answer = await Promise.race([lines.question(`${question} [y/N] `, { signal: interrupted }), ended]);
      return /^y(es)?$/i.test(answer.trim());
    } finally {
      lines.close();
    }
  }

  async flush(): Promise<void> {
    await Promise.all([this.stdout.flush(), this.stderr.flush()]);
  }

  private aboveStatus(write: () => void): void {
    if (this.statusLine) this.stderr.write(ERASE_LINE);
    write();
    if (this.statusLine) this.stderr.write(this.statusLine);
  }
}
