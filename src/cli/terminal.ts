import fs from "node:fs";
import { type Diagnostic, formatDiagnostic } from "../base/diagnostic.ts";
import { errorCode } from "../base/files.ts";
import { interrupted } from "../base/interrupt.ts";
import type { Style, Terminal } from "../base/terminal.ts";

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
  private stdoutOpened = false;
  /** Opening the stream for a pipe takes a twentieth of a quick build, so that is put off while plain writes do. */
  private stderrOpened = fs.fstatSync(2).isCharacterDevice();

  get interactive(): boolean {
    return Boolean(process.stdin.isTTY && process.stderr.isTTY);
  }

  out(data: string | Uint8Array): void {
    if (!this.stdoutOpened) {
      this.stdoutOpened = true;
      // A reader such as `head` may leave early; the work goes on without it.
      process.stdout.on("error", (error) => {
        if (errorCode(error) !== "EPIPE") throw error;
      });
    }
    this.aboveStatus(() => process.stdout.write(data));
  }

  info(line: string): void {
    this.aboveStatus(() => this.writeToStderr(Buffer.from(`${line}\n`)));
  }

  warn(diagnostic: Diagnostic): void {
    this.info(`${this.paint("yellow", "warning:")} ${formatDiagnostic(diagnostic)}`);
  }

  error(diagnostic: Diagnostic): void {
    this.info(`${this.paint("red", "error:")} ${formatDiagnostic(diagnostic)}`);
  }

  status(line: string): void {
    if (line === this.statusLine || !this.isCapable("stderr")) return;
    this.statusLine = line.slice(0, (process.stderr.columns || 80) - 1);
    process.stderr.write(ERASE_LINE + this.statusLine);
  }

  paint(style: Style, text: string, stream: "stdout" | "stderr" = "stderr"): string {
    const { NO_COLOR, FORCE_COLOR = "0" } = process.env;
    const wanted = !NO_COLOR && (FORCE_COLOR !== "0" || this.isCapable(stream));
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

  /** Resolves once all that was printed has left the process. */
  async flush(): Promise<void> {
    const streams = [...(this.stdoutOpened ? [process.stdout] : []), ...(this.stderrOpened ? [process.stderr] : [])];
    const pending = streams.filter(({ writableLength, destroyed }) => writableLength > 0 && !destroyed);
    await Promise.all(pending.map((stream) => new Promise((resolve) => stream.write("", resolve))));
  }

  private writeToStderr(bytes: Buffer): void {
    let written = 0;
    try {
      if (!this.stderrOpened) written = fs.writeSync(2, bytes);
    } catch (error) {
      if (errorCode(error) === "EPIPE") return;
      if (errorCode(error) !== "EAGAIN") throw error;
    }
    if (written === bytes.length) return;
    this.stderrOpened = true;
    process.stderr.write(bytes.subarray(written));
  }

  private isCapable(stream: "stdout" | "stderr"): boolean {
    return (stream === "stdout" || this.stderrOpened) && Boolean(process[stream].isTTY) && process.env.TERM !== "dumb";
  }

  private aboveStatus(write: () => void): void {
    if (this.statusLine) process.stderr.write(ERASE_LINE);
    write();
    if (this.statusLine) process.stderr.write(this.statusLine);
  }
}
