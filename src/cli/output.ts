import fs from "node:fs";
import { errorCode } from "../base/files.ts";

/** Standard output or error. Opening Node's stream takes a twentieth of a quick command, so plain writes do while they can. */
export class Output {
  private readonly descriptor: number;
  private stream: NodeJS.WriteStream | undefined;

  constructor(private readonly name: "stdout" | "stderr") {
    this.descriptor = name === "stdout" ? 1 : 2;
    if (fs.fstatSync(this.descriptor).isCharacterDevice()) this.open();
  }

  /** A terminal that can show colours and redraw a line. */
  get isCapable(): boolean {
    return Boolean(this.stream?.isTTY) && process.env.TERM !== "dumb";
  }

  write(data: string | Uint8Array): void {
    if (this.stream) return void this.stream.write(data);
    const bytes = typeof data === "string" ? Buffer.from(data) : data;
    let written = 0;
    try {
      while (written < bytes.length) written += fs.writeSync(this.descriptor, bytes, written);
    } catch (error) {
      if (errorCode(error) === "EAGAIN") this.open().write(bytes.subarray(written));
      else ignoreGoneReader(error);
    }
  }

  /** Resolves once all that was written has left the process. */
  async flush(): Promise<void> {
    const { stream } = this;
    if (stream?.writableLength && !stream.destroyed) await new Promise((resolve) => stream.write("", resolve));
  }

  private open(): NodeJS.WriteStream {
    this.stream = process[this.name].on("error", ignoreGoneReader);
    return this.stream;
  }
}

/** A reader such as `head` may leave early; the work goes on without it. */
function ignoreGoneReader(error: unknown): void {
  if (errorCode(error) !== "EPIPE") throw error;
}
